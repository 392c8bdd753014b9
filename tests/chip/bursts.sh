#!/bin/bash
# One burst of stuck MISO never makes a chip seem blank, or seem to hold something else.
# With THOROUGH=1 it starts at every command to the chip, and otherwise at a slice of them.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

readonly FAR=1000000
readonly WIRING='wires|wiring'

# sweep LEVEL FUNCTION: calls it on a chip that holds `held`, with a burst at each place in turn.
# FUNCTION gets the DEVICE, and must leave what dffs said in `said`.
sweep() {
	local commands after length step=5
	! is_thorough || step=1
	cp held chip.img
	connect ftdi chip=AT45DB011D
	standin set burst-after=$FAR burst-length=1 "burst-level=$1"
	"$2" "$DEVICE,speed=1M"
	commands=$((FAR - $(standin get burst-after)))
	((commands > 20)) || fail "only $commands commands were sent"
	for ((after = 0; after < commands; after += step)); do
		for length in 1 2 3 9; do
			standin set burst-after=$after burst-length=$length
			"$2" "$DEVICE,speed=1M" || fail "with $length from $after: $(<said)"
		done
	done
	cmp chip.img held
}

# A chip that is blank, but for one step's worth of pages.
hold_littlefs() {
	head -c $((512 * 264)) /dev/zero | tr '\0' '\377' >held
	cp held blank
	printf 12345678littlefs | dd of=held bs=264 seek=200 conv=notrunc status=none
}

mkfs_refuses() {
	! dffs mkfs "$1" >said 2>&1 && grep -Eq "holds a littlefs|$WIRING" said
}

info_names_it() {
	! dffs info "$1" >said 2>&1 && grep -Eq "holds a littlefs|$WIRING" said
}

restore_refuses() {
	! chip restore "$1" blank >said 2>&1 && grep -Eq "holds data|$WIRING" said
}

dump_is_right() {
	rm -f dumped
	if chip dump "$1" dumped 2>said; then cmp -s dumped held; else grep -Eq "$WIRING" said; fi
}

test_mkfs_does_not_take_other_data_for_blank() {
	hold_littlefs
	sweep high mkfs_refuses
}

test_other_data_is_not_taken_for_zeros() {
	hold_littlefs
	sweep low info_names_it
}

test_restore_does_not_take_other_data_for_a_match() {
	hold_littlefs
	sweep high restore_refuses
}

test_a_dump_is_right_or_is_not_made() {
	hold_littlefs
	sweep high dump_is_right
}

run_tests "$@"
