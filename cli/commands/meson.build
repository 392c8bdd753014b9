cli_sources += files(
  'extract.c',
  'fsck.c',
  'info.c',
  'mkfs.c',
  'wear.c',
)
