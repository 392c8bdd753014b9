#!/bin/sh
# Prints the memory table of docs/firmware.md, measured on a Cortex-M4 under QEMU.
set -eu

cd "$(dirname "$0")/../../examples/logger"
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT
make -s BUILD="$build" PROGRAM=sizing \
	SOURCES='tests/lib/sizing.c tests/lib/board.c flashio/chip.c flashio/lookup.c'
qemu/run "$build/sizing.elf"
