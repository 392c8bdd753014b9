# A wider sweep takes other arguments: build/tests/purge/purge-seeds FIRST COUNT [CHIP]
test('purge seeds', executable('purge-seeds', 'marks.c', 'past.c', 'seeds.c',
  dependencies: [support_dep, zlib_dep],
), args: ['1', '12'], suite: 'purge', timeout: 300)
