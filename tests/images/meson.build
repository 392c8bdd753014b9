images = executable('images', 'images.c', dependencies: machine_dep)

# The first five are from the first release, and the rest from the second.
foreach name : ['cleaned', 'cut-in-rewrite', 'cut-in-write', 'original', 'repaired',
                'full', 'snapshot', 'spans', 'tally']
  image = meson.current_source_dir() / name
  test(name, images, args: [image + '.img.gz', image + '.txt'], suite: 'images')
endforeach

# scripts/check-release builds this for each release. Here it gets the warnings and the linter.
static_library('turn', 'turn.c', dependencies: [deflate_dep, dffs_dep, flashio_dep])
