cli_sources += files(
  'chip.c',
  'confirm.c',
  'dump.c',
  'file.c',
  'job.c',
  'mode.c',
  'otp.c',
  'probe.c',
  'protect.c',
  'restore.c',
  'sectors.c',
)
