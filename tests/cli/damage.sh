#!/bin/bash
# Damaged volumes, as fsck, mount and extract show them.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

readonly PAGE=264

# A volume with plain data, in which the middle of /dir/victim can be found.
new_volume() {
	mkdir -p tree/dir
	seq -f 'before %g' 2000 >tree/before
	seq -f 'victim %g' 2000 >tree/dir/victim
	seq -f 'later %g' 2000 >tree/later
	dffs mkfs img --chip at45db041d --compress none --from tree >/dev/null
}

# destroy_page_with TEXT: sets DESTROYED to the page's number.
destroy_page_with() {
	DESTROYED=$(($(offset_of img "$1") / PAGE))
	head -c "$PAGE" /dev/zero | poke img $((DESTROYED * PAGE))
}

test_a_flipped_bit_is_corrected_reported_and_repaired() {
	local offset
	new_volume
	offset=$(offset_of img 'victim 55.$')
	printf w | poke img "$offset"
	cp img before
	expect_exit 4 "^page $((offset / PAGE)): .*one bit has flipped" dffs fsck img
	cmp img before
	dffs extract img out 2>/dev/null
	diff -r tree out
	expect_exit 1 repaired dffs fsck img --repair
	expect_exit 0 clean dffs fsck img
	dffs extract img repaired
	diff -r tree repaired
}

test_lost_data_is_pinned_to_its_file() {
	new_volume
	destroy_page_with 'victim 55.$'
	cp img before
	expect_exit 4 '/dir/victim: data is lost' dffs fsck img
	expect_exit 4 "^page $DESTROYED: " dffs fsck img -n --repair

	start_daemon img mnt
	cmp tree/before mnt/before
	cmp tree/later mnt/later
	expect_exit 1 'Input/output error' cat mnt/dir/victim
	expect_equal "$(stat -c %s mnt/dir/victim)" "$(stat -c %s tree/dir/victim)" "its size"
	expect_exit 1 'Read-only' touch mnt/new
	grep -q 'turned read-only.*dffs fsck' daemon.log || fail "no warning"
	stop_daemon mnt
	cmp img before

	expect_exit 1 '/dir/victim' dffs fsck img --repair
	expect_exit 0 clean dffs fsck img
	start_daemon img mnt
	cmp tree/later mnt/later
	touch mnt/new
	finish
}

test_extract_leaves_out_a_damaged_file_unless_salvaging() {
	new_volume
	destroy_page_with 'victim 55.$'
	expect_exit 1 'cannot extract /dir/victim' dffs extract img out
	expect_equal "$(diff -r tree out || true)" 'Only in tree/dir: victim'
	expect_exit 1 '/dir/victim has zeros' dffs extract img salvaged --salvage
	cmp -n 4096 tree/dir/victim salvaged/dir/victim
	cmp -i 8192 tree/dir/victim salvaged/dir/victim
}

test_a_lost_change_refuses_to_mount_and_offers_salvage() {
	local name
	new_volume
	start_daemon img mnt
	mv mnt/dir/victim mnt/a-new-name
	sync mnt
	for name in {1..5}; do echo "$name" >"mnt/$name"; done
	stop_daemon mnt
	destroy_page_with a-new-name
	cp img before

	expect_exit 1 'the volume is damaged' dffs mount img mnt
	expect_exit 1 'dffs mount -o salvage' dffs extract img out
	expect_exit 4 "^page $DESTROYED: unreadable" dffs fsck img
	expect_exit 0 'an old version' dffs mount img mnt -o salvage
	cmp tree/later mnt/later
	expect_exit 1 'Read-only' touch mnt/new
	dffs unmount mnt
	cmp img before

	expect_exit 1 repaired dffs fsck img --repair
	start_daemon img mnt
	expect_equal "$(cat mnt/[1-5] | xargs)" '1 2 3 4 5'
	finish
}

test_a_page_gets_one_verdict() {
	mkdir tree
	seq -f 'victim %g' 1000 >tree/victim
	dffs mkfs img --chip at45db021d --from tree --compress none >/dev/null
	cp img replaced
	dffs put replaced - victim <<<new
	local at page
	at=$(offset_of img 'victim 155$') page=$((at / 264))
	head -c 8 /dev/zero | poke img "$at"
	head -c 8 /dev/zero | poke replaced "$at"
	expect_exit 4 '^img: 1 problem;' dffs fsck img
	expect_exit 4 "^page $page: /victim: data is lost" dffs fsck img
	expect_exit 4 "^page $page: unreadable, but it held nothing" dffs fsck replaced
	dffs extract img out --salvage 2>said && fail "extract succeeded"
	expect_equal "$(grep -c "page $page:" said)" 1 "the verdicts of extract"
}

run_tests "$@"
