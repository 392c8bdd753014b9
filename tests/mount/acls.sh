#!/bin/bash
# Access control lists, held against those of the filesystem that has the test's directory.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/../cli/trees.sh"

need setfacl getfacl

need_reference() {
	mkdir reference
	setfacl -m u:1:r reference 2>/dev/null || skip "the test's directory has no access lists"
	setfacl -b reference
}

lists_in() (
	cd "$1" || exit
	find . -mindepth 1 ! -type l -print0 | sort -z | xargs -0 getfacl --numeric
	find . -mindepth 1 -printf '%p %M\n' | sort
)

expect_same_lists() {
	diff <(lists_in "$1") <(lists_in "$2") >&2 || fail "$2 differs from $1"
}

exercise() (
	cd "$1" || exit
	umask 027
	mkdir named minimal none
	setfacl -m d:u:70000:rwx,d:g:5:r-x,d:o::r--,u:3:r-x named
	setfacl -m d:u::rwx,d:g::rwx,d:o::--x minimal
	for parent in named minimal none; do
		mkdir -p "$parent/deep/er"
		mkdir -m 710 "$parent/narrow"
		mkfifo "$parent/fifo"
		ln -s fifo "$parent/link"
		touch "$parent"/{file,changed,masked,stripped,flattened} "$parent/deep/er/file"
		chmod 4751 "$parent/changed"
		setfacl -m u:9:rwx,m::r-- "$parent/masked"
		setfacl -b "$parent/stripped"
		setfacl --set u::r,g::w,o::x "$parent/flattened"
		setfacl -k "$parent/deep"
		touch "$parent/deep/late"
	done
)

test_inheritance_and_modes_are_as_on_a_disk_even_after_a_cut() {
	need_reference
	new_mount
	exercise reference
	exercise mnt
	expect_same_lists reference mnt
	expect_equal "$(getfattr -m - mnt/named/flattened mnt/minimal/file)" '' "the stored lists"
	kill_daemon mnt
	start_daemon img mnt
	expect_same_lists reference mnt
	finish
	dffs extract img out
	expect_same_lists reference out
}

test_cp_and_rsync_keep_lists() {
	need rsync
	need_reference
	exercise reference
	new_mount
	cp -a reference mnt/copied
	rsync -aA reference/ mnt/synced
	expect_same_lists reference mnt/copied
	expect_same_lists reference mnt/synced
	finish
}

test_a_list_is_enforced_and_chmod_masks_it() {
	need_root
	new_mount
	echo secret >mnt/file
	chmod 600 mnt/file
	expect_exit 1 'Permission denied' as_user cat mnt/file
	setfacl -m u:65534:r mnt/file
	expect_equal "$(as_user cat mnt/file)" secret
	chmod g-r mnt/file
	expect_exit 1 'Permission denied' as_user cat mnt/file
	finish
}

test_only_the_group_keeps_the_set_group_id_bit() {
	need_root
	new_mount
	touch mnt/{outside,inside}
	chown 65534:7 mnt/{outside,inside}
	chmod 2755 mnt/{outside,inside}
	as_user setfacl -m u:1:r mnt/outside
	setpriv --reuid 65534 --regid 65534 --groups 6,7 setfacl -m u:1:r mnt/inside
	expect_equal "$(stat -c %a mnt/{outside,inside} | xargs)" '755 2755'
	finish
}

test_a_directory_that_cannot_hold_its_lists_is_not_made() {
	new_mount
	mkdir mnt/parent
	setfacl -m "$(seq -s , -f d:u:%g:r 300)" mnt/parent
	touch mnt/parent/file
	expect_exit 1 'No space left' mkdir mnt/parent/directory
	expect_equal "$(ls mnt/parent)" file
	finish
}

run_tests "$@"
