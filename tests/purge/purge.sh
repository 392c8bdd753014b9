#!/bin/bash
# dffs purge and fstrim, on images and on mounts.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

# make_image CHIP [OPTIONS...]: each secret is short, and so is not deflated.
make_image() {
	mkdir tree
	head -c 60000 /dev/urandom >tree/a
	seq 20000 >tree/z
	echo SECRET-data >tree/SECRET-name
	dffs mkfs img --from tree --chip "$@" >/dev/null
	rm tree/SECRET-name
}

# secrets: how often the image has the word. One of the two may be split between pages.
secrets() {
	grep -ac SECRET img || true
}

expect_purged() {
	expect_equal "$(secrets)" 0 "the number of secrets"
	dffs diff img tree
	expect_exit 0 clean dffs fsck img
}

test_an_image_loses_its_past_and_keeps_its_files() {
	make_image at45db021d --label SECRET-label
	dffs rm img /SECRET-name
	dffs label img plain
	(($(secrets) > 0))
	expect_result 0 '[.ok, .erased_pages > 500, .unerased_pages]' '[true,true,0]' purge img
	expect_purged
	dffs history img >story
	! grep SECRET story || fail "history still knows"
}

test_a_mount_is_purged_by_either_command() {
	local command
	need fstrim setfattr
	make_image at45db021d
	start_daemon img mnt
	for command in 'dffs purge' 'fstrim -v'; do
		echo SECRET-again >mnt/SECRET-name
		setfattr -n user.SECRET -v SECRET-value mnt/a
		setfattr -x user.SECRET mnt/a
		rm mnt/SECRET-name
		(($(secrets) > 0))
		# shellcheck disable=SC2086 # a command and its argument
		expect_exit 0 'pages erased|KiB .* trimmed' $command mnt
		expect_equal "$(secrets)" 0 "the number of secrets after $command"
	done
	stop_daemon mnt
	expect_purged
}

test_a_deleted_file_that_is_open_is_reported() {
	need fstrim
	make_image at45db021d
	start_daemon img mnt
	exec 7<mnt/SECRET-name
	rm mnt/SECRET-name
	expect_result 1 .open_deleted_files 1 purge mnt
	expect_exit 1 'busy' fstrim mnt
	expect_equal "$(cat <&7)" SECRET-data
	exec 7<&-
	wait_until dffs purge mnt >/dev/null
	stop_daemon mnt
	expect_purged
}

test_what_cannot_be_purged_is_refused_and_left_alone() {
	need fstrim
	make_image at45db021d
	cp img before
	start_daemon img mnt -o ro
	expect_exit 1 'is read-only' dffs purge mnt
	expect_exit 1 'Read-only' fstrim mnt
	stop_daemon mnt
	cmp img before
	expect_exit 1 'no dffs volume is mounted' dffs purge tree
	expect_exit 2 'is missing' dffs purge
	dd if=/dev/urandom of=img bs=264 seek=40 count=1 conv=notrunc status=none
	expect_exit 1 'fsck|salvage' dffs purge img
}

test_another_user_may_not_purge() {
	((EUID == 0)) || skip "only root can be another user"
	make_image at45db021d
	chmod 755 .
	start_daemon img mnt -o allow_other
	cp img before
	expect_exit 1 'not permitted' setpriv --reuid 65534 --regid 65534 --clear-groups fstrim mnt
	cmp img before
	stop_daemon mnt
}

run_tests "$@"
