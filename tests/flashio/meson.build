rig = static_library('rig', 'rig.c', dependencies: [check_dep, flashio_dep])

foreach name : [
  'breach', 'driver', 'faults', 'glitches', 'image', 'link', 'model', 'noise', 'probe', 'registers',
]
  test(name, executable(name, name + '.c', link_with: rig, dependencies: [flashio_dep, runner_dep]),
    suite: 'flashio', timeout: 180)
endforeach
