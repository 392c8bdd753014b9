cli_sources += files(
  'demo.c',
  'html.c',
  'results.c',
  'run.c',
  'text.c',
)
