cli_sources += files(
  'attributes.c',
  'draft.c',
  'intake.c',
  'pack.c',
  'path.c',
  'rehearsal.c',
  'source.c',
  'spool.c',
  'unpack.c',
)
