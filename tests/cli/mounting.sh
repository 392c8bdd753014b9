#!/bin/bash
# dffs mount and unmount: the background, options, users and mount(8)'s helpers.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

SELF=$(realpath "$0")

need jq
need_fuse

# Tracing takes away the set-user-ID bit that others need from fusermount3.
need_strace() {
	need strace
	need_root
}

test_a_background_mount_is_usable_at_once() {
	local pid
	dffs mkfs img >/dev/null
	mkdir mnt
	# This would hang if the daemon kept the pipe.
	expect_equal "$(dffs mount img mnt 2>&1)" ''
	mkdir mnt/made
	pid=$(info_of mnt mount.pid)
	expect_equal "$(readlink "/proc/$pid/cwd")" /
	expect_equal "$(findmnt -no FSTYPE,SOURCE mnt | xargs)" "fuse.dffs $PWD/img"
	dffs unmount mnt/
}

test_the_background_daemon_logs_to_syslog() {
	need_strace
	dffs mkfs img >/dev/null
	mkdir mnt
	# The connection is refused by strace, so that nothing reaches the host's own log.
	ASAN_OPTIONS=detect_leaks=0 strace -fqq -o trace -e trace=connect \
		-e inject=connect:error=ENOENT "$DFFS" mount img mnt 2>stderr &
	wait_until is_mounted mnt
	echo safe >mnt/before
	truncate -s 0 img
	expect_exit 1 'Input/output error' cp "$LICENCES/GPL-3" mnt
	expect_exit 1 'failed before the last changes' dffs unmount mnt
	wait $!
	grep -q /dev/log trace || fail "syslog was not called"
	expect_equal "$(<stderr)" ''
}

test_a_device_has_one_owner() {
	new_mount
	mkdir other
	expect_exit 1 'in use' dffs mount img other
	expect_exit 1 'already mounted on mnt' dffs mount img mnt
	finish
}

test_a_mount_waits_for_a_daemon_that_is_exiting() {
	new_mount
	mkdir mnt/made
	fusermount3 -u mnt
	dffs mount img mnt
	expect_daemon_exit 0
	[[ -d mnt/made ]] || fail "the directory was lost"
	dffs unmount mnt
}

test_a_busy_mount_stays_and_goes_on_working() {
	new_mount
	exec 3>mnt/open
	expect_exit 1 busy dffs unmount mnt
	echo more >&3
	exec 3>&-
	finish
}

test_unmount_says_when_the_volume_is_mounted_elsewhere_too() {
	need_root
	new_mount
	mkdir other
	mount --bind mnt other
	expect_exit 1 'still mounted in another place' dffs unmount mnt
	stop_daemon other
}

test_a_read_only_mount_writes_nothing_even_after_a_cut() {
	new_mount
	cp -a "$LICENCES" mnt/licences
	# The copy may end with a symbolic link, which no close makes durable.
	sync mnt
	kill_daemon mnt
	cp img before
	start_daemon img mnt -o RO
	diff -r "$LICENCES" mnt/licences
	expect_exit 1 'Read-only' touch mnt/new
	expect_equal "$(info_of mnt mount.read_only)" true
	stop_daemon mnt
	cmp img before
}

test_uid_and_gid_change_only_what_is_shown() {
	dffs mkfs img >/dev/null
	start_daemon img mnt -o uid=1234 -o "gid=$(id -gn nobody)"
	expect_equal "$(stat -c %u:%g mnt)" "1234:$(id -g nobody)"
	remount
	expect_equal "$(stat -c %u:%g mnt)" "$(id -u):$(id -g)"
	finish
}

test_options_of_fuse_and_fstab() {
	dffs mkfs img --from "$LICENCES" >/dev/null
	start_daemon img mnt -o 'defaults,nofail,x-systemd.automount,noexec,max_read=8192,fsname=a\,b'
	expect_exit 0 '^a,b .*nosuid,nodev,noexec.*max_read=8192' findmnt -no SOURCE,OPTIONS mnt
	diff -r "$LICENCES" mnt
	finish
}

# In a container /dev/fuse is often root's alone. This runs one test in a mount namespace of its
# own, where the device has the mode that udev gives it. Nothing outside is changed.
run_with_the_usual_fuse_device() {
	((EUID == 0)) || skip "this user cannot open /dev/fuse"
	[[ ! -v HAS_OWN_FUSE ]] || skip "an ordinary user cannot open /dev/fuse"
	mkdir devices
	unshare --mount true || skip "no ordinary user can open /dev/fuse, and there are no namespaces"
	HAS_OWN_FUSE=1 DFFS=$DFFS unshare --mount sh -ec '
		mount -t tmpfs devices devices
		mknod -m 666 devices/fuse c 10 229
		mount --bind devices/fuse /dev/fuse
		exec "$@"' sh "$SELF" "$1"
}

test_an_ordinary_user_with_awkward_paths() {
	local image='my, café\ image,ro' directory='le répertoire, à moi'
	if ! as_user test -w /dev/fuse; then
		run_with_the_usual_fuse_device "${FUNCNAME[0]}"
		return
	fi
	as_user mkdir "$directory"
	as_user dffs mkfs "$image" --label 'été, 2' >/dev/null
	as_user dffs mount "$image" "$directory"
	as_user cp -r "$LICENCES" "$directory/licences"
	expect_exit 0 'été, 2' as_user dffs info "$directory"
	as_user dffs unmount "$directory"

	as_user chmod 0444 "$image"
	expect_exit 0 'write-protected' as_user dffs mount "$image" "$directory"
	as_user diff -r "$LICENCES" "$directory/licences"
	# Root has no access to a user's mount, and must still be able to wait for it.
	expect_equal "$(dffs unmount "$directory" 2>&1)" ''
}

test_the_helpers_follow_their_callers_conventions() {
	ln -s "$DFFS" mkfs.dffs
	ln -s "$DFFS" fsck.dffs
	ln -s "$DFFS" mount.dffs
	mkdir mnt
	./mkfs.dffs -L helper img >/dev/null
	expect_exit 0 clean ./fsck.dffs -p img
	./mount.dffs img mnt -f -o rw
	! is_mounted mnt || fail "-f mounted it"
	expect_exit 32 'does not exist' ./mount.dffs missing mnt
	expect_exit 1 'unknown mount option' ./mount.dffs img mnt -o nonsense
	./mount.dffs img mnt -n -o rw,noauto
	expect_equal "$(info_of mnt label)" helper
	dffs unmount mnt
}

run_tests "$@"
