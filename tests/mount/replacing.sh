#!/bin/bash
# What other programs do to an image while it is mounted.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/../cli/trees.sh"

readonly WAYS=('mv new img' 'cp new img' 'dd if=new of=img bs=1M conv=notrunc status=none' 'rm img')

# mount_and_make_another [ARGUMENTS FOR dffs mount...]
mount_and_make_another() {
	rm -f img other
	dffs mkfs img --chip at45db041d >/dev/null
	dffs mkfs other --chip at45db041d --from "$LICENCES" >/dev/null
	cp other new
	start_daemon img mnt "$@"
}

expect_the_loss_to_be_told() {
	expect_exit 1 'replaced, overwrote or deleted the image' dffs unmount mnt
	expect_daemon_exit 1
	expect_equal "$(grep -c 'has replaced' daemon.log)" 1 "the count of messages"
	rm daemon.log
}

test_nothing_is_written_to_an_image_that_has_been_replaced() {
	local way
	for way in "${WAYS[@]}"; do
		mount_and_make_another
		$way
		expect_exit 1 'Input/output error' dd if="$LICENCES/GPL-3" of=mnt/file conv=fsync
		expect_the_loss_to_be_told
		[[ ! -e img ]] || cmp img other
	done
}

test_a_sync_with_nothing_to_write_fails_too() {
	local way
	for way in "${WAYS[@]}"; do
		mount_and_make_another
		echo synced >mnt/file
		$way
		expect_exit 1 'Input/output error' sync mnt/file
		expect_the_loss_to_be_told
	done
}

test_a_read_only_mount_goes_on_but_cannot_be_made_writable() {
	local way
	need_root
	for way in "${WAYS[@]}"; do
		mount_and_make_another -o ro
		$way
		expect_exit 1 'stays read-only' dffs mount img mnt -o remount,rw
		expect_equal "$(ls mnt)" ''
		stop_daemon mnt
	done
}

test_what_leaves_the_bytes_alone_does_no_harm() {
	local way
	new_mount
	for way in 'touch img' 'chmod 600 img' 'ln img link' 'rm link' 'cp img copy' 'mv img moved'; do
		$way
		echo "$way" >>mnt/file
	done
	stop_daemon mnt
	expect_equal "$(dffs cat moved file | wc -l)" 6
}

run_tests "$@"
