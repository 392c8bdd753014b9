# A wider sweep takes other arguments: build/tests/purge/purge-seeds FIRST COUNT [CHIP]
test('purge seeds', executable('purge-seeds', 'marks.c', 'past.c', 'seeds.c',
  dependencies: [support_dep, zlib_dep],
), args: ['1', '20'], suite: 'purge', timeout: 300)

test('purge firmware', executable('purge-firmware', 'firmware.c', 'marks.c',
  dependencies: [board_dep, runner_dep, support_dep, zlib_dep],
), suite: 'purge', timeout: 300)

test('purge commands', find_program('purge.sh'),
  depends: dffs,
  env: {'DFFS': dffs.full_path()},
  suite: 'purge',
  timeout: 300,
)
