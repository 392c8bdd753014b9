test('fs', executable('fs-test',
  files('data.c', 'fixture.c', 'format.c', 'index.c', 'names.c', 'mounting.c', 'repair.c',
        'snapshot.c', 'space.c'),
  dependencies: [support_dep, runner_dep],
), suite: 'fs', timeout: 300)

torture = executable('torture',
  files('bursts.c', 'cuts.c', 'cutter.c', 'damage.c', 'failures.c', 'history.c', 'plan.c',
        'sweep.c', 'torture.c', 'victim.c'),
  dependencies: support_dep,
)

# A slice of what scripts/torture runs.
foreach line : [
  'memory --sectors 3 --steps 500',
  'bursts --sectors 3 --every 20',
  'bursts --sectors 3 --every 50 --seed 2 --firmware',
  'one-bad-page --sectors 3 --every 12',
  'one-bad-page --chip AT45DB161D --sectors 1 --every 4',
  'cut-names --sectors 2 --steps 300',
  'cut-data --sectors 2 --steps 150',
  'cut-data --sectors 2 --steps 40 --seed 2 --firmware',
  'cut-data --chip AT25DF021A --sectors 1 --steps 30 --seed 2',
  'cut-full --sectors 3 --steps 40 --every 2',
  'cut-rewrite --sectors 2 --steps 32 --every 64',
  'cut-level --sectors 3 --steps 1 --every 16',
  'cut-retire --sectors 2 --seed 2 --firmware',
  'cut-retire --chip AT45DB161D --sectors 1 --seed 2',
  'cut-mkfs --sectors 2 --every 3',
  'cut-mkfs --sectors 2 --page-size 256 --firmware --seed 2 --every 2',
  'cut-repair --sectors 2 --steps 2 --every 3',
  'flip --sectors 2 --steps 200 --seed 2',
  'destroy --sectors 2 --steps 200 --seed 2 --every 3',
]
  test(line, torture, args: line.split(), suite: 'fs', timeout: 300)
endforeach

# What stands in for fsstress and fsx, which Debian does not package.
foreach tool : ['stress-ng', 'fio']
  test(tool, files('../../scripts/stress'), args: ['--seed', '1', '--ops', '300', tool],
    env: {'DFFS': dffs.full_path()}, depends: dffs, suite: 'fs', timeout: 300)
endforeach
