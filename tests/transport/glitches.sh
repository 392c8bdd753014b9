#!/bin/bash
# Bits go wrong on MOSI above some clock. A reader changes nothing, and a writer slows down.
source "$(dirname "$0")/lib.sh"

make_volume() {
	make_tree
	dffs mkfs chip.img --chip "$1" --from tree >/dev/null
}

test_probes_and_read_only_mounts_change_no_byte() {
	local rates=(20 50 100 300 1000 10000 100000) limits=(1 4 12 20) runs=28 run errors=0
	! is_thorough || runs=2000
	make_volume AT45DB041D
	cp chip.img before.img
	for ((run = 0; run < runs; run++)); do
		connect ftdi "seed=$run" mosi-in-commands=1 "mosi-error-bits=${rates[run % 7]}" \
			"errors-above-hz=${limits[run % 4]}000000"
		dffs chip probe "$DEVICE" >/dev/null 2>>daemon.log
		start_daemon "$DEVICE" mnt -o ro
		cmp tree/random mnt/random
		stop_daemon mnt
		expect_equal "$(standin get operations)" 0 "the erases and programs of run $run"
		errors=$((errors + $(standin get mosi-errors)))
	done
	cmp before.img chip.img
	((errors > runs)) || fail "there were only $errors errors"
	echo "$runs probes and as many mounts met $errors wrong bits"
}

is_slowed() {
	(($(standin get hz) <= 20000000))
}

# copy_until_slowed BITS_TO_AN_ERROR before|after DEVICE_OPTIONS: when the wires turn bad.
copy_until_slowed() {
	local copies=0 later=0
	rm -f chip.img daemon.log
	dffs mkfs chip.img --chip at45db041d >/dev/null
	connect ftdi "seed=$((SEED++))" errors-above-hz=20000000
	[[ $2 == after ]] || standin set "mosi-error-bits=$1"
	start_daemon "$DEVICE$3" mnt
	standin set "mosi-error-bits=$1"
	while ((later < 12)); do
		cp data "mnt/$((copies++ % 4))"
		! is_slowed || later=$((later + 1))
		((copies < 2000)) || fail "the clock was never lowered"
	done
	if [[ $2 == after ]]; then
		expect_exit 0 'MHz, lowered from 30 MHz after errors' dffs info mnt
		grep -q 'the clock is lowered to 15 MHz' daemon.log
	fi
	stop_daemon mnt

	standin check
	dffs fsck chip.img >/dev/null
	expect_equal "$(dffs wear chip.img --json | jq .retired_segments)" 0 "the retired segments"
	rm -rf copy
	dffs extract chip.img copy >/dev/null
	cat data data data data | cmp - <(cat copy/{0..3})
	echo "1 in $1 from $2 the mount: $copies copies, ending at $(standin get hz) Hz"
}

test_copies_succeed_at_a_lower_clock_and_retire_nothing() {
	local rounds=1 bits
	need jq
	! is_thorough || rounds=10
	SEED=1
	random_file data 20000
	while ((rounds--)); do
		for bits in 10000 100000 1000000 10000000; do
			copy_until_slowed "$bits" before ''
			copy_until_slowed "$bits" after ''
		done
	done
	copy_until_slowed 10000 after ,speed=30M
}

on_terminal() {
	script --quiet --return --command "'$DFFS' $*" /dev/null </dev/null
}

test_slow_work_shows_progress_only_on_a_terminal() {
	need script
	make_volume AT45DB021D
	connect ftdi chip=AT45DB021D
	dffs fsck "$DEVICE" >/dev/null
	standin set "lag-ms=$((5000 / $(standin get transfers) + 1))"
	on_terminal fsck "$DEVICE" >screen
	grep -Eq '[0-9] s: [0-9]+ KiB read' screen || fail "$(cat screen)"
	# The line is cleared before the verdict is printed over it.
	grep -qF $'\r\e[K'"$DEVICE: clean" screen || fail "$(cat -v screen)"
	expect_equal "$(dffs fsck "$DEVICE" 2>&1 >/dev/null)" ''
}

run_tests "$@"
