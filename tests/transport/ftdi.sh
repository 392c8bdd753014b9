#!/bin/bash
# Choosing an FTDI adapter and its clock, and what is said when something is wrong.
source "$(dirname "$0")/lib.sh"

RULES=$(realpath "$(dirname "$0")/../../flashio/transport/60-dffs.rules")

# Before any name that a real adapter could answer to.
connect_alone() {
	connect_blank ftdi
	dffs chip list | grep ftdi:serial=STANDIN >/dev/null || fail "the stand-in is not loaded"
	connect_blank ftdi "$@"
}

# add_adapter NAME [KEY=VALUE...]
add_adapter() {
	"$STANDIN" new "$1.img" "${@:2}"
	DFFS_STANDINS+=:$PWD/$1.img
}

# finds DEVICE PATTERN, and refuses DEVICE PATTERN
finds() {
	expect_exit 0 "$2" dffs chip probe "$1"
}

refuses() {
	expect_exit 1 "$2" dffs chip probe "$1"
}

test_plain_ftdi_takes_the_only_suitable_adapter() {
	connect_alone
	add_adapter uart type=232r serial=UART
	finds ftdi 'FT232H STANDIN port A at 30 MHz'
	expect_equal "$("$STANDIN" get uart.img transfers)" 0
	refuses ftdi:serial=UART 'no MPSSE engine'
}

test_no_adapter() {
	connect_alone
	refuses ftdi:type=4232h "no adapter fits; 'dffs chip list'"
	refuses ftdi:serial=OTHER 'no adapter fits'
	DFFS_STANDINS='' refuses ftdi 'no FTDI adapter found; check the cable'
}

test_several_adapters_are_listed_and_each_name_selects_one() {
	connect_alone
	add_adapter dual type=2232h serial=DUAL chip=AT45DB021D
	add_adapter old type=2232d serial= chip=AT25DF021A
	add_adapter odd type=4232h serial=$'a,b\e[2J' chip=AT45DB161D
	refuses ftdi 'more than one adapter'
	refuses ftdi 'ftdi:serial=DUAL +FT2232H 0403:6010'
	refuses ftdi 'ftdi:usb=1:6 +FT2232D 0403:6010'
	refuses ftdi 'ftdi:usb=1:7 +FT4232H'
	refuses ftdi:id=0403:6010 'more than one adapter'
	expect_equal "$(standin get transfers kernel-driver)" '0 1'

	finds ftdi:serial=dual AT45DB021D
	finds ftdi:usb=1:6 AT25DF021A
	finds ftdi:type=2232d AT25DF021A
	finds ftdi:id=0403:6014 AT45DB041D
	finds ftdi:type=FT4232H 'a,b\\x1b\[2J'
}

test_ports() {
	connect_alone type=2232h port=B
	finds ftdi:port=b 'port B'
	refuses ftdi 'no chip answers'
	connect_alone type=2232d
	refuses ftdi:port=B 'only on port A'
}

test_boards_with_a_buffer_to_enable() {
	connect_alone type=2232d product=0xcff8
	finds ftdi AT45DB041D
	refuses ftdi:pins=18/1b 'no chip answers'
	connect_alone type=2232h vendor=0x15ba product=0x2b enable-low=0x10
	finds ftdi AT45DB041D

	connect_alone type=2232h enable-low=0x10
	refuses ftdi 'no chip answers'
	finds ftdi:pins=busblaster AT45DB041D

	connect_alone vendor=0x1234 product=0x5678 enable-high=0x20 enable-low=0x40
	refuses ftdi 'id=VID:PID'
	finds ftdi:id=1234:5678,pins=28/6b AT45DB041D
	standin check
}

test_every_board_in_the_udev_rules_is_known() {
	local vendor products product count=0
	connect_alone
	while read -r vendor products; do
		for product in ${products//|/ }; do
			standin set "vendor=0x$vendor" "product=0x$product"
			expect_exit 0 "(STANDIN|ch341a|ch347).* $vendor:$product" dffs chip list
			count=$((count + 1))
		done
	done < <(sed -n 's/.*idVendor}=="\([^"]*\)".*idProduct}=="\([^"]*\)".*/\1 \2/p' "$RULES")
	expect_equal "$count" 20 "the number of boards"
}

test_the_hp_and_ha_parts() {
	local row name type product release
	for row in 232HP:232h:6045:3300 233HP:232h:6044:3200 2232HP:2232h:6042:3000 \
		2233HP:2232h:6040:2800 4232HP:4232h:6043:3100 4233HP:4232h:6041:2900 \
		4232HA:4232h:6048:3600; do
		IFS=: read -r name type product release <<<"$row"
		connect_alone "type=$type" "product=0x$product" "release=0x$release"
		finds "ftdi:type=$name" "FT$name STANDIN port A at 30 MHz"
		standin check
	done
}

test_an_old_part_with_no_id_is_named() {
	connect ftdi chip=AT45DB161D model=AT45DB161B
	refuses "$DEVICE" 'an AT45DB161 or 161B .* not supported'
	standin check
}

test_no_permission() {
	connect_alone denied=1
	refuses ftdi 'no permission to open /dev/bus/usb/001/004; install 60-dffs.rules'
	refuses "$DEVICE" 'no permission'
	add_adapter mine serial=MINE
	finds ftdi:serial=MINE MINE
	refuses ftdi 'usb=1:4 .*no permission'
}

test_an_adapter_in_use_is_waited_for_and_then_refused() {
	connect ftdi
	dffs mkfs "$DEVICE" >/dev/null
	start_daemon "$DEVICE" mnt
	expect_exit 0 ftdi:serial=STANDIN dffs chip list
	refuses "$DEVICE" "in use by another program.*dffs unmount"
	echo kept >mnt/file

	(sleep 0.2 && fusermount3 -u mnt) &
	dffs extract "$DEVICE" copy >/dev/null
	expect_daemon_exit 0
	expect_equal "$(cat copy/file)" kept
}

test_the_adapter_is_given_back() {
	connect ftdi
	dffs mkfs "$DEVICE" >/dev/null
	start_daemon "$DEVICE" mnt
	expect_equal "$(standin get kernel-driver driven-pins)" '0 11'
	stop_daemon mnt
	expect_equal "$(standin get kernel-driver driven-pins)" '1 0'
}

test_no_chip_or_a_changing_id_blames_the_wiring() {
	local chip
	for chip in AT45DB041D AT25DF021A; do
		connect_blank ftdi "chip=$chip" miso=high
		refuses "$DEVICE" 'no chip answers \(MISO stays high\); check the wiring'
		standin set miso=low
		refuses "$DEVICE" 'no chip answers \(MISO stays low\); check the wiring'
		standin set miso=sound unstable-id=1
		refuses "$DEVICE" 'ID changes .* the wiring or the clock'
		expect_equal "$(standin get operations driven-pins)" '0 0'
	done
}

test_the_clock_is_the_highest_that_adapter_chip_and_wires_allow() {
	connect_blank ftdi type=2232d
	finds "$DEVICE" 'at 6 MHz'
	connect_blank ftdi chip=AT45DB041
	finds "$DEVICE" 'at 1 MHz'
	expect_exit 0 'an AT45DB041 with' dffs mkfs "$DEVICE,speed=30M"
	expect_equal "$(standin get hz)" 3333333
	standin check

	connect_blank ftdi noisy-above-hz=12000000
	finds "$DEVICE" 'at 10 MHz, limited by the wiring'
	finds "$DEVICE,speed=8M" 'at 7.5 MHz'
	refuses "$DEVICE,speed=15M" 'test pattern comes back wrong .* leave out speed='
	# Wires that cannot carry even the first probe.
	standin set noisy-above-hz=200000
	refuses "$DEVICE" 'lower speed='
	finds "$DEVICE,speed=100k" 'at 0.1 MHz'
	expect_equal "$(standin get operations)" 0
}

test_a_chip_is_found_asleep_busy_or_just_powered() {
	local chip state
	for chip in AT45DB041 AT45DB021D AT45DB041D AT45DB161D AT25DF021A; do
		for state in sleep busy plug; do
			[[ $chip/$state != AT45DB041/sleep ]] || continue
			connect_blank ftdi "chip=$chip"
			standin "$state"
			expect_exit 0 "an $chip with" dffs mkfs "$DEVICE" --force
			standin check
		done
	done
}

test_the_page_size_is_read_from_the_chip_and_never_changed() {
	connect ftdi chip=AT45DB161D page-size=512
	expect_exit 1 'pages of 512 bytes, not 528' dffs mkfs "$DEVICE" --page-size 528
	expect_exit 0 '512-byte pages' dffs mkfs "$DEVICE"
	connect_blank ftdi chip=AT45DB161D
	expect_exit 1 'pages of 528 bytes, not 512' dffs mkfs "$DEVICE" --page-size 512
	expect_exit 1 'is an AT45DB161D, not an AT45DB041D' dffs mkfs "$DEVICE" --chip at45db041d
	expect_equal "$(standin get operations)" 0
	expect_exit 0 '528-byte pages' dffs mkfs "$DEVICE"
}

test_an_image_for_another_geometry_is_not_restored() {
	connect ftdi chip=AT45DB041D
	dffs mkfs binary.img --chip at45db041d --page-size 256 >/dev/null
	dffs mkfs newer.img --chip at45db041e >/dev/null
	random_file foreign.img 270336
	expect_exit 1 'AT45DB041D with 256-byte pages.*AT45DB041D with 264-byte pages' \
		dffs chip restore "$DEVICE" binary.img
	expect_exit 1 'AT45DB041E with 264.*AT45DB041D with 264' dffs chip restore "$DEVICE" newer.img
	expect_exit 1 'AT45DB021D with 264.*AT45DB041D with 264' \
		dffs chip restore "$DEVICE" foreign.img
	expect_equal "$(standin get operations)" 0
}

test_formatting_erases_across_the_border_of_sectors_0a_and_0b() {
	head -c 540672 /dev/zero >chip.img
	connect ftdi chip=AT45DB041D
	dffs mkfs "$DEVICE" --force >/dev/null
	head -c 264 /dev/zero >old-page
	for page in 6 7 8 9; do
		! cmp -s -n 264 -i "$((page * 264)):0" chip.img old-page || fail "page $page is as it was"
	done
	dffs fsck "$DEVICE" >/dev/null
	standin check
}

test_a_protected_sector_is_named() {
	connect ftdi
	dffs chip protect "$DEVICE" >/dev/null
	standin set write-protect=1
	expect_exit 1 'page [0-9]+ is in a protected or locked sector; tie WP high' \
		dffs mkfs "$DEVICE"
}

test_a_chip_that_stays_busy_is_given_up_on() {
	connect ftdi stuck-busy=1
	expect_exit 1 'stayed busy for longer than its datasheet allows' dffs mkfs "$DEVICE"
}

run_tests "$@"
