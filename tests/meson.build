check_dep = dependency('check', required: false, disabler: true)
if not check_dep.found()
  test('unit tests', find_program('sh'), args: ['-c', 'echo Check is not installed; exit 77'])
endif
runner_dep = declare_dependency(
  include_directories: top,
  dependencies: check_dep,
  link_with: static_library('runner', 'runner.c', include_directories: top, dependencies: check_dep),
)

subdir('support')
subdir('flashio')
subdir('transport')
subdir('cli')
subdir('mount')
subdir('chip')
subdir('fs')
subdir('examine')
subdir('lib')
subdir('purge')
subdir('wear')
subdir('sim')
subdir('images')
subdir('readers')
subdir('fuzz')
