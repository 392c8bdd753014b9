# The rig runs the core on a modelled chip; the rest holds it against a reference.
support_lib = static_library('test-support',
  files('capture.c', 'compare.c', 'dice.c', 'generator.c', 'heap.c', 'operation.c',
        'reference.c', 'require.c', 'rig.c', 'tree.c', 'trial.c'),
  dependencies: [fs_dep, flashio_dep, host_dep],
)
support_dep = declare_dependency(link_with: support_lib, dependencies: [fs_dep, flashio_dep, host_dep])
