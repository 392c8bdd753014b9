foreach name : ['copy', 'registers']
  test(name, find_program(name + '.sh'),
    env: {
      'DFFS': dffs.full_path(),
      'STANDIN': standin.full_path(),
      'STANDIN_USB': standin_usb.full_path(),
    },
    depends: [dffs, standin, standin_usb],
    suite: 'chip',
    timeout: 120,
  )
endforeach
