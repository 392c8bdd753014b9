#!/bin/bash
# Parts of a chip, records for other programmers, and files on an attached chip.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

readonly SECTOR=$((128 * 264)) # of an AT45DB021D

# expect_at OFFSET FILE END: the chip holds FILE there, and is blank from there up to END.
expect_at() {
	local size
	size=$(stat -c %s "$2")
	cmp -i "$1:0" -n "$size" chip.img "$2"
	expect_equal "$(head -c "$3" chip.img | tail -c +$(($1 + size + 1)) | tr -d '\377' | wc -c)" 0 \
		"the bytes not erased"
}

test_other_tools_read_the_records_that_dump_writes() {
	local size
	need objcopy srec_cat
	for size in $((512 * 264)) $((4096 * 528)); do
		random_file flash.img "$size"
		chip dump flash.img out.HEX --force
		objcopy -I ihex -O binary out.HEX back
		cmp back flash.img
		chip dump flash.img - --format srec >out
		objcopy -I srec -O binary out back
		cmp back flash.img
	done
	chip dump flash.img out.hex --sectors 0b-1
	srec_cat out.hex -intel -o back -binary
	cmp -i $((8 * 528)) back <(head -c $((512 * 528)) flash.img)
	chip dump flash.img out.mot --sectors 0b-1
	srec_cmp out.mot out.hex -intel
	chip dump flash.img raw.hex --format raw
	cmp raw.hex flash.img
	expect_exit 2 'raw, ihex or srec' chip dump flash.img out --format elf
}

test_a_boot_loader_goes_beside_a_volume() {
	make_tree
	new_chip AT45DB021D
	dffs mkfs "$DEVICE" --sectors 2-7 --from tree
	cp chip.img before
	random_file long $((2 * SECTOR))
	random_file short 1001
	chip restore "$DEVICE" long --sectors 0-1
	chip dump "$DEVICE" - --sectors 0-1 | cmp - long
	expect_exit 1 'holds data, which' chip restore "$DEVICE" short --sectors 0-1
	expect_exit 0 'verified sectors 0a-1 of' chip restore "$DEVICE" short --sectors 0-1 --force
	expect_at 0 short $((2 * SECTOR))
	expect_exit 1 'those sectors hold 33792' chip restore "$DEVICE" long --sectors 1 --force
	expect_exit 1 'is empty' chip restore "$DEVICE" /dev/null --sectors 1 --force
	expect_exit 1 'a dffs volume in sectors 2-7' chip restore "$DEVICE" short --sectors 7
	cmp -i $((2 * SECTOR)) chip.img before
	standin check
}

test_where_a_file_goes_in_a_range() {
	local address
	need objcopy iconv
	new_chip AT45DB021D
	random_file data 1001
	for address in 0 0x08000000 $((3 * SECTOR)); do
		objcopy -I binary -O ihex --change-addresses "$address" data data.hex
		chip erase "$DEVICE" --force
		chip restore "$DEVICE" data.hex --sectors 3-4
		expect_at $((3 * SECTOR)) data $((8 * SECTOR))
	done
	expect_exit 1 'from address 18C00h' chip restore "$DEVICE" data.hex --sectors 5 --force
	chip restore "$DEVICE" data.hex --force
	expect_at $((3 * SECTOR)) data $((8 * SECTOR))

	iconv -t UTF-16 data.hex >wide.hex
	expect_exit 0 'in UTF-16: 0 pages' chip restore "$DEVICE" wide.hex --sectors 3

	gzip -k data
	chip restore "$DEVICE" data.gz --sectors 1
	expect_at "$SECTOR" data $((2 * SECTOR))
	chip restore "$DEVICE" data.gz --sectors 0 --raw
	expect_at 0 data.gz "$SECTOR"
	# A dump of that chip begins as gzip does, and is a dump all the same.
	cp chip.img whole
	scramble chip.img
	cp chip.img before
	chip restore "$DEVICE" whole --sectors 0 --force
	expect_at 0 data.gz "$SECTOR"
	cmp -i "$SECTOR" chip.img before
}

test_a_volume_goes_back_only_to_its_own_sectors() {
	make_tree
	new_chip AT45DB021D
	dffs mkfs "$DEVICE" --sectors 2-5 --from tree
	chip dump "$DEVICE" volume --sectors 2-5
	new_chip AT45DB021D
	expect_exit 1 'belongs in sectors 2-5' chip restore "$DEVICE" volume --sectors 4-7
	expect_untouched
	chip restore "$DEVICE" volume --sectors 2-5
	expect_tree "$DEVICE"
}

test_padded_pages_need_no_volume_if_the_padding_is_blank() {
	new_chip AT45DB011D
	scramble wanted
	perl -e '$/ = \264; print $_, "\xff" x 248 while <STDIN>' <wanted >padded
	chip restore "$DEVICE" padded
	cmp chip.img wanted
	printf x | dd of=padded bs=1 seek=1000 conv=notrunc status=none
	expect_exit 1 'has the size of an AT45DB021D' chip restore "$DEVICE" padded --force
}

test_fsck_finds_pages_out_of_place_on_a_chip() {
	make_tree
	dffs mkfs good --chip at45db021d --from tree
	{ head -c 9000 good && tail -c +9002 good && printf '\xff'; } >bad
	new_chip AT45DB021D
	chip restore "$DEVICE" bad --raw
	expect_exit 8 '1 byte has been dropped' dffs fsck "$DEVICE" --repair
	cmp chip.img bad
}

test_files_are_put_listed_read_and_removed_on_a_chip() {
	make_tree
	new_chip AT45DB021D
	dffs mkfs "$DEVICE"
	dffs put "$DEVICE" tree/.
	expect_tree "$DEVICE"
	dffs rm "$DEVICE" random empty
	expect_equal "$(dffs ls "$DEVICE" | xargs)" 'link sub'
	dffs cat "$DEVICE" link | cmp - tree/sub/text
	chip protect "$DEVICE"
	expect_exit 1 'protected' dffs put "$DEVICE" tree/random
	standin check
}

run_tests "$@"
