#!/bin/bash
# dffs health, on a sound volume and on each kind of trouble.
# shellcheck source=tests/transport/lib.sh
. "$(dirname "$0")/../transport/lib.sh"

TROUBLED=$(realpath "${TROUBLED:?}")

# verdict TARGET: the exit status, the verdict and the kinds of its reasons.
verdict() {
	local status=0 json
	json=$(dffs health "$1" --json) || status=$?
	echo "$status $(jq -r '[.verdict, .reasons[].kind] | join(" ")' <<<"$json")"
}

test_each_kind_of_trouble_has_its_own_reason() {
	local kind expected
	need jq
	while read -r kind expected; do
		"$TROUBLED" "$kind" >img
		cp img before
		expect_equal "$(verdict img)" "$expected" "the verdict on '$kind'"
		cmp img before
	done <<-END
		sound 0 good
		cuts 0 good
		flip 1 warning corrected_bits
		ruin 2 failing damage
		one-bad 1 warning early_failures
		bad-erase 1 warning early_failures
		late-bad 1 warning retired
		many-bad 2 failing early_failures
		full 1 warning room
		boot-loop 1 warning boot_loop
		old-page 2 failing page_age
		worn 1 warning life
		worn-out 2 failing life
		no-spare 2 failing early_failures no_spare
	END
}

test_what_cannot_be_read_is_unknown() {
	head -c 270336 /dev/zero >img
	expect_exit 3 '^img: unknown' dffs health img
	expect_exit 3 'no dffs volume is mounted' dffs health .
	expect_exit 3 'is missing' dffs health
}

test_a_mount_has_its_pages_read_from_the_chip() {
	local kind expected
	need jq
	while read -r kind expected; do
		"$TROUBLED" "$kind" >img
		start_daemon img mnt -o ro,salvage
		expect_equal "$(verdict mnt)" "$expected" "the verdict on '$kind'"
		stop_daemon mnt
	done <<-END
		cuts 0 good
		flip 1 warning corrected_bits
		ruin 2 failing damage
		boot-loop 1 warning boot_loop
	END
}

test_bad_wires_are_not_blamed_on_the_volume() {
	local fault expected
	need jq
	while read -r fault expected; do
		"$TROUBLED" sound >chip.img
		connect ftdi chip=AT45DB021D "$fault"
		expect_equal "$(verdict "$DEVICE" 2>>daemon.log)" "$expected" "the verdict with $fault"
	done <<-END
		bit-error-interval=20000 0 good
		bit-error-interval=40 3 unknown
		miso=low 3 unknown
		miso=high 3 unknown
		unstable-id=1 3 unknown
		unplugged=1 3 unknown
	END
}

test_a_mount_whose_chip_has_stopped_answering_is_failing() {
	local fault
	need jq
	for fault in miso=low miso=high unplugged=1; do
		"$TROUBLED" sound >chip.img
		connect ftdi chip=AT45DB021D
		start_daemon "$DEVICE" mnt -o ro
		expect_equal "$(verdict mnt)" '0 good'
		standin set "$fault"
		expect_equal "$(verdict mnt)" '2 failing device' "the verdict with $fault"
		fusermount3 -u mnt
		wait "$DAEMON" || true
		DAEMON=
	done
}

test_a_mount_that_is_being_written_is_good() {
	local writer
	dffs mkfs img --chip at45db021d >/dev/null
	start_daemon img mnt
	for _ in {1..30}; do head -c 30000 /dev/urandom >mnt/file; done &
	writer=$!
	for _ in {1..10}; do expect_exit 0 '^mnt: good' dffs health mnt; done
	wait "$writer"
	stop_daemon mnt
}

run_tests "$@"
