standin_pace = shared_library('standin-pace', 'pace.c',
  link_with: standin_lib,
  kwargs: standin_options,
)
no_statx = shared_library('no-statx', 'no_statx.c',
  dependencies: [linux_dep, fuse_dep.partial_dependency(compile_args: true, includes: true)],
  override_options: standin_options['override_options'],
)
mount_calls = executable('calls', 'calls.c', dependencies: [linux_dep, runner_dep])
mount_caller = executable('caller', 'caller.c', dependencies: linux_dep)

mount_scripts = ['acls', 'calls', 'ending', 'privileges', 'remount', 'replacing', 'waiting']
foreach name : check_dep.found() ? mount_scripts : []
  test(name, find_program(name + '.sh'),
    depends: [
      dffs, mount_caller, mount_calls, no_statx, standin, standin_pace, standin_usb, writer,
    ],
    env: {
      'CALLER': mount_caller.full_path(),
      'CALLS': mount_calls.full_path(),
      'DFFS': dffs.full_path(),
      'NO_STATX': no_statx.full_path(),
      'PACE': standin_pace.full_path(),
      'STANDIN': standin.full_path(),
      'WRITER': writer.full_path(),
    },
    suite: 'mount',
    timeout: 300,
  )
endforeach
