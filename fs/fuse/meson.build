linux_dep = declare_dependency(include_directories: top, compile_args: '-D_GNU_SOURCE')

host_dep = declare_dependency(
  include_directories: top,
  dependencies: deflate_dep,
  link_with: static_library('host', '../host.c', 'acl.c', dependencies: [linux_dep, deflate_dep]),
)

# The client's side of a mount, which needs no libfuse.
status_dep = declare_dependency(
  include_directories: top,
  link_with: static_library('status', 'status.c', dependencies: linux_dep),
)

fuse_dep = declare_dependency(
  compile_args: '-DFUSE_USE_VERSION=35',
  dependencies: [dependency('fuse3', version: '>= 3.11'), dependency('threads')],
)
daemon_sources = files(
  'attendant.c',
  'attributes.c',
  'cache.c',
  'caller.c',
  'control.c',
  'directories.c',
  'fallocate.c',
  'files.c',
  'init.c',
  'inodes.c',
  'known.c',
  'listings.c',
  'loop.c',
  'mount_lock.c',
  'place.c',
  'privileges.c',
  'purge.c',
  'queue.c',
  'replies.c',
  'schedule.c',
  'scrub.c',
  'session.c',
  'writes.c',
  'xattrs.c',
)
daemon_dep = declare_dependency(
  dependencies: [fuse_dep, host_dep],
  link_with: static_library('daemon', daemon_sources,
    c_args: '-DDFFS_HOST',
    dependencies: [fuse_dep, linux_dep],
  ),
)
