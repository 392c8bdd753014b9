#!/bin/bash
# System calls that ordinary programs rely on, and file handles.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/../cli/trees.sh"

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

run_tests "$@"
