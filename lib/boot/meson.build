# The reader for boot loaders is source, to be compiled with the loader's own flags.
dffs_boot_dep = declare_dependency(sources: 'dffs_boot.c', include_directories: '.')
meson.override_dependency('dffs-boot', dffs_boot_dep)

if not meson.is_subproject()
  install_data('dffs_boot.c', 'dffs_boot.h', install_dir: get_option('datadir') / 'dffs/boot')
endif
