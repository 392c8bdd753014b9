#!/bin/bash
# dffs chip dump, restore and erase.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

# poke FILE OFFSET: changes one byte.
poke() {
	local byte
	byte=$(od -An -tu1 -j "$2" -N 1 "$1")
	printf %b "\\0$(printf %o $((byte ^ 1)))" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# blank FILE OFFSET LENGTH
blank() {
	head -c "$3" /dev/zero | tr '\0' '\377' |
		dd of="$1" bs=64K seek="$2" oflag=seek_bytes conv=notrunc status=none
}

test_restore_and_dump_round_trip_on_each_kind_of_chip() {
	local kind
	for kind in AT45DB041 AT45DB021D 'AT45DB041D page-size=256' AT25DF021A AT45DB161E; do
		# shellcheck disable=SC2086
		new_chip $kind timing=varying
		scramble chip.img
		scramble wanted
		blank wanted 5000 20000
		chip restore "$DEVICE" wanted --force
		cmp chip.img wanted
		chip dump "$DEVICE" dumped --force
		cmp dumped wanted
		standin check
	done
}

test_replacing_a_whole_chip_meets_its_time() {
	local name target ms
	for name in AT45DB041D:13000 AT45DB161D:38000; do
		target=${name#*:} name=${name%:*}
		new_chip "$name"
		scramble chip.img
		scramble wanted
		chip restore "$DEVICE" wanted --force
		cmp chip.img wanted
		standin check
		ms=$(($(standin get time-ns) / 1000000))
		echo "$name: $ms ms of device time"
		((ms <= target)) || fail "that is over $target ms"
	done
}

test_restore_skips_sectors_that_match_and_renews_the_others_whole() {
	new_chip AT45DB041D
	scramble chip.img
	cp chip.img wanted
	expect_exit 0 '0 pages written, 2,048 already' chip restore "$DEVICE" wanted
	expect_untouched
	poke wanted $((512 * 264 - 1))
	expect_exit 0 '256 pages written, 1,792 already' chip restore "$DEVICE" wanted --force
	expect_equal "$(standin get erased programmed)" '256 256'
	cmp chip.img wanted
	expect_exit 0 '2,048 pages written' chip restore "$DEVICE" wanted --force --all

	new_chip AT25DF021A
	cp chip.img wanted
	poke wanted 100000
	chip restore "$DEVICE" wanted
	expect_equal "$(standin get erased programmed)" '16 1'
}

test_noise_changes_no_byte_and_causes_no_write() {
	new_chip AT45DB041D
	scramble chip.img
	standin set bit-error-interval=2000
	chip dump "$DEVICE,speed=10M" dumped
	cmp dumped chip.img
	chip restore "$DEVICE,speed=10M" dumped
	expect_untouched
	(($(standin get bit-errors) > 1000))
}

test_restore_asks_before_it_destroys_data() {
	new_chip AT45DB021D
	scramble wanted
	poke chip.img 200000
	expect_exit 1 'holds data.*add --force' chip restore "$DEVICE" wanted
	expect_exit 1 'not confirmed' on_terminal yes restore "$DEVICE" wanted
	expect_untouched
	expect_exit 0 'Writing \[#{24}\] 100%' on_terminal restore restore "$DEVICE" wanted
	cmp chip.img wanted
}

test_a_volume_is_dumped_mounted_as_an_image_and_restored_only_to_its_own_kind() {
	make_tree
	new_chip AT45DB041D
	dffs mkfs "$DEVICE" --from tree
	chip dump "$DEVICE" dumped
	expect_tree dumped
	new_chip AT45DB041E
	expect_exit 1 'AT45DB041D.*AT45DB041E' chip restore "$DEVICE" dumped --force
	expect_untouched
	new_chip AT45DB041D
	chip restore "$DEVICE" dumped
	dffs fsck "$DEVICE"
	expect_tree "$DEVICE"
}

test_every_transport_carries_the_commands() {
	local transport
	for transport in spidev pty tcp; do
		connect_blank "$transport" chip=AT45DB011D limit=200
		scramble wanted
		chip restore "$DEVICE" wanted
		chip dump "$DEVICE" - | cmp - wanted
		expect_exit 0 'sectors: 2$' chip protect "$DEVICE" --sectors 2
		expect_exit 0 '^Serial ' chip probe "$DEVICE"
		standin check
	done
	standin set limit=64
	expect_exit 1 'longer transfer' chip otp "$DEVICE"
	stop_programmer
}

test_there_is_no_progress_bar_in_a_log() {
	new_chip AT45DB021D
	expect_equal "$(chip dump "$DEVICE" dumped 2>&1)" 'Dumped the AT45DB021D, 270,336 bytes, to dumped'
}

test_restore_names_what_is_wrong_with_a_file() {
	new_chip AT45DB041D
	scramble good
	head -c 524288 good >binary
	head -c 2162688 /dev/zero >larger
	head -c 500000 good >short
	cat good short >padded
	: >empty

	expect_exit 1 '041D with 256-byte pages.*041D with 264-byte' chip restore "$DEVICE" binary --force
	expect_exit 1 'AT45DB161D.*AT45DB041D' chip restore "$DEVICE" larger --force
	expect_exit 1 'cut short' chip restore "$DEVICE" short --force
	expect_exit 1 'padded' chip restore "$DEVICE" padded --force
	expect_exit 1 'empty' chip restore "$DEVICE" empty --force
	expect_exit 1 'No such file' chip restore "$DEVICE" missing --force
	expect_exit 1 'Is a directory' chip restore "$DEVICE" . --force
	expect_exit 1 'too large' chip restore "$DEVICE" /dev/zero --force
	expect_untouched
}

test_a_protected_sector_is_refused_before_anything_is_written() {
	new_chip AT45DB041D
	cp chip.img blank.img
	scramble wanted
	chip protect "$DEVICE" --sectors 7
	expect_exit 1 'page 1792 is in a protected' chip restore "$DEVICE" wanted
	expect_exit 1 'page 1792 is in a protected' chip erase "$DEVICE"
	expect_untouched
	blank wanted $((1792 * 264)) $((256 * 264))
	chip restore "$DEVICE" wanted
	cmp chip.img wanted

	new_chip AT45DB041 write-protect=1
	expect_exit 1 'page 0 is in a protected' chip restore "$DEVICE" wanted
	cmp chip.img blank.img
}

test_erase_clears_exactly_the_sectors_named() {
	new_chip AT45DB041D
	cp chip.img blank.img
	scramble chip.img
	cp chip.img wanted
	expect_exit 1 'holds data.*add --force' chip erase "$DEVICE"
	expect_untouched
	expect_exit 0 'sectors 0b-1 of' on_terminal erase erase "$DEVICE" --sectors 0B-1
	blank wanted $((8 * 264)) $((504 * 264))
	cmp chip.img wanted
	chip erase "$DEVICE" --force
	cmp chip.img blank.img
	standin check
}

test_sectors_that_the_chip_lacks_are_refused() {
	local sectors
	new_chip AT45DB041D
	for sectors in 8 3-2 0b-0a 1a -1 1- 1-2-3 '' ' 1' 1,2 99999999999999999999; do
		expect_exit 2 'has sectors 0a-7' chip erase "$DEVICE" --force "--sectors=$sectors"
	done
	expect_untouched
}

has_begun() {
	(($(standin get programmed) > 0))
}

test_ctrl_c_stops_between_operations_and_a_second_run_finishes() {
	local job status=0
	# Polling through the longest times makes this take seconds.
	new_chip AT45DB641E timing=maximum
	scramble wanted
	env --default-signal=INT "$DFFS" chip restore "$DEVICE" wanted 2>log &
	job=$!
	wait_until has_begun
	kill -INT "$job"
	wait "$job" || status=$?
	expect_equal "$status" 130 "the exit status"
	grep -q 'interrupted; the chip is partly changed' log
	expect_equal "$(standin get driven-pins)" 0 "the pins still driven"
	standin set timing=typical
	chip restore "$DEVICE" wanted --force
	cmp chip.img wanted
	standin check
}

test_the_advice_after_a_cut_finishes_the_restore() {
	local transfers
	new_chip AT45DB021D
	scramble wanted
	chip restore "$DEVICE" wanted
	transfers=$(standin get transfers)
	new_chip AT45DB021D
	standin set mishap=unplug mishap-at=$((transfers / 2))
	expect_exit 1 'run the command again, with --force, to finish' chip restore "$DEVICE" wanted
	standin plug
	expect_exit 1 'add --force' chip restore "$DEVICE" wanted
	chip restore "$DEVICE" wanted --force
	cmp chip.img wanted
}

test_a_put_that_the_chip_ignores_is_not_called_lost_data() {
	new_chip AT45DB021D
	dffs mkfs "$DEVICE"
	random_file data 30000
	standin set sag-ns=4000000000
	dffs put "$DEVICE" data 2>said && fail "put succeeded"
	grep -q 'cannot put data: .*ignores writes' said || fail "$(cat said)"
	expect_equal "$(grep -c salvage said || true)" 0 "the advice to salvage"
}

test_an_unplugged_adapter_leaves_no_dump_and_spares_the_old_one() {
	new_chip AT45DB161D
	mkdir out
	echo old >out/dumped
	standin set mishap=unplug mishap-at=300
	expect_exit 1 'cannot read' chip dump "$DEVICE" out/dumped --force
	expect_equal "$(ls -A out) $(cat out/dumped)" 'dumped old'
}

test_dump_replaces_a_file_only_when_forced_and_never_its_own_image() {
	head -c 540672 /dev/urandom >flash.img
	echo old >dumped
	chmod 600 dumped
	ln -s dumped link
	expect_exit 1 'exists.*--force' chip dump flash.img link
	expect_exit 1 'in use' chip dump flash.img flash.img --force
	expect_exit 1 'No such file' chip dump flash.img nowhere/dumped
	expect_exit 1 'Is a directory' chip dump flash.img . --force
	expect_exit 1 'is a terminal' on_terminal '' dump flash.img -
	expect_exit 1 'No space' chip dump flash.img /dev/full
	chip dump flash.img link --force
	cmp flash.img dumped
	expect_equal "$(stat -c %a dumped) $(readlink link)" '600 dumped'
}

test_images_and_pipes_work_too() {
	head -c 540672 /dev/urandom >from.img
	head -c 540672 /dev/urandom >to.img
	dffs chip dump from.img - | dffs chip restore to.img - --force
	cmp from.img to.img
	chip erase to.img --force
	expect_equal "$(tr -d '\377' <to.img | wc -c)" 0 "the bytes not erased"
}

run_tests "$@"
