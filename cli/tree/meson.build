cli_sources += files(
  'draft.c',
  'intake.c',
  'pack.c',
  'path.c',
  'rehearsal.c',
  'source.c',
  'unpack.c',
)
