#!/bin/bash
# System calls that ordinary programs rely on, and file handles.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/../cli/trees.sh"

HERE=$(dirname "$(realpath "$0")")

test_calls() {
	new_mount
	(cd mnt && "$CALLS")
	finish
}

test_a_handle_is_stale_once_its_number_is_reused() {
	local handle number
	need_root
	new_mount
	echo first >mnt/first
	number=$(stat -c %i mnt/first)
	handle=$("$CALLER" name mnt/first)
	expect_equal "$("$CALLER" open mnt "$handle")" first
	rm mnt/first
	expect_exit 1 'Stale file handle' "$CALLER" open mnt "$handle"
	echo second >mnt/second
	expect_equal "$(stat -c %i mnt/second)" "$number" "the new file's number"
	expect_exit 1 'Stale file handle' "$CALLER" open mnt "$handle"

	remount
	cat mnt/second >/dev/null
	expect_exit 1 'Stale file handle' "$CALLER" open mnt "$handle"
	finish
}

test_a_handle_outlasts_the_kernels_cache() {
	local handle
	need_root
	new_mount
	mkdir mnt/deep
	echo kept >mnt/deep/file
	handle=$("$CALLER" name mnt/deep/file)
	# This makes the kernel forget what is unused, on this mount alone.
	mount --internal-only -o remount,ro mnt
	expect_equal "$("$CALLER" open mnt "$handle")" kept
	finish
}

peak_kib() {
	awk '$1 == "VmHWM:" { print $2 }' "/proc/$DAEMON/status"
}

test_open_listings_do_not_each_take_a_copy_of_the_names() {
	local before
	mkdir -p tree/large
	seq -f tree/large/%0200g 1000 | xargs touch
	# ASan would hold on to what is freed.
	ASAN_OPTIONS=quarantine_size_mb=1 new_mount --from tree
	ls -l mnt/large >/dev/null
	before=$(peak_kib)
	"$CALLER" list mnt/large 200
	# A copy for each would take 45 MiB.
	(($(peak_kib) - before < 10240)) || fail "the daemon grew from $before to $(peak_kib) KiB"
	finish
}

test_stat_returns_with_a_libfuse_that_never_answers_statx() {
	ln -s "$NO_STATX" no-statx.so
	dffs mkfs img >/dev/null
	ASAN_OPTIONS=verify_asan_link_order=0 LD_PRELOAD=$PWD/no-statx.so start_daemon img mnt
	# Nothing but the daemon's end frees a process that waits for its answer.
	stat --cached=never -c '%w %i' mnt >answer &
	wait_until test -s answer
	expect_equal "$(<answer)" '- 1'
	wait $!
	finish
}

test_the_quick_group_of_xfstests_is_found_with_mawk() {
	need mawk
	mkdir -p bin suite/tests/generic
	ln -s "$(command -v mawk)" bin/awk
	printf '%s\n' '# quick' '001 rw quick' '002 auto' '003 quick auto ' '004 quicker' \
		>suite/tests/generic/group.list
	expect_equal "$(PATH=$PWD/bin:$PATH "$HERE/xfstests" --quick suite | xargs)" '001 003'
}

run_tests "$@"
