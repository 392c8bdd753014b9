rig = static_library('rig', 'rig.c', dependencies: [check_dep, flashio_dep])

foreach name : ['driver', 'faults', 'probe']
  test(name, executable(name, name + '.c', link_with: rig, dependencies: [check_dep, flashio_dep]),
    suite: 'flashio')
endforeach
