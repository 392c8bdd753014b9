# These are loaded into flashrom and the shell too, which have no sanitizer runtime.
standin_options = {
  'dependencies': [linux_dep, libusb_dep.partial_dependency(compile_args: true)],
  'gnu_symbol_visibility': 'hidden',
  'override_options': ['b_sanitize=none', 'b_coverage=false'],
}

standin_lib = static_library('standin', 'standin.c', model_sources,
  pic: true,
  kwargs: standin_options,
)

standin_usb = shared_library('standin-usb',
  'bridge.c', 'engine.c', 'framer.c', 'sleep.c', 'usb_bus.c', 'usb_queue.c',
  'usb_transfer.c',
  link_with: standin_lib,
  kwargs: standin_options,
)

standin_spidev = shared_library('standin-spidev', 'sleep.c', 'spidev.c',
  link_with: standin_lib,
  kwargs: standin_options,
)

standin_mtd = shared_library('standin-mtd', 'mtd.c',
  link_with: standin_lib,
  kwargs: standin_options,
)

standin = executable('standin', 'main.c', 'programmer.c',
  '../../../flashio/chip.c', '../../../flashio/lookup.c',
  link_with: standin_lib,
  kwargs: standin_options,
)
