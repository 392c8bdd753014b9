standin_pace = shared_library('standin-pace', 'pace.c',
  link_with: standin_lib,
  kwargs: standin_options,
)
mount_calls = executable('calls', 'calls.c', dependencies: [linux_dep, runner_dep])
mount_caller = executable('caller', 'caller.c', dependencies: linux_dep)

foreach name : check_dep.found() ? ['acls', 'calls', 'ending', 'remount', 'waiting'] : []
  test(name, find_program(name + '.sh'),
    depends: [dffs, mount_caller, mount_calls, standin, standin_pace, standin_usb, writer],
    env: {
      'CALLER': mount_caller.full_path(),
      'CALLS': mount_calls.full_path(),
      'DFFS': dffs.full_path(),
      'PACE': standin_pace.full_path(),
      'STANDIN': standin.full_path(),
      'WRITER': writer.full_path(),
    },
    suite: 'mount',
    timeout: 300,
  )
endforeach
