cli_sources += files(
  'adapter.c',
  'device.c',
  'mtd.c',
  'name.c',
  'problem.c',
  'progress.c',
  'usb.c',
)
