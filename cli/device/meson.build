cli_sources += files(
  'adapter.c',
  'device.c',
  'name.c',
)
