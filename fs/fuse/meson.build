linux_dep = declare_dependency(include_directories: top, compile_args: '-D_GNU_SOURCE')

deflate_dep = dependency('libdeflate')
host_dep = declare_dependency(
  include_directories: top,
  dependencies: deflate_dep,
  link_with: static_library('host', '../host.c', dependencies: [linux_dep, deflate_dep]),
)

# The client's side of a mount, which needs no libfuse.
status_dep = declare_dependency(
  include_directories: top,
  link_with: static_library('status', 'status.c', dependencies: linux_dep),
)
