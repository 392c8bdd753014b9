model_sources = files(
  'array.c', 'at25.c', 'at45.c', 'command.c', 'judge.c', 'model.c', 'noise.c', 'part.c', 'pins.c',
  'tear.c',
)

model_lib = static_library('model', model_sources, include_directories: top, pic: true)
model_dep = declare_dependency(link_with: model_lib, include_directories: top)
