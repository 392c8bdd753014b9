#!/bin/bash
# Real files and real programs, through the mount.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

test_licences_survive_a_remount() {
	new_mount --chip at45db041d
	cp -a "$LICENCES" mnt/licences
	cp -a "$LICENCES" expected
	remount
	diff -r "$LICENCES" mnt/licences
	expect_same_tree expected mnt/licences
	finish
}

test_every_kind_of_file_survives_a_remount() {
	sample_tree tree
	if is_root; then
		mknod tree/character c 240 70000
		mknod tree/block b 259 3
		chown 70000:80000 tree/empty
	fi
	new_mount --chip at45db041d --page-size 256
	cp -a tree mnt
	expect_same_tree tree mnt/tree
	remount
	expect_same_tree tree mnt/tree
	! is_root || expect_equal "$(stat -c %Hr:%Lr mnt/tree/character)" 240:70000
	finish
}

test_git() {
	need git
	export HOME=$TEST_DIR GIT_CONFIG_NOSYSTEM=1
	unset GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE
	new_mount
	git init -q mnt/repo
	cp -a "$LICENCES"/. mnt/repo
	git -C mnt/repo add .
	git -C mnt/repo -c user.name=test -c user.email=test@example.invalid commit -qm licences
	git -C mnt/repo gc -q
	remount
	git -C mnt/repo fsck --strict
	expect_equal "$(git -C mnt/repo status --porcelain)" ''
	git -C mnt/repo show HEAD:GPL-3 | cmp - "$LICENCES/GPL-3"
	finish
}

test_sqlite() {
	need sqlite3
	local journal
	new_mount
	for journal in delete wal; do
		sqlite3 "mnt/$journal.db" "pragma journal_mode = $journal;
			create table t(n integer primary key, data blob);
			insert into t select value, randomblob(100) from generate_series(1, 1000);
			update t set data = randomblob(50) where n % 3 = 0;
			delete from t where n > 900; vacuum;" >/dev/null
	done
	remount
	for journal in delete wal; do
		expect_equal "$(sqlite3 "mnt/$journal.db" \
			'pragma integrity_check; select count(*), sum(length(data)) from t' | xargs)" \
			'ok 900|75000'
	done
	finish
}

test_system_calls() {
	new_mount
	(cd mnt && "$SYSCALLS")
	finish
}

test_reads_of_awkward_lengths_are_exact() {
	local length
	random_file data 200000
	new_mount
	cp data mnt
	remount
	for length in 61 62 63 509 510 511 65535 65536 65537; do
		# Direct reads reach the daemon with the length that was asked for.
		cmp <(dd if=data bs="$length" skip=1 count=2 status=none) \
			<(dd if=mnt/data bs="$length" skip=1 count=2 iflag=direct status=none)
	done
	finish
}

test_truncate_gives_zeros_or_efbig() {
	new_mount --chip at45db021d
	echo abcdefgh >mnt/file
	truncate -s 3 mnt/file
	truncate -s 1000000 mnt/file
	truncate -s 3G mnt/huge
	expect_exit 1 'File too large' truncate -s 1T mnt/file
	expect_exit 1 'File too large' truncate -s 4G mnt/file
	expect_exit 1 'File too large' dd if=/dev/zero of=mnt/file bs=1 seek=8G count=1 conv=notrunc
	remount
	cmp mnt/file <(printf abc && head -c 999997 /dev/zero)
	cmp <(tail -c 5000 mnt/huge) <(head -c 5000 /dev/zero)
	finish
}

test_reading_writes_nothing() {
	dffs mkfs img --from "$LICENCES" >/dev/null
	start_daemon img mnt
	local before
	before=$(stat -c %x mnt mnt/GPL-3)
	diff -r "$LICENCES" mnt
	remount
	expect_equal "$(stat -c %x mnt mnt/GPL-3)" "$before" "the access times"
	finish
}

test_permissions_are_enforced_and_set_id_bits_cleared() {
	need_root
	new_mount
	echo secret >mnt/secret
	chmod 0600 mnt/secret
	setfattr -n trusted.note -v hidden mnt/secret
	expect_exit 1 'Permission denied' as_user cat mnt/secret
	expect_exit 1 'Permission denied' as_user touch mnt/new
	expect_equal "$(as_user getfattr -m - mnt/secret 2>&1)" '' "the names that a user sees"

	echo program | tee mnt/{written,truncated,given,marked,touched} >/dev/null
	chmod 6777 mnt/written mnt/truncated mnt/given
	chmod 2666 mnt/marked mnt/touched
	as_user sh -c 'echo more >>mnt/written; : >mnt/truncated; echo more >>mnt/marked'
	as_user touch mnt/touched
	chown 1 mnt/given
	remount
	expect_equal "$(stat -c %a:%s mnt/{written,truncated,given,marked,touched} | xargs)" \
		'777:13 777:0 777:8 666:13 2666:8'
	finish
}

run_tests "$@"
