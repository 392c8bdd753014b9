cli_sources += files(
  'adapter.c',
  'device.c',
  'name.c',
  'problem.c',
  'progress.c',
  'usb.c',
)
