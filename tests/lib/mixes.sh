#!/usr/bin/env bash
# Runs mixes.c with 32-bit pointers, on a Cortex-M4 under QEMU.
# Usage: mixes.sh STEPS SEEDS CHIP...
set -euo pipefail

if ! command -v arm-none-eabi-gcc qemu-system-arm | grep -c . | grep -qx 2; then
	echo "skipped: gcc-arm-none-eabi or qemu-system-arm is not installed"
	exit 77
fi
steps=$1 seeds=$2
cd "$(dirname "$0")/../../examples/logger"
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT
make -sj2 BUILD="$build" PROGRAM=mixes \
	SOURCES='tests/lib/mixes.c tests/lib/board.c tests/support/dice.c flashio/chip.c flashio/lookup.c'
for chip in "${@:3}"; do
	seq -f "$chip %.0f $steps" "$seeds"
done | xargs -L 1 -P "${JOBS:-$(nproc)}" qemu/run "$build/mixes.elf"
