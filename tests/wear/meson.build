wear_test_lib = static_library('wear-test', 'history.c', 'logger.c', 'torn.c',
  dependencies: [linux_dep, support_dep],
)

test('rule',
  executable('rule', 'rule.c', link_with: wear_test_lib, dependencies: [check_dep, support_dep]),
  suite: 'wear', timeout: 300,
)

executable('wear-soak', 'soak.c', link_with: wear_test_lib,
  dependencies: [linux_dep, support_dep],
)
