cli_sources += files(
  'pack.c',
  'rehearsal.c',
  'unpack.c',
)
