#!/bin/bash
# Bits flip on MISO. The array is sound, so no reader may get a wrong byte, and nothing
# may be corrected, moved or retired.
source "$(dirname "$0")/lib.sh"

# With this many bytes between errors, everything must still work.
readonly MILD=20000

# for_each_noise FUNCTION: calls it with a volume on a new stand-in, and that interval.
for_each_noise() {
	local chips=(AT45DB041D AT25DF021A) intervals=("$MILD" 400) seeds=1 chip interval seed
	! is_thorough || chips+=(AT45DB041 AT45DB021D AT45DB161D) intervals+=(2000 40) seeds=10
	mkdir tree
	for seed in {1..6}; do
		random_file "tree/$seed" $((seed * 5000))
	done
	for chip in "${chips[@]}"; do
		rm -f before.img
		dffs mkfs before.img --chip "$chip" --from tree >/dev/null
		for interval in "${intervals[@]}"; do
			for ((seed = 1; seed <= seeds; seed++)); do
				cp before.img chip.img
				connect ftdi "chip=$chip" "seed=$seed"
				echo "$chip, an error in $interval bytes, seed $seed" >daemon.log
				"$1" "$interval"
				(($(standin get bit-errors))) || fail "there was no noise"
				standin check
			done
		done
	done
}

# may_fail INTERVAL MESSAGE_FILE PATTERN
may_fail() {
	if (($1 == MILD)) || ! grep -Eq "$3" "$2"; then
		fail "$(cat "$2")"
	fi
}

unmount_somehow() {
	dffs unmount mnt 2>>daemon.log || (($1 != MILD))
	wait "$DAEMON" || expect_equal $? 1 "the daemon's exit status"
	DAEMON=
}

expect_untouched() {
	expect_equal "$(standin get operations)" 0 "the number of erases and programs"
	cmp before.img chip.img
}

# The noise starts before the mount, so that the replay meets it.
extract_through_noise() {
	standin set "bit-error-interval=$1"
	rm -rf copy
	if dffs extract "$DEVICE" copy >output 2>&1; then
		diff -r tree copy
	else
		may_fail "$1" output 'wires|wiring'
	fi
	! grep -Ei 'damage|flipped|blank|lost page|not a dffs' output || fail "the volume was blamed"
	expect_untouched
}

repair_through_noise() {
	local status=0
	standin set "bit-error-interval=$1"
	dffs fsck --repair "$DEVICE" >output 2>&1 || status=$?
	if ((status)); then
		expect_equal "$status" 8 "fsck's exit status ($(cat output))"
		may_fail "$1" output 'wires|wiring'
	fi
	expect_untouched
}

use_through_noise() {
	local file written=()
	start_daemon "$DEVICE" mnt
	standin set "bit-error-interval=$1"
	for file in 4 5 6; do
		if cp "tree/$file" "mnt/new$file" 2>output; then
			written+=("$file")
		else
			may_fail "$1" output 'Input/output error'
		fi
		cat "mnt/$file" >got 2>output || may_fail "$1" output 'Input/output error'
		cmp -n "$(stat -c %s got)" got "tree/$file"
	done
	unmount_somehow "$1"

	dffs fsck chip.img >output || fail "$(cat output)"
	expect_equal "$(dffs wear chip.img --json | jq .retired_segments)" 0 "the retired segments"
	rm -rf copy
	dffs extract chip.img copy >/dev/null
	diff -r --exclude 'new*' tree copy
	for file in "${written[@]}"; do
		cmp "tree/$file" "copy/new$file"
	done
}

test_a_reader_gets_the_right_bytes_or_an_error() {
	for_each_noise extract_through_noise
}

test_a_misread_is_never_repaired() {
	for_each_noise repair_through_noise
}

test_writing_through_noise_leaves_a_sound_volume() {
	need jq
	for_each_noise use_through_noise
}

run_tests "$@"
