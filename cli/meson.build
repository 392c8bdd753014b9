cli_sources = files(
  'device.c',
  'device_adapter.c',
  'device_image.c',
  'device_name.c',
  'figure.c',
  'json.c',
  'main.c',
  'message.c',
  'options.c',
  'screen.c',
  'text.c',
)

cli_deps = [
  dependency('json-c'),
  flashio_dep,
  host_dep,
  linux_dep,
  status_dep,
  transport_dep,
]

dffs = executable('dffs', cli_sources,
  c_args: '-DDFFS_VERSION="@0@"'.format(meson.project_version()),
  dependencies: cli_deps,
  install: true,
)
