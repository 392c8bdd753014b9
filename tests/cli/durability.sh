#!/bin/bash
# What has reached the flash when the daemon is killed, and what it does when idle.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

need jq

cut_and_remount() {
	kill_daemon mnt
	start_daemon img mnt
}

test_kill_in_a_copy_loses_no_closed_file() {
	local round copier
	mkdir source
	random_file data 400000
	split -b 200 -a 4 --numeric-suffixes=1000 data source/
	new_mount
	for round in 1 2 3; do
		mkdir "mnt/$round"
		# It names each file as it starts, and by then has closed the one before.
		stdbuf -oL cp -v source/* "mnt/$round" >log 2>&1 &
		copier=$!
		wait_until grep -qs "mnt/$round/10${round}0" log
		kill -KILL "$DAEMON"
		! wait "$copier" || fail "the copy was not interrupted"
		sed -n "/^cp:/q; s|.* -> 'mnt/\(.*\)'|\1|p" log | head -n -1 >>closed

		expect_daemon_exit 137
		expect_exit 0 'had ended' dffs unmount mnt
		expect_equal "$(info_of img state)" interrupted
		expect_exit 0 clean dffs fsck img
		start_daemon img mnt
	done
	(($(wc -l <closed) >= 60)) || fail "too few files were closed"
	cmp <(sed 's|.*/|source/|' closed | xargs cat) <(sed 's|^|mnt/|' closed | xargs cat)
	finish
}

# Each of these kills the daemon from the process that made the call, well within the timers.
test_close_fsync_and_fsync_of_a_directory_are_durable() {
	local how
	new_mount
	for how in close fsync fsyncdir; do
		"$WRITER" "$how" "mnt/$how" "$DAEMON"
		cut_and_remount
		expect_equal "$(<"mnt/$how")" "$how"
	done
	finish
}

test_option_sync_makes_every_change_durable() {
	dffs mkfs img >/dev/null
	start_daemon img mnt -o sync
	"$WRITER" rename mnt/file "$DAEMON"
	cut_and_remount
	expect_equal "$(<mnt/file.renamed)" rename
	finish
}

test_a_change_is_written_once_the_volume_is_quiet() {
	new_mount
	mkdir mnt/made
	# Well short of the timer for a busy volume, with room for a loaded host.
	sleep 0.4
	cut_and_remount
	[[ -d mnt/made ]] || fail "the directory was lost"
	finish
}

test_a_change_is_written_within_a_second_on_a_busy_volume() {
	new_mount
	"$WRITER" busy mnt/file "$DAEMON"
	cut_and_remount
	expect_equal "$(<mnt/file)" busy
	finish
}

wake_ups() {
	awk '/ctxt_switches/ { n += $2 } END { print n }' "/proc/$DAEMON/status"
}

has_been_asleep() {
	local before
	before=$(wake_ups)
	sleep "$1"
	(($(wake_ups) == before)) && grep -q '^State:.*sleeping' "/proc/$DAEMON/status"
}

erased() {
	info_of mnt mount.model.pages_erased
}

test_work_ahead_waits_for_a_pause_and_then_the_daemon_sleeps() {
	local before reader
	random_file data 200000
	new_mount --chip at45db041d
	echo busy >mnt/busy
	"$WRITER" nibble mnt/busy 50 &
	reader=$!
	cp data mnt/1
	cp data mnt/2
	rm mnt/1
	cp data mnt/3
	rm mnt/2
	sync mnt
	before=$(erased)
	sleep 0.8
	expect_equal "$(erased)" "$before" "the count of erased pages while busy"

	: >mnt/busy
	wait "$reader"
	wait_until has_been_asleep 1.1
	(($(erased) > before)) || fail "nothing was erased ahead"
	finish
}

test_a_signal_unmounts_cleanly() {
	new_mount
	mkdir mnt/made
	kill -TERM "$DAEMON"
	expect_daemon_exit 0
	! is_mounted mnt || fail "it is still mounted"
	expect_equal "$(info_of img state)" clean
	dffs extract img out
	[[ -d out/made ]] || fail "the directory was lost"
}

# An image that another program cuts short fails for good, like an adapter that is unplugged.
test_a_failed_device_gives_eio_and_unmounts() {
	new_mount
	echo safe >mnt/before
	cp img whole
	truncate -s 0 img
	expect_exit 1 'Input/output error' cp "$LICENCES/GPL-3" mnt
	expect_equal "$(info_of mnt state)" failed
	expect_exit 1 'failed before the last changes' dffs unmount mnt
	expect_daemon_exit 1
	! is_mounted mnt || fail "it is still mounted"
	(($(wc -l <daemon.log) <= 4)) || fail "the log repeats itself"

	cp whole img
	start_daemon img mnt
	expect_equal "$(<mnt/before)" safe
	finish
}

run_tests "$@"
