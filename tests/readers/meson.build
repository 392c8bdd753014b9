port_dep = declare_dependency(
  dependencies: [deflate_dep, support_dep],
  link_with: static_library('test-port', 'port.c', '../../lib/boot/dffs_boot.c',
    dependencies: [deflate_dep, support_dep],
  ),
)

test('boot', executable('test-boot', 'boot.c', dependencies: [port_dep, runner_dep]),
  suite: 'readers', timeout: 120)
test('boot-speed', executable('boot-speed', 'speed.c', dependencies: port_dep),
  suite: 'readers', timeout: 120)
test('boot-size', find_program('boot_size.py'), suite: ['readers', 'own-build'])
test('boot-example', find_program('example.sh'),
  env: {'DFFS': dffs.full_path()},
  depends: dffs,
  suite: ['readers', 'own-build'],
  timeout: 120,
)
test('python', find_program('python_reader.py'),
  env: {'DFFS': dffs.full_path()},
  depends: dffs,
  suite: 'readers',
  timeout: 120,
)

boot_sums = executable('boot-sums', 'boot_sums.c', dependencies: port_dep)
test('rare-states', find_program('rare_states.py'),
  env: {'BOOT_SUMS': boot_sums.full_path()},
  depends: boot_sums,
  suite: 'readers',
)

# A slice of what scripts/compare-readers runs.
test('compare', find_program('compare.py'),
  args: ['--build', meson.project_build_root(), '--damages', '1', '2', '4'],
  depends: [dffs, sim, boot_sums],
  suite: 'readers',
  timeout: 300,
)

# Compiled here too, so that the host's warnings and the linter see them.
static_library('boot-example', '../../examples/boot/app.c', '../../examples/boot/loader.c',
  '../../examples/boot/qemu/board.c',
  include_directories: [top, '../../lib/boot'],
)
