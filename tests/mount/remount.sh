#!/bin/bash
# Remounting, and the options and types that mount(8) hands on.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/../cli/trees.sh"

need jq
need_fuse

options_of() {
	findmnt --noheadings --output VFS-OPTIONS "$1"
}

test_after_a_remount_to_read_only_nothing_is_written() {
	need_root
	random_file data 200000
	new_mount --chip at45db041d
	# This leaves segments to erase when idle, and a change that is not yet synced.
	cp data mnt/1 && cp data mnt/2 && rm mnt/1 && cp data mnt/3 && rm mnt/2
	dffs mount img mnt -o remount,ro
	cp img before
	expect_equal "$(info_of mnt mount.read_only)" true
	expect_exit 1 'Read-only' touch mnt/new
	cmp data <(dd if=mnt/3 iflag=direct bs=1M status=none)
	sleep 0.8
	stop_daemon mnt
	cmp img before
	expect_equal "$(info_of img state)" clean
	dffs extract img out
	expect_equal "$(ls out)" 3
}

test_a_remount_that_bypasses_the_helper_stops_the_work_ahead() {
	local before
	need_root
	random_file data 200000
	new_mount --chip at45db041d
	cp data mnt/1 && cp data mnt/2 && rm mnt/1 && cp data mnt/3 && rm mnt/2
	mount --internal-only -o remount,ro mnt
	sync mnt
	expect_equal "$(info_of mnt mount.read_only)" true
	before=$(cksum img)
	sleep 0.8
	expect_equal "$(cksum img)" "$before" "the image"
	finish
}

test_a_read_only_mount_can_be_made_writable_and_keeps_its_open_files() {
	need_root
	dffs mkfs img --from "$LICENCES" >/dev/null
	start_daemon img mnt -o ro
	exec 3<mnt/GPL-3
	dffs mount img mnt -o remount,rw,noexec
	expect_equal "$(options_of mnt)" rw,nosuid,nodev,noexec,noatime
	expect_equal "$(info_of mnt 'mount.read_only | tostring')" false
	rm mnt/GPL-3
	echo new >mnt/new
	cmp - "$LICENCES/GPL-3" <&3
	exec 3<&-
	remount
	expect_equal "$(<mnt/new)" new
	finish
}

test_a_remount_can_turn_sync_on() {
	need_root
	new_mount
	dffs mount img mnt -o remount,sync
	dffs mount img mnt -o remount,noexec
	"$WRITER" rename mnt/file "$DAEMON"
	kill_daemon mnt
	start_daemon img mnt
	expect_equal "$(<mnt/file.renamed)" rename
	finish
}

test_a_remount_that_is_refused_changes_nothing() {
	need_root
	new_mount
	exec 3>mnt/open
	expect_exit 1 'is busy' dffs mount img mnt -o remount,ro
	echo more >&3
	exec 3>&-
	expect_exit 1 'cannot change uid' dffs mount img mnt -o remount,ro,uid=7
	expect_exit 1 'cannot turn on salvage' dffs mount img mnt -o remount,salvage
	expect_exit 1 'no dffs volume is mounted' dffs mount img . -o remount,ro
	expect_equal "$(options_of mnt)" rw,nosuid,nodev,noatime
	touch mnt/new
	stop_daemon mnt

	start_daemon img mnt -o salvage
	expect_exit 1 'stays read-only' dffs mount img mnt -o remount,rw
	stop_daemon mnt
}

test_a_remount_writes_to_the_file_that_was_mounted_whatever_has_its_name() {
	need_root
	dffs mkfs img >/dev/null
	start_daemon img mnt -o ro
	mv img mounted && dffs mkfs img >/dev/null
	cp img before
	dffs mount img mnt -o remount,rw
	echo new >mnt/new
	expect_exit 1 'in use' dffs ls mounted
	stop_daemon mnt
	cmp img before
	expect_equal "$(dffs cat mounted new)" new
}

test_an_image_under_its_own_mount_point_can_be_made_writable() {
	need_root
	mkdir mnt
	dffs mkfs mnt/img >/dev/null
	start_daemon mnt/img mnt -o ro
	timeout 20 "$DFFS" mount mnt/img mnt -o remount,rw
	echo new >mnt/new
	stop_daemon mnt
	expect_equal "$(dffs cat mnt/img new)" new
}

# mount(8) finds no helper of ours, so it runs mount.fuse3, which looks for dffs by name.
use_mount_8() {
	# The copies of other tests' mounts would keep those alive.
	umount --no-mtab --all --lazy --no-canonicalize --types fuse.dffs || true
	mount --no-mtab --bind bin /usr/local/sbin
	trap 'umount --no-mtab --quiet --lazy mnt || true' EXIT
	mount --no-mtab --fstab fstab mnt
	touch mnt/file
	mount --no-mtab -o remount,ro mnt
	dffs info mnt --json | jq -e .mount.read_only >/dev/null
	mount --no-mtab -o remount,rw mnt
	rm mnt/file
	dffs unmount mnt
}

test_mount_8_takes_the_type_fuse_dffs_and_remounts() {
	need_root
	need mount.fuse3
	dffs mkfs img >/dev/null
	mkdir mnt bin
	ln -s "$DFFS" bin/dffs
	echo "$PWD/img $PWD/mnt fuse.dffs noauto,nodev,strictatime,X-test 0 0" >fstab
	export -f use_mount_8
	PATH=$PWD/bin:$PATH unshare --mount --propagation private bash -e -c use_mount_8
}

test_the_generic_options_of_mount_8_are_accepted() {
	local option
	ln -s "$DFFS" mount.dffs
	mkdir mnt
	for option in {,no}{atime,diratime,relatime,strictatime,lazytime,iversion,mand,auto,user} \
		{,no}{dev,exec,suid,symfollow} async sync dirsync defaults group owner users nofail \
		_netdev silent loud X-mount.mkdir x-systemd.automount; do
		./mount.dffs img mnt -f -o "$option"
	done
	expect_exit 1 'unknown mount option' ./mount.dffs img mnt -f -o noro
	./mount.dffs img mnt -f -s -o noro
}

test_nosymfollow_is_in_force() {
	need_root
	dffs mkfs img >/dev/null
	start_daemon img mnt -o nosymfollow
	ln -s /dev/null mnt/link
	expect_exit 1 'Too many levels' cat mnt/link
	finish
}

run_tests "$@"
