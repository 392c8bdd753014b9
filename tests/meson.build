check_dep = dependency('check', required: false, disabler: true)
if not check_dep.found()
  test('unit tests', find_program('sh'), args: ['-c', 'echo Check is not installed; exit 77'])
endif

subdir('support')
subdir('flashio')
subdir('transport')
subdir('cli')
