lib_sources = []
foreach path : import('fs').read('sources.txt').split()
  lib_sources += files('..' / path)
endforeach

lib_cc = meson.get_compiler('c')
has_shared_libraries = host_machine.system() not in ['none', 'bare metal', 'baremetal']

lib_switches = get_option('repair') ? [] : ['-DDFFS_NO_REPAIR']
lib_unity = []
if get_option('chip') != ''
  lib_switches += '-DDFFS_CHIP=' + get_option('chip').to_upper()
  # The compiler can drop the other chips' drivers only if it sees the table and them together.
  lib_unity = ['unity=on', 'unity_size=1000']
endif
assert(lib_switches == [] or not get_option('tests'),
  'the tests need the whole library: leave out -Dchip and -Drepair')

# The invariants are asserted only in a build for the tests.
lib_ndebug = get_option('tests') ? get_option('b_ndebug') : 'true'

# Each function has a section, so that a linker can still drop those that go unused.
lib_parts = static_library('dffs-parts', lib_sources,
  include_directories: top,
  c_args: ['-DDFFS_PLAIN_SPI', '-ffunction-sections', '-fdata-sections'] + lib_switches,
  pic: has_shared_libraries,
  override_options: ['b_lto=false', 'b_ndebug=' + lib_ndebug] + lib_unity,
)

# Visibility hides nothing in a static library. Joining the parts into one object lets
# every name but dffs_* be made local to it.
objcopy = find_program(
  run_command(lib_cc.cmd_array(), '-print-prog-name=objcopy', check: true).stdout().strip(),
)
lib_joined = custom_target(
  input: lib_parts,
  output: 'dffs-joined.o',
  command: [
    lib_cc.cmd_array(), '-r', '-nostdlib', '-Wl,--force-group-allocation',
    '-Wl,--whole-archive', '@INPUT@', '-Wl,--no-whole-archive', '-o', '@OUTPUT@',
  ],
)
lib_object = custom_target(
  input: lib_joined,
  output: 'dffs.o',
  command: [objcopy, '--wildcard', '--keep-global-symbol=dffs_*', '@INPUT@', '@OUTPUT@'],
)

# A parent project links the static library, and installs none of this.
lib_install = not meson.is_subproject()
libdffs_static = static_library('dffs', lib_object, install: lib_install, pic: has_shared_libraries)
if has_shared_libraries
  libdffs_shared = shared_library('dffs', lib_object,
    version: '1.0.0',
    link_language: 'c',
    install: lib_install,
  )
endif

if lib_install
  install_headers('include/dffs.h')
  import('pkgconfig').generate(has_shared_libraries ? libdffs_shared : libdffs_static,
    name: 'dffs',
    description: 'A log-structured filesystem for DataFlash',
  )
endif

dffs_dep = declare_dependency(link_with: libdffs_static, include_directories: 'include')
meson.override_dependency('dffs', dffs_dep)
