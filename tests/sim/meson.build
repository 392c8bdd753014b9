# The pool is private to the library, so the simulator gets a copy.
sim = executable('sim',
  files('audit.c', 'boot.c', 'call.c', 'damage.c', 'episode.c', 'fault.c', 'ledger.c', 'machine.c',
        'main.c', 'scenario.c', 'work.c', '../../lib/pool.c'),
  dependencies: [support_dep, board_dep],
)

# A slice of what scripts/simulate runs.
test('seeds', sim, args: '1-6', suite: 'sim', timeout: 120)
