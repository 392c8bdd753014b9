cli_sources += files(
  'cat.c',
  'errand.c',
  'extract.c',
  'fsck.c',
  'health.c',
  'info.c',
  'ls.c',
  'mkfs.c',
  'put.c',
  'rm.c',
  'wear.c',
)
