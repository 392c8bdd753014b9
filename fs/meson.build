fs_sources = files(
  'apply.c',
  'change.c',
  'check.c',
  'cleaner.c',
  'content.c',
  'directory.c',
  'extent.c',
  'file.c',
  'inode.c',
  'mend.c',
  'mount.c',
  'move.c',
  'node.c',
  'pending.c',
  'record.c',
  'replay.c',
  'scan.c',
  'space.c',
  'stock.c',
  'tree.c',
  'xattr.c',
)

# The tools take their CRC from libdeflate, which uses the processor's instructions for it.
deflate_dep = dependency('libdeflate')
fs_lib = static_library('fs', fs_sources, wear_sources,
  include_directories: top,
  c_args: '-DDFFS_CRC32=libdeflate_crc32',
)
fs_dep = declare_dependency(link_with: fs_lib, dependencies: [flashio_dep, deflate_dep])
