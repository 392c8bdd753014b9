images = executable('images', 'images.c', dependencies: [support_dep, dependency('libdeflate')])

foreach name : ['cleaned', 'cut-in-rewrite', 'cut-in-write', 'original', 'repaired']
  image = meson.current_source_dir() / name
  test(name, images, args: [image + '.img.gz', image + '.txt'], suite: 'images')
endforeach
