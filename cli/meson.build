cli_sources = files(
  'chip.c',
  'chip_confirm.c',
  'chip_dump.c',
  'chip_file.c',
  'chip_job.c',
  'chip_mode.c',
  'chip_otp.c',
  'chip_probe.c',
  'chip_protect.c',
  'chip_restore.c',
  'chip_sectors.c',
  'contents.c',
  'demo.c',
  'demo_html.c',
  'demo_results.c',
  'demo_run.c',
  'demo_text.c',
  'device.c',
  'device_adapter.c',
  'device_image.c',
  'device_name.c',
  'extract.c',
  'figure.c',
  'findings.c',
  'fsck.c',
  'heatmap.c',
  'html.c',
  'info.c',
  'json.c',
  'main.c',
  'message.c',
  'mkfs.c',
  'mount.c',
  'mount_options.c',
  'mount_table.c',
  'options.c',
  'pack.c',
  'rehearsal.c',
  'screen.c',
  'serve.c',
  'text.c',
  'unmount.c',
  'unpack.c',
  'volume.c',
  'wear.c',
  'wear_html.c',
  'wear_json.c',
  'wear_text.c',
  'wear_view.c',
)

math_dep = meson.get_compiler('c').find_library('m')

cli_deps = [
  dependency('json-c'),
  daemon_dep,
  flashio_dep,
  fs_dep,
  host_dep,
  linux_dep,
  math_dep,
  status_dep,
  transport_dep,
]

dffs = executable('dffs', cli_sources,
  c_args: '-DDFFS_VERSION="@0@"'.format(meson.project_version()),
  dependencies: cli_deps,
  install: true,
)

installed_dffs = get_option('prefix') / get_option('bindir') / 'dffs'
foreach helper : ['fsck.dffs', 'mkfs.dffs', 'mount.dffs']
  install_symlink(helper, pointing_to: installed_dffs, install_dir: get_option('sbindir'))
endforeach

# mount(8) looks for its helpers in /sbin and never under /usr/local.
if get_option('prefix') == '/usr/local'
  install_symlink('mount.dffs', pointing_to: installed_dffs, install_dir: '/sbin')
endif

install_data('completion.bash',
  rename: 'dffs',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
foreach helper : ['fsck.dffs', 'mkfs.dffs']
  install_symlink(helper,
    pointing_to: 'dffs',
    install_dir: get_option('datadir') / 'bash-completion/completions',
  )
endforeach
