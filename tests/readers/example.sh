#!/usr/bin/env bash
# The example boot loader, on a Cortex-M4 under QEMU.
TOP=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/cli/lib.sh
. "$TOP/tests/cli/lib.sh"

boot() {
	"$TOP/examples/logger/qemu/run" build/loader.elf build/chip.img
}

test_it_starts_the_program_or_else_the_rescue() {
	local offset
	need arm-none-eabi-gcc qemu-system-arm make
	expect_exit 0 '^app: running, and whole' \
		make -sj2 -C "$TOP/examples/boot" run BUILD="$PWD/build" DFFS_COMMAND="$DFFS" \
		CFLAGS='-Wall -Wextra -Wconversion -Wshadow -Werror'
	expect_exit 0 '^loader: starting /app.bin' boot

	# The program itself would notice a wrong byte.
	cp build/app.bin wrong.bin
	printf x | dd of=wrong.bin bs=1 seek=150000 conv=notrunc status=none
	dffs put build/chip.img wrong.bin /app.bin
	expect_exit 1 '^app: my table is wrong' boot

	printf 'lose this page' | dd of=wrong.bin bs=1 seek=$((2048 * 50 + 1000)) conv=notrunc status=none
	dffs put build/chip.img wrong.bin /app.bin
	dffs put build/chip.img build/app.bin /rescue.bin
	offset=$(grep -aboE 'lose th|is page' build/chip.img | tail -n 1 | cut -d: -f1)
	dd if=/dev/zero of=build/chip.img bs=264 seek=$((offset / 264)) count=1 conv=notrunc status=none
	boot >report
	grep -q '^loader: /app.bin gives error -1$' report
	grep -q '^loader: starting /rescue.bin' report
	grep -q '^app: running, and whole' report

	dffs mkfs build/chip.img --force >/dev/null
	expect_exit 1 '^loader: nothing to start' boot
}

run_tests "$@"
