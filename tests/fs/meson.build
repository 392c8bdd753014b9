test('fs', executable('fs-test',
  files('data.c', 'fixture.c', 'format.c', 'names.c', 'repair.c', 'space.c', 'volume.c'),
  dependencies: [support_dep, runner_dep],
), suite: 'fs', timeout: 300)

torture = executable('torture',
  files('cuts.c', 'cutter.c', 'damage.c', 'history.c', 'plan.c', 'soak.c', 'sweep.c',
        'torture.c', 'victim.c'),
  dependencies: support_dep,
)

# A slice of what scripts/torture runs.
foreach line : [
  'random --chip AT45DB021D --steps 2000',
]
  test(line, torture, args: line.split(), suite: 'fs', timeout: 300)
endforeach
