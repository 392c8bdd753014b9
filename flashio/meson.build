flashio_core_sources = files()
model_sources = files()

model_dep = declare_dependency(include_directories: top)
flashio_dep = declare_dependency(include_directories: top, dependencies: model_dep)
