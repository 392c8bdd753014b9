#!/bin/bash
# dffs mkfs and its options.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

need jq

test_a_new_image_is_an_at45db161d() {
	expect_exit 0 'AT45DB161D with 528-byte pages' dffs mkfs img
	expect_equal "$(stat -c %s img)" $((4096 * 528))
	expect_equal "$(info_of img state)" clean
}

test_options_reach_the_volume() {
	dffs mkfs img --chip At45dB041d-SU --page-size 256 --label 'naïve, with spaces' \
		--compress NONE --rewrite-limit 10000 >/dev/null
	expect_equal "$(dffs info img --json |
		jq -c '[.chip, .page_size, .label, .compression, .rewrite_limit]')" \
		'["AT45DB041D",256,"naïve, with spaces","none",10000]'
}

test_an_ordering_code_with_binary_pages_gets_them() {
	expect_exit 0 '512-byte pages' dffs mkfs img --chip AT45DB161D-SU-SL954
	expect_exit 0 '512-byte pages' dffs mkfs img --chip AT45DB161D-SU --force
}

test_bad_values_leave_no_image() {
	expect_exit 2 "unknown chip 'w25q32'" dffs mkfs img --chip w25q32
	expect_exit 1 '528' dffs mkfs img --page-size 264
	expect_exit 2 'takes bytes' dffs mkfs img --page-size 512k
	expect_exit 2 'deflate or none' dffs mkfs img --compress zstd
	expect_exit 2 'limit is 255' dffs mkfs img --label "$(printf 'x%.0s' {1..256})"
	expect_exit 2 'rising range' dffs mkfs img --sectors 9-3
	expect_exit 1 'has sectors 0-15' dffs mkfs img --sectors 8-16
	expect_exit 1 'whole array' dffs mkfs img --chip at45db041 --sectors 0-0
	expect_exit 2 'from 4000 up' dffs mkfs img --rewrite-limit 10
	expect_exit 1 'only lower' dffs mkfs img --rewrite-limit 20000
	expect_exit 1 'no rewrite rule' dffs mkfs img --chip at25df021a --rewrite-limit 5000
	expect_exit 1 'No such file' dffs mkfs img --from missing
	SOURCE_DATE_EPOCH=yesterday expect_exit 1 SOURCE_DATE_EPOCH dffs mkfs img
	[[ ! -e img ]] || fail "an image was left"
}

test_a_volume_is_replaced_only_by_force() {
	dffs mkfs img --chip at45db041d --label old --from "$LICENCES" >/dev/null
	cp img before
	expect_exit 1 'holds a dffs volume; add --force' dffs mkfs img
	expect_exit 1 'never resizes' dffs mkfs img --force --chip at45db161d
	cmp img before
	dffs mkfs img --force --label new >/dev/null
	expect_equal "$(info_of img label) $(info_of img chip)" 'new AT45DB041D'
	dffs extract img out
	expect_equal "$(ls out)" ''
}

test_one_programmed_byte_is_enough_to_refuse() {
	blank_file img $((2048 * 264))
	printf '\xfe' | poke img $((2048 * 264 - 1))
	expect_exit 1 'add --force' dffs mkfs img
}

test_old_data_is_erased_from_every_page() {
	seq -f 'OLD-DATA %022g' $((2048 * 264 / 32)) >img
	dffs mkfs img --force >/dev/null
	expect_equal "$(grep -ac OLD-DATA img || true)" 0 "the count of old lines"
	expect_exit 0 clean dffs fsck img
}

test_a_tree_round_trips_on_every_chip() {
	local chip count=0
	sample_tree tree
	for chip in $(dffs mkfs img --chip none 2>&1 | grep -o 'AT[0-9A-Z]*' || true); do
		dffs mkfs "$chip.img" --chip "$chip" --from tree >/dev/null
		expect_equal "$(info_of "$chip.img" chip)" "$chip"
		dffs fsck "$chip.img" >/dev/null
		dffs extract "$chip.img" "$chip"
		expect_same_tree tree "$chip"
		((++count))
	done
	((count >= 15)) || fail "only $count chips are listed"
}

test_xattrs_and_holes_are_kept() {
	need setfattr
	sample_tree tree
	setfattr -n user.colour -v blue tree tree/second || skip "no xattrs in $TEST_DIR"
	dffs mkfs img --from tree >/dev/null
	dffs extract img out
	expect_equal "$(getfattr --only-values -n user.colour out out/deep/er/first)" blueblue
	(($(stat -c %b out/sparse) <= 64)) || fail "the holes were filled"
}

test_the_same_tree_gives_the_same_bytes() {
	local name
	mkdir one two
	for name in a b c d e; do seq 2000 | sed "s/$/$name/" >"one/$name"; done
	for name in e d c b a; do cp "one/$name" two; done
	truncate -s 100000 one/zeros
	head -c 100000 /dev/zero >two/zeros
	touch -d @1000 one/a two/a
	ln -s two link
	export SOURCE_DATE_EPOCH=1700000000
	dffs mkfs one.img --from one >/dev/null
	dffs mkfs two.img --from link >/dev/null
	cmp one.img two.img
	dffs extract one.img out
	expect_equal "$(stat -c %Y out/a out/b | xargs)" '1000 1700000000' "the times"
}

test_parts_of_two_reproducible_images_do_not_pass_for_one() {
	local name
	for name in one two; do
		mkdir "$name"
		random_file "$name/firmware" 100000
		SOURCE_DATE_EPOCH=1 dffs mkfs "$name.img" --chip at45db021d --from "$name" >/dev/null
	done
	head -c $((256 * 264)) two.img | poke one.img 0
	dffs fsck one.img >/dev/null 2>&1 && fail "the mixture is clean"
	dffs cat one.img firmware >/dev/null 2>&1 && fail "the mixture has the file"
	expect_exit 0 clean dffs fsck two.img
}

# packed PATTERN...: what is left of the tree.
packed() {
	dffs mkfs img --chip at45db011d --force --from tree "${@/#/--exclude=}" >/dev/null
	dffs ls img -R | xargs
}

test_exclude_takes_names_paths_and_directories() {
	mkdir -p tree/{a/b,b}
	touch tree/{x.o,a/{x.o,c},b/c} tree/c,d
	expect_equal "$(packed '*.o' c,d)" '/a /a/b /a/c /b /b/c'
	expect_equal "$(packed b/ c/ '*.o')" '/a /a/c /c,d'
	expect_equal "$(packed /b ./x.o '*/c')" '/a /a/b /a/x.o /c,d'
	expect_exit 2 'needs --from' dffs mkfs img --exclude x
}

# Holds mkfs up as it reads tree/dir/a, in the rehearsal and again for real.
test_a_directory_that_becomes_a_link_meanwhile_leads_nowhere() {
	local job
	need strace
	mkdir -p tree/dir private
	echo first >tree/dir/a
	echo public >tree/dir/file
	echo SECRET >private/file
	ASAN_OPTIONS=detect_leaks=0 strace -f -o trace -P "$PWD/tree/dir/a" -e trace=pread64 \
		-e inject=pread64:signal=STOP "$DFFS" mkfs img --chip at45db011d --from tree \
		--compress none >/dev/null &
	job=$!
	wait_until is_stopped 1
	kill -CONT "$(awk '{ print $1; exit }' trace)"
	wait_until is_stopped 2
	mv tree/dir moved
	ln -s ../private tree/dir
	kill -CONT "$(awk '{ print $1; exit }' trace)"
	wait "$job"
	expect_equal "$(dffs cat img dir/file)" public
}

is_stopped() {
	[[ $(grep -cs 'stopped by SIGSTOP' trace) == "$1" ]]
}

test_without_an_epoch_each_volume_has_its_own_id() {
	dffs mkfs one.img >/dev/null
	dffs mkfs two.img >/dev/null
	[[ $(info_of one.img volume_id) != $(info_of two.img volume_id) ]] || fail "the same ID"
}

test_a_tree_that_does_not_fit_is_measured_and_nothing_is_written() {
	local size=700000 over
	mkdir tree
	random_file tree/big "$size"
	dffs mkfs img --chip at45db041d --from "$LICENCES" >/dev/null
	cp img before
	expect_exit 1 'does not fit' dffs mkfs img --force --from tree
	cmp img before

	# The figure is right if that much less fits, to within 1% of the tree.
	over=$(dffs mkfs new --chip at45db041d --from tree 2>&1 | grep -Po 'by about \K\d+' || true)
	[[ ! -e new ]] || fail "an image was left"
	truncate -s $((size - over + size / 100)) tree/big
	expect_exit 1 'does not fit' dffs mkfs img --force --from tree
	truncate -s $((size - over - size / 100)) tree/big
	dffs mkfs img --force --from tree >/dev/null
}

test_a_tree_that_does_not_fit_has_its_largest_files_named() {
	local size
	mkdir -p tree/dir
	for size in 3 1 7 2 5 4 6; do random_file "tree/dir/$size" "${size}0000"; done
	ln tree/dir/7 tree/same
	dffs mkfs img --chip at45db011d --from tree 2>said && fail "it fitted"
	expect_equal "$(tail -n +3 said | xargs)" \
		'70,000 tree/dir/7 60,000 tree/dir/6 50,000 tree/dir/5 40,000 tree/dir/4 30,000 tree/dir/3'
}

test_a_file_that_cannot_be_read_leaves_the_device_alone() {
	mkdir tree
	echo secret >tree/secret
	chmod 0 tree/secret
	as_user dffs mkfs img >/dev/null
	cp img before
	expect_exit 1 'tree/secret: Permission denied' as_user dffs mkfs img --force --from tree
	cmp img before
}

test_a_file_past_the_size_limit_is_named() {
	mkdir tree
	truncate -s 5G tree/huge
	expect_exit 1 'tree/huge: a file can have at most' dffs mkfs img --from tree
}

test_the_image_is_left_out_of_its_own_tree() {
	echo hello >file
	expect_exit 0 'the image itself' dffs mkfs img --from .
	dffs extract img out
	expect_equal "$(ls out)" file
}

test_nothing_outside_the_sectors_is_written() {
	local sector=$((256 * 264)) round
	random_file img $((8 * sector))
	blank_file blank $((4 * sector))
	poke img $((2 * sector)) <blank
	cp img before
	expect_exit 1 'in those sectors; add --force' dffs mkfs img --sectors 1-5
	new_mount --sectors 2-5
	expect_equal "$(info_of mnt first_sector)-$(info_of mnt last_sector)" 2-5
	random_file data 100000
	for round in {1..12}; do cp data "mnt/$((round % 2))"; done
	remount
	cmp data mnt/0
	finish
	cmp -n $((2 * sector)) img before
	cmp -i $((6 * sector)) img before
	expect_exit 1 'outside those sectors' dffs mkfs img --sectors 6-7 --force
}

test_replacing_a_volume_on_a_shared_chip_says_what_else_would_go() {
	dffs mkfs img --chip at45db041d --sectors 2-6 >/dev/null
	expect_exit 1 'in sectors 2-6; add --force.*--sectors 2-6 to keep' dffs mkfs img
	printf LOADER | poke img 0
	printf SERIAL | poke img $((7 * 256 * 264))
	expect_exit 1 'other data in sectors 0, 7 that would be erased' dffs mkfs img
	expect_exit 1 'other data in sector 7 that' dffs mkfs img --sectors 1-7
	expect_exit 1 'give --sectors 2-6 --force' dffs mkfs img
	expect_equal "$(dffs mkfs img --sectors 2-6 --force 2>&1 >/dev/null)" ''
	expect_equal "$(grep -ao -e LOADER -e SERIAL img | xargs)" 'LOADER SERIAL'
	expect_exit 0 'warning: .*sectors 0, 7 is erased too' dffs mkfs img --force
}

test_blank_sectors_of_a_volume_are_not_taken_without_force() {
	dffs mkfs img >/dev/null
	expect_exit 1 'holds a dffs volume; add --force' dffs mkfs img --sectors 8-15
}

test_a_new_image_file_is_announced() {
	expect_exit 0 'the image file is new$' dffs mkfs img --chip at45db011d
	expect_exit 0 'bytes are free$' dffs mkfs img --force
	expect_exit 0 'warning: ft232h is now an image file, and no chip was written' \
		dffs mkfs ft232h --chip at45db011d
	expect_equal "$(dffs mkfs ft232h.img --chip at45db011d 2>&1 >/dev/null)" ''
}

run_tests "$@"
