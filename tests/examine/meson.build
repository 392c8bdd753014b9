troubled = executable('troubled', 'troubled.c', dependencies: support_dep)

foreach name : ['health']
  test(name, find_program(name + '.sh'),
    depends: [dffs, troubled],
    env: {'DFFS': dffs.full_path(), 'TROUBLED': troubled.full_path()},
    suite: 'examine',
    timeout: 300,
  )
endforeach
