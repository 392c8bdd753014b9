cli_sources += files(
  'mount.c',
  'options.c',
  'serve.c',
  'table.c',
  'unmount.c',
)
