project('dffs', 'c',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'],
)

add_project_arguments('-Wconversion', '-Wshadow', language: 'c')
top = include_directories('.')

subdir('lib')
subdir('lib/boot')
if not get_option('tools').disable_auto_if(meson.is_subproject()).allowed()
  subdir_done()
endif

subdir('flashio')
subdir('flashio/transport')
subdir('wear')
subdir('fs')
subdir('fs/fuse')
subdir('cli')
subdir('lib/python')
subdir('docs/man')

# Meson before 1.7 compiles every test on the way to installing, so they are an option.
if get_option('tests')
  subdir('tests')
  subdir('bench')
else
  test('none', find_program('sh'), verbose: true,
    args: ['-c', 'echo This build has no tests: run scripts/test, or set -Dtests=true; exit 1'])
endif
