#!/bin/bash
# dffs diff, dffs label, and mkfs --from with a volume, --all-root and --dereference.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

KINDS='[.differences[] | "\(.path) \(.kind)"] | join(", ")'

make_rich_tree() {
	need setfattr setfacl
	make_tree
	ln tree/random tree/sub/same
	mkfifo tree/fifo
	truncate -s 3G tree/sparse
	echo end >>tree/sparse
	setfattr -n user.colour -v red tree/empty
	setfacl -m u:1234:r tree/sub/text
	chmod 2750 tree/sub
}

test_a_volume_is_copied_whole_to_a_larger_chip() {
	local device
	make_rich_tree
	dffs mkfs small --chip at45db011d --from tree --label 'old one' --compress none --all-root >/dev/null
	new_chip AT45DB041D
	for device in "$DEVICE" large; do
		dffs mkfs "$device" --chip at45db041d --from small >/dev/null
		expect_result 0 '[.ok, .differences, .compared]' '[true,[],9]' diff small "$device" --attributes
		expect_result 0 '[.label, .compression]' '["old one","none"]' info "$device"
		expect_result 0 '[.entries[] | .uid, .gid] | unique' '[0]' ls -R "$device"
	done
	dffs mkfs back --chip at45db011d --from "$DEVICE" --label new --exclude sparse >/dev/null
	expect_equal "$(dffs label back)" new
	dffs extract back out >/dev/null
	diff -r --no-dereference -x fifo -x sparse tree out
	expect_equal "$(getfattr --only-values -n user.colour out/empty) $(stat -c %h out/random)" 'red 2'
	standin check
}

test_a_copy_keeps_a_lowered_rewrite_limit_on_the_same_part() {
	dffs mkfs old --chip at45db041d --rewrite-limit 10000 >/dev/null
	new_chip AT45DB041D
	dffs mkfs "$DEVICE" --from old >/dev/null
	expect_result 0 .rewrite_limit 10000 info "$DEVICE"
	dffs mkfs given --chip at45db041d --from old --rewrite-limit 15000 >/dev/null
	expect_result 0 .rewrite_limit 15000 info given
	dffs mkfs other --chip at45db041e --from old >/dev/null
	expect_result 0 .rewrite_limit 50000 info other
}

test_all_root_takes_files_from_their_owner() {
	mkdir tree
	touch tree/file
	((EUID)) || chown -R 1234:1234 tree
	dffs mkfs owned --chip at45db011d --from tree >/dev/null
	dffs mkfs copy --chip at45db011d --from owned >/dev/null
	dffs mkfs rooted --chip at45db011d --from owned --all-root >/dev/null
	expect_result 0 '.entries[0].uid' "$(stat -c %u tree/file)" ls copy
	expect_result 1 "$KINDS" '"/ owner, /file owner"' diff owned rooted --attributes
}

test_a_volume_that_cannot_be_copied_changes_nothing() {
	make_tree
	random_file tree/large 150000
	dffs mkfs img --chip at45db021d --from tree >/dev/null
	expect_exit 2 'names the device itself' dffs mkfs img --from ./img --force
	expect_exit 2 'needs a directory' dffs mkfs new --from img --dereference
	expect_result 1 .cause '"no_space"' mkfs new --chip at45db011d --from img
	expect_exit 1 'not an image' dffs mkfs new --from tree/random
	dd if=/dev/zero of=img bs=1 seek=$((264 * 100 + 50)) count=20 conv=notrunc status=none
	expect_exit 1 'cannot copy img/large|damaged' dffs mkfs new --from img
	expect_result 1 .cause '"damaged"' diff img tree
	[[ ! -e new ]] || fail "an image was left"
}

test_a_link_that_leaves_the_tree_is_warned_of_or_followed() {
	mkdir -p tree/sub outside
	echo far >outside/file
	ln -s ../../outside tree/sub/up
	ln -s "$PWD/outside/file" tree/absolute
	ln -s ../sub/./up/file tree/sub/inside
	expect_result 0 '[.warnings[] | split(" ")[0]]' '["tree/absolute","tree/sub/up"]' \
		mkfs img --chip at45db011d --from tree
	expect_result 0 .warnings '[]' mkfs img --from tree --dereference --force
	cp -rL tree followed
	dffs diff img followed
	ln -s .. tree/sub/loop
	expect_exit 1 'tree/sub/loop: it contains itself' dffs mkfs img --from tree --dereference --force
	ln -sfn nowhere tree/sub/loop
	expect_exit 1 'tree/sub/loop: No such file' dffs mkfs img --from tree --dereference --force
	dffs diff img followed
}

test_diff_names_each_kind_of_difference() {
	make_rich_tree
	new_chip AT45DB021D
	dffs mkfs "$DEVICE" --from tree >/dev/null
	standin set operations=0
	expect_equal "$(dffs diff "$DEVICE" tree --attributes)" ''
	dffs diff chip.img ./chip.img

	chmod 600 tree/empty
	setfattr -n user.colour -v tan tree/empty
	touch -d @5 tree/sub/text
	ln tree/fifo outside
	dffs diff tree "$DEVICE"
	expect_result 1 "$KINDS" '"/empty mode, /empty xattrs, /fifo links, /sub/text mtime"' \
		diff tree "$DEVICE" --attributes

	rm tree/fifo tree/sub/same tree/empty
	mkdir -p tree/empty $'tree/new\e/deep'
	ln -sfn elsewhere tree/link
	printf x | dd of=tree/sparse bs=1 seek=70000 conv=notrunc status=none
	echo more >>tree/sub/text
	expect_result 1 "[.cause, ($KINDS), [.differences[].offset | values]]" \
		'["differs","/empty type, /fifo only_in_a, /link target, /new\\x1b only_in_b, /sparse data, /sub/same only_in_a, /sub/text data",[70000,23893]]' \
		diff "$DEVICE" tree
	expect_exit 1 '^/new\\x1b: only in tree$' dffs diff "$DEVICE" tree
	expect_result 1 "$KINDS" '"/fifo only_in_a"' diff "$DEVICE" tree --exclude '[elns]*'
	expect_result 1 .cause '"bad_input"' diff "$DEVICE" missing
	expect_result 2 .cause '"usage"' diff "$DEVICE"
	expect_equal "$(standin get operations)" 0
	standin set miso=high
	expect_result 1 .cause '"no_chip"' diff "$DEVICE" tree
}

test_the_label_changes_and_nothing_else_does() {
	local device long
	printf -v long %0255d 7
	make_tree
	new_chip AT45DB011D
	for device in "$DEVICE" img; do
		dffs mkfs "$device" --chip at45db011d --from tree --label first >/dev/null
		expect_equal "$(dffs label "$device")" first
		expect_result 0 .label '"a/b \\x1b"' label "$device" $'a/b \e'
		expect_equal "$(dffs label "$device")" 'a/b \x1b'
		dffs label "$device" "$long"
		expect_result 0 .label "\"$long\"" info "$device"
		dffs fsck "$device" >/dev/null
		dffs label "$device" --clear
		expect_result 0 .label '""' label "$device"
		dffs diff "$device" tree --attributes
	done
	standin check

	# The cleaner must carry the newest label along.
	dffs label img kept
	for _ in {1..12}; do
		dffs put img tree/random
	done
	expect_equal "$(dffs label img)" kept
	dffs fsck img >/dev/null
	expect_exit 2 'has 256 bytes' dffs label img "x$long"
	expect_exit 2 'not both' dffs label img text --clear
	expect_exit 1 'unmount it' dffs label tree text
	dffs chip dump img img.hex 2>/dev/null
	expect_result 1 .cause '"bad_image"' label img.hex text
}

run_tests "$@"
