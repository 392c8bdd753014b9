#!/bin/bash
# What a production station uses: chip verify, --merge, --skip-blank and --json.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

# write_at FILE OFFSET TEXT
write_at() {
	printf %b "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# expect_cause STATUS CAUSE ARGUMENTS...
expect_cause() {
	expect_result "$1" '[.ok, .cause, (.message | length > 0)]' "[false,\"$2\",true]" "${@:3}"
}

# "AB" at 100h, FFh at 102h, and "CD" at 11000h, with all between them left out.
make_patch() {
	printf '%s\n' :030100004142FF7A :020000040001F9 :02100000434467 :00000001FF >patch.hex
}

test_verify_says_where_a_chip_or_an_image_differs_and_writes_nothing() {
	local device
	new_chip AT45DB021D
	scramble chip.img
	write_at chip.img 1000 aa
	write_at chip.img 1056 a
	write_at chip.img 270335 a
	cp chip.img wanted
	cp chip.img image
	expect_exit 0 'matches wanted: 1,024 pages' chip verify "$DEVICE" wanted
	write_at wanted 1000 bc
	write_at wanted 1056 b
	write_at wanted 270335 z
	for device in "$DEVICE" image; do
		expect_exit 1 '^pages 3-4: 3 bytes differ; address 3E8h holds 61h, and the file has 62h' \
			chip verify "$device" wanted
		expect_result 1 '[.cause, .pages_differing, .bytes_differing, .differences[1][]]' \
			'["differs",3,4,1023,1023,1,270335,97,122]' chip verify "$device" wanted
		expect_result 0 '[.ok, .cause, .pages_compared]' '[true,null,768]' \
			chip verify "$device" wanted --sectors 1-6
	done
	expect_untouched
	cmp chip.img image
}

test_merge_keeps_what_the_file_leaves_out_and_renews_whole_sectors() {
	local device
	make_patch
	new_chip AT45DB021D
	scramble chip.img
	write_at chip.img 256 xyz
	cp chip.img image
	cp chip.img wanted
	write_at wanted 256 'AB\0377'
	write_at wanted $((0x11000)) CD
	for device in "$DEVICE" image; do
		expect_cause 1 differs chip verify "$device" patch.hex --merge
		expect_cause 1 holds_data chip restore "$device" patch.hex --merge
		expect_result 0 '[.pages_written, .pages_skipped]' '[256,768]' \
			chip restore "$device" patch.hex --merge --force
		expect_result 0 .pages_compared 2 chip verify "$device" patch.hex --merge
		expect_cause 1 differs chip verify "$device" patch.hex
	done
	cmp image wanted
	cmp chip.img wanted
	expect_equal "$(standin get erased programmed)" '256 256'
	echo -n short >short
	chip restore "$DEVICE" short --merge --sectors 4-5 --force --all
	write_at wanted $((512 * 264)) short
	cmp chip.img wanted
	expect_equal "$(standin get erased)" 384
	standin check
}

test_merge_fills_blank_bytes_unasked_but_not_in_a_volume() {
	make_patch
	dffs mkfs image --chip at45db021d --sectors 3-7 >/dev/null
	chip restore image patch.hex --merge
	dffs fsck image
	dffs mkfs whole --chip at45db021d >/dev/null
	expect_exit 1 'a dffs volume in sectors' chip restore whole patch.hex --merge
}

has_erased() {
	(($(standin get erased) > 0))
}

# A quick host may finish before the signal comes, and then too nothing may be lost.
test_ctrl_c_in_a_merge_loses_none_of_the_kept_bytes() {
	local job status=0
	new_chip AT45DB041D lag-ms=1
	scramble chip.img
	cp chip.img before
	printf '@%X\n00\n' $(seq 0 67584 200000) >patch.txt
	echo q >>patch.txt
	env --default-signal=INT "$DFFS" chip restore "$DEVICE" patch.txt --merge --force --all --json \
		>result 2>log &
	job=$!
	wait_until has_erased
	kill -INT "$job" 2>/dev/null || true
	wait "$job" || status=$?
	[[ $status == 0 ]] || grep -Eq '"cause": "interrupted"|"ok": true' result
	expect_equal "$(awk '($1 - 1) % 67584' <(cmp -l before chip.img || true) | wc -l)" 0 "the bytes lost"
}

test_a_dump_without_blank_records_restores_the_same_bytes() {
	local format
	make_tree
	dffs mkfs volume --chip at45db021d --from tree >/dev/null
	new_chip AT45DB021D
	cp chip.img blank
	for format in ihex srec; do
		chip dump volume full --format $format --force
		expect_result 0 '[.chip, .bytes]' '["AT45DB021D",270336]' \
			chip dump volume sparse --format $format --skip-blank --force
		(($(stat -c %s sparse) * 4 < $(stat -c %s full))) || fail "$format is not smaller"
		expect_tree sparse
		# The blank pages of a volume are part of it, even in a merge.
		scramble chip.img
		chip restore "$DEVICE" sparse --merge --force
		cmp chip.img volume
		chip dump blank nothing --format $format --skip-blank --force
		chip restore "$DEVICE" nothing --force
		cmp chip.img blank
	done
	expect_cause 2 usage chip dump volume out.img --skip-blank
	expect_cause 2 usage chip dump volume -
	expect_cause 2 usage chip dump volume /proc/self/fd/1
	expect_cause 1 bad_output chip dump volume full
}

test_restoring_over_a_volume_warns_that_its_wear_is_forgotten() {
	dffs mkfs new --chip at45db021d >/dev/null
	new_chip AT45DB021D
	expect_result 0 .warnings '[]' chip restore "$DEVICE" new --force --all
	expect_result 0 .warnings '[]' chip restore "$DEVICE" new --force
	dffs put "$DEVICE" - name <<<used
	expect_exit 0 'forgets.*erase counts.*mkfs DEVICE --from FILE' chip restore "$DEVICE" new --force
	expect_result 0 '.warnings | length' 1 chip restore "$DEVICE" new --force --all
}

test_a_failure_tells_the_fixture_from_the_unit() {
	local command
	dffs mkfs volume --chip at45db021d >/dev/null
	dffs mkfs binary --chip at45db021d --page-size 256 >/dev/null
	dffs mkfs larger --chip at45db041d >/dev/null
	for command in 'chip restore @ volume' 'chip verify @ volume' 'chip dump @ out' 'chip erase @' 'mkfs @' \
		'chip probe @' 'chip test @' 'label @' 'label @ new' 'diff @ volume' 'mkfs copy --from @' \
		'forecast --from @'; do
		new_chip AT45DB021D miso=high
		# shellcheck disable=SC2086
		expect_cause 1 no_chip ${command/@/$DEVICE}
		standin set unplugged=1
		# shellcheck disable=SC2086
		expect_cause 1 no_adapter ${command/@/$DEVICE}
	done
	expect_cause 8 no_adapter fsck "$DEVICE"

	new_chip AT45DB021D
	expect_cause 8 no_volume fsck "$DEVICE"
	expect_cause 1 no_volume label "$DEVICE" new
	expect_cause 1 holds_data chip test "$DEVICE" --sectors 1
	expect_cause 1 wrong_page_size chip restore "$DEVICE" binary
	expect_cause 1 wrong_page_size mkfs "$DEVICE" --page-size 256
	expect_cause 1 wrong_chip chip verify "$DEVICE" larger
	expect_cause 1 bad_input chip restore "$DEVICE" missing
	expect_cause 1 bad_image chip verify missing volume
	expect_cause 1 wrong_page_size chip verify volume binary
	expect_cause 1 wrong_chip chip restore volume larger --force
	expect_cause 1 holds_data chip erase volume
	expect_result 0 .pages_erased 2048 chip erase larger --force
	expect_cause 2 usage chip erase --wrong "$DEVICE"
	expect_untouched
	expect_result 0 .pages_erased 128 chip erase "$DEVICE" --sectors 1
	chip protect "$DEVICE" --sectors 1
	expect_result 1 '[.cause, .page]' '["protected",128]' chip erase "$DEVICE"

	new_chip AT45DB021D bad-page-300=1
	scramble data
	expect_result 1 '[.cause, .page]' '["bad_page",300]' chip restore "$DEVICE" data --all
	expect_result 1 '[.cause, .page]' '["bad_page",300]' chip test "$DEVICE" --sectors 2 --force
	new_chip AT45DB021D bit-error-interval=50
	expect_cause 1 bad_link chip test "$DEVICE"
	expect_cause 1 bad_link chip verify "$DEVICE" volume
	new_chip AT45DB021D stuck-busy=1
	expect_cause 1 chip_stuck chip erase "$DEVICE"
	new_chip AT45DB021D
	expect_result 0 '[.ok, .bytes]' '[true,270336]' chip dump "$DEVICE" out
	new_chip AT45DB021D mishap=unplug "mishap-at=$(($(standin get transfers) - 20))"
	expect_cause 1 adapter_lost chip dump "$DEVICE" out --force
}

test_mkfs_does_not_pass_over_a_dead_page_in_silence() {
	mkdir tree
	random_file tree/large 100000
	new_chip AT45DB021D
	expect_result 0 '[.retired_segments, .warnings]' '[0,[]]' mkfs "$DEVICE" --from tree
	new_chip AT45DB021D bad-page-300=1
	expect_result 0 '[.retired_segments, (.warnings[] | test("leaves out 1 of its 32"))]' '[1,true]' \
		mkfs "$DEVICE" --from tree
	dffs diff "$DEVICE" tree
}

test_mkfs_and_fsck_give_their_results_as_json() {
	local device
	make_tree
	new_chip AT45DB021D
	for device in "$DEVICE" image; do
		expect_result 0 '[.ok, .chip, .page_size, .label, .inodes]' '[true,"AT45DB021D",264,"a\"b",6]' \
			mkfs "$device" --chip at45db021d --from tree --label 'a"b'
		expect_result 0 '[.state, .findings]' '["clean",[]]' fsck "$device"
		expect_cause 1 holds_data mkfs "$device"
	done
	write_at image $((264 * 20 + 100)) damaged
	expect_result 4 '[.ok, .cause, .state, (.findings | length > 0)]' '[false,"damaged","damaged",true]' \
		fsck image
	expect_result 1 '[.ok, .cause, .state]' '[true,null,"repaired"]' fsck image --repair
	expect_cause 16 usage fsck
	random_file tree/large 300000
	expect_cause 1 no_space mkfs image --from tree --force
	expect_cause 1 bad_input mkfs image --from missing --force
}

run_tests "$@"
