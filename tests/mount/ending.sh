#!/bin/bash
# How a mount ends: what unmount's success means, and what the daemon lets go of.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/../cli/trees.sh"

need_fuse

# Mounts with every write to the image delayed, so that the daemon is slow to finish.
mount_slowly() {
	need strace
	need_root
	dffs mkfs img >/dev/null
	mkdir mnt
	ASAN_OPTIONS=detect_leaks=0 strace -fqq -o trace -e trace=pwrite64 \
		-e inject=pwrite64:delay_enter=150ms "$DFFS" mount img mnt &
	TRACER=$!
	wait_until is_mounted mnt
	mkdir mnt/made
}

expect_daemon_was_done() {
	cp img copy
	wait "$TRACER"
	grep -q DELAYED trace || fail "no write was delayed"
	cmp img copy
}

test_unmount_waits_for_the_last_write() {
	mount_slowly
	dffs unmount mnt
	expect_daemon_was_done
}

test_unmount_waits_from_another_network_namespace() {
	mount_slowly
	unshare --net "$DFFS" unmount mnt
	expect_daemon_was_done
}

test_another_user_cannot_pose_as_the_daemon() {
	mount_slowly
	cp "$CALLER" caller
	chmod 755 .
	setpriv --reuid 65534 --regid 65534 --clear-groups timeout 60 ./caller squat mnt >posing &
	local poser=$! status=0
	wait_until test -s posing
	timeout 20 "$DFFS" unmount mnt || status=$?
	kill "$poser"
	expect_equal "$status" 0 "unmount's exit status"
	expect_daemon_was_done
}

test_unmount_fails_if_it_cannot_wait() {
	need_root
	new_mount
	expect_exit 1 'may still be writing' \
		unshare --pid --fork --mount-proc "$DFFS" unmount mnt
	finish
}

test_a_signal_after_a_lazy_unmount_spares_what_is_on_the_path_now() {
	local old
	new_mount
	old=$DAEMON
	exec 3<mnt
	fusermount3 -uz mnt
	dffs mkfs other >/dev/null
	start_daemon other mnt 3<&-
	touch mnt/new
	kill -TERM "$old"
	wait "$old"
	exec 3<&-
	[[ -e mnt/new ]] || fail "the new mount is gone"
	finish
}

mount_over_another_filesystem() {
	need strace
	need_root
	mkdir mnt
	mount -t tmpfs -o size=64k underneath mnt
	touch mnt/underneath
	dffs mkfs img >/dev/null
	"$DFFS" mount -f img mnt 2>>daemon.log &
	DAEMON=$!
	wait_until test ! -e mnt/underneath
}

# Starts `dffs unmount`, and returns when that has chosen what to unmount but not yet done it.
begin_unmounting() {
	ASAN_OPTIONS=detect_leaks=0 strace -qq -o trace -e trace=umount2 \
		-e inject=umount2:delay_enter=400ms "$DFFS" unmount mnt &
	UNMOUNTING=$!
	wait_until grep -qs umount2 trace
}

expect_the_other_filesystem() {
	wait "$UNMOUNTING"
	touch mnt/writable
	expect_equal "$(echo mnt/*)" 'mnt/underneath mnt/writable'
	umount mnt
}

test_a_second_unmount_spares_the_filesystem_underneath() {
	mount_over_another_filesystem
	begin_unmounting
	expect_exit 1 'just been unmounted|no dffs volume' dffs unmount mnt
	expect_the_other_filesystem
	expect_daemon_exit 0
}

test_it_does_so_too_when_the_daemon_is_dead() {
	mount_over_another_filesystem
	kill -KILL "$DAEMON"
	expect_daemon_exit 137
	begin_unmounting
	expect_exit 1 'just been unmounted|no dffs volume' dffs unmount mnt
	expect_the_other_filesystem
}

test_a_remount_during_an_unmount_spares_it() {
	mount_over_another_filesystem
	begin_unmounting
	expect_exit 1 'just been unmounted|no dffs volume' dffs mount img mnt -o remount,ro
	expect_the_other_filesystem
	expect_daemon_exit 0
}

test_a_signal_during_an_unmount_spares_it() {
	mount_over_another_filesystem
	begin_unmounting
	kill -TERM "$DAEMON"
	expect_the_other_filesystem
	expect_daemon_exit 0
}

test_the_daemon_keeps_no_descriptor_of_its_caller() {
	local options
	dffs mkfs img >/dev/null
	mkdir mnt
	# The second starts a fusermount3 that lives as long as the mount.
	for options in rw auto_unmount; do
		flock lock "$DFFS" mount img mnt -o "$options"
		flock --nonblock lock true || fail "the lock is still held with -o $options"
		dffs unmount mnt
	done
	dffs mount /dev/fd/7 mnt 7<>img
	touch mnt/file
	dffs unmount mnt
}

run_tests "$@"
