troubled = executable('troubled', 'troubled.c', dependencies: support_dep)
# For scripts/history-scaling.
executable('crowded', 'crowded.c', dependencies: support_dep)

foreach name : ['health', 'history']
  test(name, find_program(name + '.sh'),
    depends: [dffs, standin, standin_usb, troubled],
    env: {
      'DFFS': dffs.full_path(),
      'STANDIN': standin.full_path(),
      'TROUBLED': troubled.full_path(),
    },
    suite: 'examine',
    timeout: 300,
  )
endforeach

test('past', executable('past', 'past.c', 'uneven.c', '../../cli/stage.c', history_sources,
  c_args: '-DDFFS_HOST',
  dependencies: [linux_dep, support_dep],
), args: ['0', '8'], suite: 'examine', timeout: 300)
