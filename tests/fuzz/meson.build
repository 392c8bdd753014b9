corpus = executable('corpus', 'corpus.c', 'crafted.c', 'boot.c', dependencies: port_dep)
test('corpus', corpus, suite: 'fuzz', timeout: 120)
test('dffs.py', find_program('python_corpus.py'), args: ['--corpus-from', corpus], suite: 'fuzz', timeout: 120)

# These link only with clang; scripts/fuzz builds and runs them.
foreach name : ['mount', 'check']
  executable('fuzz-' + name, 'volume.c', 'crafted.c',
    c_args: '-DTARGET=crafted_' + name,
    link_args: '-fsanitize=fuzzer',
    dependencies: support_dep,
    build_by_default: false,
  )
endforeach

executable('fuzz-boot', 'volume.c', 'crafted.c', 'boot.c',
  c_args: '-DTARGET=crafted_boot',
  link_args: '-fsanitize=fuzzer',
  dependencies: port_dep,
  build_by_default: false,
)

executable('fuzz-history', 'volume.c', 'crafted.c', 'history.c', '../../cli/stage.c', history_sources,
  c_args: '-DTARGET=crafted_history',
  link_args: '-fsanitize=fuzzer',
  dependencies: [linux_dep, support_dep],
  build_by_default: false,
)

executable('fuzz-device', 'device.c', '../../cli/device/name.c',
  link_args: '-fsanitize=fuzzer',
  dependencies: [linux_dep, transport_dep],
  build_by_default: false,
)

executable('fuzz-records', 'records.c', '../../cli/chip/encode.c', '../../cli/image/records.c',
  link_args: '-fsanitize=fuzzer',
  dependencies: linux_dep,
  build_by_default: false,
)

executable('fuzz-dump', 'dump.c', '../../cli/chip/encode.c', load_sources,
  link_args: '-fsanitize=fuzzer',
  dependencies: [fs_dep, host_dep, linux_dep, zlib_dep],
  build_by_default: false,
)
