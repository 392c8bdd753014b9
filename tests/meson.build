check_dep = dependency('check', required: false, disabler: true)

subdir('flashio')
