# What firmware needs. It makes no system call, and nor does the model.
flashio_core_sources = files(
  'bus.c', 'chip.c', 'flash.c', 'guards.c', 'mode.c', 'probe.c', 'series.c',
  # Only for writing.
  'at25.c', 'at45.c', 'operation.c', 'verify.c', 'write.c',
)

subdir('model')

flashio_host_sources = files(
  'image.c', 'link.c', 'lookup.c', 'protect.c', 'security.c',
  'stopwatch.c', 'trial.c', 'transport/wait.c',
)

flashio_lib = static_library('flashio', flashio_core_sources, flashio_host_sources,
  c_args: '-D_GNU_SOURCE',
  include_directories: top,
)
flashio_dep = declare_dependency(link_with: flashio_lib, dependencies: model_dep)
