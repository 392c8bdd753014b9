cli_sources += files(
  'contact.c',
  'inherited.c',
  'mount.c',
  'options.c',
  'remount.c',
  'serve.c',
  'table.c',
  'unmount.c',
)
