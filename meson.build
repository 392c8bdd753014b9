project('dffs', 'c',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'],
)

add_project_arguments('-Wconversion', '-Wshadow', language: 'c')
top = include_directories('.')

subdir('lib')
if not get_option('tools').disable_auto_if(meson.is_subproject()).allowed()
  subdir_done()
endif

subdir('flashio')
subdir('flashio/transport')
subdir('wear')
subdir('fs')
subdir('fs/fuse')
subdir('cli')
subdir('docs/man')
subdir('tests')
subdir('bench')
