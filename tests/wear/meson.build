wear_test_dep = declare_dependency(
  dependencies: [linux_dep, support_dep],
  link_with: static_library('wear-test', 'history.c', 'logger.c', 'torn.c',
    dependencies: [linux_dep, support_dep],
  ),
)

foreach name : ['counts', 'faults', 'rule']
  test(name, executable(name, name + '.c', dependencies: [runner_dep, wear_test_dep]),
    suite: 'wear', timeout: 180)
endforeach

test('commands', find_program('commands.sh'),
  env: {'DFFS': dffs.full_path()}, depends: dffs, suite: 'wear', timeout: 180)

executable('wear-soak', 'soak.c', dependencies: wear_test_dep)
