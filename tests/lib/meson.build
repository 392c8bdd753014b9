board_dep = declare_dependency(
  dependencies: [deflate_dep, dffs_dep, flashio_dep],
  link_with: static_library('test-board', 'board.c', 'station.c', '../support/dice.c',
    c_args: '-DBOARD_HAS_CRC_UNIT',
    dependencies: [deflate_dep, flashio_dep],
  ),
)
fixture_lib = static_library('test-fixture', 'fixture.c', dependencies: [check_dep, flashio_dep])

# The pool is private to the library, so its test gets a copy.
further_sources = {'pool': '../../lib/pool.c', 'ring': '../../examples/ring/ring.c'}
foreach name : ['bounds', 'codec', 'extras', 'file', 'memory', 'mounting', 'path', 'pool',
    'porting', 'recovery', 'ring']
  test(name,
    executable('test-' + name, name + '.c', further_sources.get(name, []),
      link_with: fixture_lib,
      dependencies: [board_dep, dependency('libdeflate'), runner_dep],
    ),
    suite: 'lib',
    timeout: 120,
  )
endforeach

test('mixes on a Cortex-M4', find_program('mixes.sh'), args: ['600', '1', 'AT45DB041D'],
  suite: ['lib', 'own-build'], timeout: 300)

# Compiled here too, so that the host's warnings and the linter see them.
static_library('built-elsewhere', 'loader.c', 'mixes.c', 'switches.c', 'user.c',
  '../../examples/logger/logger.c', '../../examples/logger/qemu/board.c',
  '../../examples/stdio/app.c',
  dependencies: [dffs_dep, flashio_dep],
)

test('sources', find_program('sources.sh'),
  args: [flashio_core_sources, wear_sources, fs_sources],
  suite: 'lib',
)
test('footprint', find_program('footprint.py'), suite: ['lib', 'own-build'], timeout: 120)
foreach name : ['logger', 'packaging']
  test(name, find_program(name + '.sh'),
    env: {'DFFS': dffs.full_path()},
    depends: dffs,
    suite: ['lib', 'own-build'],
    timeout: 300,
  )
endforeach
