zlib_dep = dependency('zlib')

# From a file's bytes to a chip's array. These make no system call, and are fuzzed.
load_sources = files(
  '../cause.c',
  '../stage.c',
  'exam.c',
  'foreign.c',
  'load.c',
  'mend.c',
  'realign.c',
  'records.c',
  'shape.c',
  'sight.c',
  'unwrap.c',
)

cli_sources += load_sources + files(
  'contents.c',
  'image.c',
  'sharing.c',
)
