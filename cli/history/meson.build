# From a chip to its events and old files. These print nothing, and are fuzzed.
history_sources = files(
  'deleted.c',
  'files.c',
  'journal.c',
  'moment.c',
  'names.c',
  'past.c',
  'ranges.c',
  'replica.c',
  'segments.c',
  'story.c',
)

cli_sources += history_sources + files('open.c')
