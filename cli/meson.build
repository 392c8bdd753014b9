cli_sources = files('access.c', 'input.c', 'main.c', 'message.c', 'options.c', 'suggest.c', 'text.c')
subdir('chip')
subdir('commands')
subdir('demo')
subdir('device')
subdir('health')
subdir('forecast')
subdir('history')
subdir('image')
subdir('mount')
subdir('report')
subdir('tree')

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
  zlib_dep,
]

dffs = executable('dffs', cli_sources,
  c_args: '-DDFFS_VERSION="@0@"'.format(meson.project_version()),
  dependencies: cli_deps,
  install: true,
)

mount_helpers = ['mount.dffs', 'mount.fuse.dffs']
installed_dffs = get_option('prefix') / get_option('bindir') / 'dffs'
foreach helper : ['fsck.dffs', 'mkfs.dffs'] + mount_helpers
  install_symlink(helper, pointing_to: installed_dffs, install_dir: get_option('sbindir'))
endforeach

# mount(8) looks for its helpers in /sbin and never under /usr/local.
foreach helper : get_option('prefix') == '/usr/local' ? mount_helpers : []
  install_symlink(helper, pointing_to: installed_dffs, install_dir: '/sbin')
endforeach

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
