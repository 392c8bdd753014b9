transport_sources = files(
  'ch341a.c',
  'ch341a_usb.c',
  'ch347.c',
  'ftdi.c',
  'ftdi_adapter.c',
  'mpsse.c',
  'mtd.c',
  'serprog.c',
  'spidev.c',
  'stream.c',
  'usb_devices.c',
  'wch.c',
)

libusb_dep = dependency('libusb-1.0')
transport_libraries = [dependency('libftdi1', version: '>= 1.5'), libusb_dep]

transport_dep = declare_dependency(
  include_directories: top,
  dependencies: [flashio_dep, transport_libraries],
  link_with: static_library('transport', transport_sources,
    c_args: '-D_GNU_SOURCE',
    dependencies: transport_libraries,
    include_directories: top,
    # Or <ftdi.h> would be the one in this directory.
    implicit_include_directories: false,
  ),
)

install_data('60-dffs.rules', install_dir: 'lib/udev/rules.d')
