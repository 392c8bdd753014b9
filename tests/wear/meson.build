wear_test_dep = declare_dependency(
  dependencies: [linux_dep, support_dep],
  link_with: static_library('wear-test', 'boots.c', 'history.c', 'logger.c',
    dependencies: [linux_dep, support_dep],
  ),
)

foreach name : ['counts', 'faults', 'full', 'layer', 'rule']
  test(name, executable(name, name + '.c', dependencies: [runner_dep, wear_test_dep]),
    suite: 'wear', timeout: 180)
endforeach

test('recovery table', executable('recovery-table', 'recovery.c',
    dependencies: [runner_dep, support_dep]),
  suite: 'wear')

view_sources = files('../../cli/text.c')
foreach name : ['figure', 'heatmap', 'screen', 'wear_text', 'wear_view']
  view_sources += files('../../cli/report' / name + '.c')
endforeach
test('view',
  executable('view', 'view.c', view_sources,
    dependencies: [flashio_dep, linux_dep, math_dep, runner_dep]),
  suite: 'wear')

test('commands', find_program('commands.sh'),
  env: {'DFFS': dffs.full_path()}, depends: dffs, suite: 'wear', timeout: 180)

executable('wear-soak', 'soak.c', dependencies: wear_test_dep)
executable('boot-soak', 'boot_soak.c', dependencies: wear_test_dep)
lifetime = executable('lifetime', 'lifetime.c', dependencies: [board_dep, linux_dep])
test('forecast', find_program('forecast.sh'),
  env: {'DFFS': dffs.full_path(), 'LIFETIME': lifetime.full_path()},
  depends: [dffs, lifetime], suite: 'wear', timeout: 180)
