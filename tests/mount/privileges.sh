#!/bin/bash
# When a file loses its set-ID bits and its capabilities, and when it must keep them.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/../cli/trees.sh"

need perl setfattr

readonly NET_RAW=0x0100000200200000000000000000000000000000
readonly WRITES=(append write_directly shorten open_to_truncate allocate punch)

# Each prints a command that does so to the file `mnt/file`.
append() { echo 'echo more >>mnt/file'; }
write_directly() { echo 'dd if=/dev/zero of=mnt/file bs=4k count=1 oflag=direct conv=notrunc'; }
shorten() { echo "perl -e 'truncate(q(mnt/file), 1) or die \$!'"; }
open_to_truncate() { echo ': >mnt/file'; }
allocate() { echo 'fallocate -l 8192 mnt/file'; }
punch() { echo 'fallocate -p -l 2 mnt/file'; }
chown_to_no_one() { echo "perl -e 'chown(-1, -1, q(mnt/file)) or die \$!'"; }

# privileged_file MODE OWNER
privileged_file() {
	rm -f mnt/file
	echo text >mnt/file
	chown "$2" mnt/file
	chmod "$1" mnt/file
	setfattr -n security.capability -v "$NET_RAW" mnt/file
}

# expect_left 'MODE [capable]' WHAT: the mode is the one that the kernel has cached.
expect_left() {
	local left
	left=$(stat -c %a mnt/file)
	! getfattr -n security.capability mnt/file &>/dev/null || left+=' capable'
	expect_equal "$left" "$1" "what $2 left"
}

set_up() {
	need_root
	chmod 755 .
	new_mount
}

test_a_stranger_takes_nothing_away_with_chown() {
	local mode
	set_up
	for mode in 2640 4750 640; do
		privileged_file "$mode" 0:0
		as_user sh -c "$(chown_to_no_one)" 2>>errors || true
		expect_left "$mode capable" "a stranger"
		as_user sh -c "$(chown_to_no_one)" 3>>mnt/file 2>/dev/null || true
		expect_left "$mode capable" "a stranger beside a writer"
		as_user unshare --map-root-user sh -c "$(chown_to_no_one)" 2>/dev/null || true
		expect_left "$mode capable" "a stranger in a user namespace"
	done
	expect_equal "$(grep -c 'not permitted' errors)" 2 "the count of refusals"
	finish
}

test_a_chown_by_the_owner_or_root_takes_them_away() {
	set_up
	privileged_file 6750 65534:65534
	as_user sh -c "$(chown_to_no_one)"
	expect_left 750 "the owner"
	privileged_file 2640 65534:7
	as_user chgrp 65534 mnt/file
	expect_left 640 "an owner outside the group"
	privileged_file 6750 0:0
	chown 7 mnt/file
	expect_left 750 root
	privileged_file 6640 0:0
	sh -c "$(chown_to_no_one)"
	expect_left 2640 root
	mkdir -m 2755 mnt/directory
	chown 7:7 mnt/directory
	expect_equal "$(stat -c %a mnt/directory)" 2755
	finish
}

test_a_write_takes_them_away() {
	local write
	set_up
	for write in "${WRITES[@]}"; do
		privileged_file 6777 0:0
		as_user sh -c "$($write)" 2>/dev/null
		expect_left 777 "$write"
		privileged_file 2666 0:0
		as_user sh -c "$($write)" 2>/dev/null
		expect_left 666 "$write from outside the group"
		privileged_file 6666 0:65534
		as_user sh -c "$($write)" 2>/dev/null
		expect_left 2666 "$write from inside the group"
		privileged_file 6777 0:0
		sh -c "$($write)" 2>/dev/null
		expect_left 6777 "$write by root"
	done
	finish
}

test_those_that_come_between_two_writes_go_too() {
	set_up
	exec 3>mnt/file
	as_user echo one >&3
	chmod 4755 mnt/file
	setfattr -n security.capability -v "$NET_RAW" mnt/file
	as_user echo two >&3
	expect_left 755 "the second write"
	exec 3>&-
	finish
}

test_capabilities_can_be_removed_by_name_with_the_right_to() {
	set_up
	privileged_file 755 0:0
	expect_exit 1 'not permitted' as_user setfattr -x security.capability mnt/file
	setpriv --reuid 7 --regid 7 --clear-groups --inh-caps +setfcap --ambient-caps +setfcap \
		setfattr -x security.capability mnt/file
	expect_left 755 CAP_SETFCAP
	finish
}

test_a_small_write_is_one_request() {
	dffs mkfs img >/dev/null
	start_daemon img mnt -o debug
	dd if=/dev/zero of=mnt/file bs=10 count=100 status=none
	finish
	expect_equal "$(grep -c 'opcode: WRITE' daemon.log)" 100 "the count of writes"
	(($(grep -c 'opcode: ' daemon.log) < 130)) || fail "each write took other requests too"
}

run_tests "$@"
