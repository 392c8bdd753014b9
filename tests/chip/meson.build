foreach name : ['bursts', 'copy', 'guides', 'parts', 'registers', 'station', 'trees']
  test(name, find_program(name + '.sh'),
    env: transport_env,
    depends: transport_programs,
    suite: name == 'bursts' ? ['chip', 'long'] : 'chip',
    timeout: 300,
  )
endforeach
