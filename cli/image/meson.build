cli_sources += files(
  'contents.c',
  'image.c',
)
