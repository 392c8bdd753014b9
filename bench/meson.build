bench_tools = {'DFFS': dffs, 'PACE': standin_pace, 'STANDIN': standin, 'STANDIN_USB': standin_usb}
bench_args = []
foreach name, tool : bench_tools
  bench_args += '-D@0@_PATH="@1@"'.format(name, tool.full_path())
endforeach
bench_args += '-DPROCESSOR_PATH="@0@"'.format(meson.current_source_dir() / 'processor/run.py')

# These run on a Cortex-M4. They are compiled here too, for the host's warnings and the linter.
static_library('processor', 'processor/meter.c', 'processor/rows.c', dependencies: board_dep)

bench = executable('bench',
  'board.c', 'churn.c', 'daemon.c', 'direct.c', 'files.c', 'main.c', 'mounted.c', 'processor.c', 'report.c',
  'response.c', 'scaling.c', 'space.c', 'speed.c', 'wear.c', 'workloads.c',
  c_args: bench_args,
  dependencies: [board_dep, linux_dep, status_dep, support_dep],
)

benchmark('bench', bench, depends: [dffs, standin, standin_pace, standin_usb],
  timeout: 0, verbose: true)

# Device time does not depend on the host, so a missed target here is a regression.
test('in-process', bench, args: ['--in-process', 'speed', 'space', 'churn'],
  suite: 'bench', timeout: 120)
test('mounted', bench, args: ['stream-fresh', 'small-files', 'text', 'mount-read'],
  env: {'ASAN_OPTIONS': 'verify_asan_link_order=0'},
  depends: [dffs, standin, standin_usb], suite: 'bench', timeout: 120)

envelope = executable('envelope', 'cell.c', 'envelope.c', 'report.c',
  dependencies: [board_dep, linux_dep],
)
