# The pool is private to the library, so the machines get a copy.
machine_dep = declare_dependency(
  dependencies: [support_dep, board_dep],
  link_with: static_library('test-machine', 'machine.c', '../../lib/pool.c',
    dependencies: [support_dep, board_dep],
  ),
)

sim = executable('sim',
  files('arrays.c', 'audit.c', 'boot.c', 'call.c', 'damage.c', 'episode.c', 'fault.c', 'ledger.c',
        'main.c', 'scenario.c', 'timing.c', 'work.c'),
  dependencies: machine_dep,
)

# A slice of what scripts/simulate runs.
foreach seeds : ['1-9', '15-24']
  test('seeds ' + seeds, sim, args: seeds, suite: 'sim', timeout: 120)
endforeach
