writer = executable('writer', 'writer.c', dependencies: linux_dep)
syscalls = executable('syscalls', 'syscalls.c', dependencies: [linux_dep, runner_dep])
hostile_tree = executable('hostile_tree',
  'hostile_tree.c', '../../cli/message.c', '../../cli/text.c',
  '../../cli/tree/attributes.c', '../../cli/tree/unpack.c',
  dependencies: [host_dep, linux_dep, runner_dep],
)
slips = executable('slips', 'slips.c', load_sources, dependencies: [fs_dep, host_dep, linux_dep, zlib_dep])

sound_images = executable('sound-images', 'sound_images.c', '../../cli/chip/encode.c', load_sources,
  dependencies: [linux_dep, support_dep, zlib_dep],
)
test('sound-images', sound_images, args: ['1000'], suite: 'cli', timeout: 300)

scripts = [
  'damage', 'dumps', 'durability', 'errands', 'extract', 'files', 'listings', 'mkfs', 'mounting',
  'readme', 'refusals', 'sound', 'space', 'usage',
]
foreach name : check_dep.found() ? scripts : []
  test(name, find_program(name + '.sh'),
    depends: [dffs, hostile_tree, slips, syscalls, writer],
    env: {
      'DFFS': dffs.full_path(),
      'HOSTILE_TREE': hostile_tree.full_path(),
      'SLIPS': slips.full_path(),
      'SYSCALLS': syscalls.full_path(),
      'WRITER': writer.full_path(),
    },
    suite: name == 'dumps' ? ['cli', 'long'] : 'cli',
    timeout: 300,
  )
endforeach
