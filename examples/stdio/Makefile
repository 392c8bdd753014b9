# Builds the stdio example for a Cortex-M4, by the rules of the logger's Makefile.
#
#   make
#   make run    (on build/chip.img; docs/firmware.md shows how to make it)

PROGRAM = stdio
APPLICATION = examples/stdio/app.c
SOURCES = $(APPLICATION) examples/stdio/newlib_dffs.c examples/stdio/qemu.c
ARGUMENTS =

include ../logger/Makefile
