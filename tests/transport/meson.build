subdir('standin')

test('names',
  executable('names', 'names.c', '../../cli/device/name.c',
    dependencies: [linux_dep, runner_dep, transport_dep]),
  suite: 'transport',
)

transport_env = {'DFFS': dffs.full_path(), 'STANDIN': standin.full_path()}
transport_programs = [dffs, standin, standin_mtd, standin_spidev, standin_usb]

batches = executable('batches', 'batches.c', 'standin/standin.c',
  dependencies: [linux_dep, model_dep, runner_dep, transport_dep])
test('batches', find_program('batches.sh'),
  env: transport_env + {'BATCHES': batches.full_path()},
  depends: transport_programs + batches,
  suite: 'transport',
)

foreach name : [
  'benches', 'ch341a', 'ch347', 'flashrom', 'ftdi', 'glitches', 'mtd', 'noise', 'programmers',
  'unplug', 'volumes', 'wiring',
]
  test(name, find_program(name + '.sh'),
    env: transport_env,
    depends: transport_programs,
    suite: name in ['glitches', 'unplug'] ? ['transport', 'long'] : 'transport',
    timeout: 180,
  )
endforeach
