board_lib = static_library('test-board', 'board.c', 'fixture.c',
  dependencies: [check_dep, flashio_dep],
)

# The pool is private to the library, so its test gets a copy.
foreach name : ['codec', 'file', 'memory', 'mounting', 'path', 'pool']
  test(name,
    executable('test-' + name, name + '.c', name == 'pool' ? '../../lib/pool.c' : [],
      link_with: board_lib,
      dependencies: [dependency('libdeflate'), dffs_dep, flashio_dep, runner_dep],
    ),
    suite: 'lib',
    timeout: 120,
  )
endforeach

# Compiled here too, so that the host's warnings and the linter see them.
static_library('for-cortex-m', 'sizing.c', 'user.c',
  '../../examples/logger/logger.c', '../../examples/logger/qemu/board.c',
  dependencies: [dffs_dep, flashio_dep],
)

test('sources', find_program('sources.sh'),
  args: [flashio_core_sources, wear_sources, fs_sources],
  suite: 'lib',
)
test('footprint', find_program('footprint.py'), suite: 'lib', timeout: 120)
foreach name : ['logger', 'packaging']
  test(name, find_program(name + '.sh'),
    env: {'DFFS': dffs.full_path()},
    depends: dffs,
    suite: 'lib',
    timeout: 300,
  )
endforeach
