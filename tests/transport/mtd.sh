#!/bin/bash
# A chip that the kernel's mtd_dataflash owns is listed and read, and never written.
source "$(dirname "$0")/lib.sh"

readonly SPI=devices/platform/spi/spi_master/spi1/spi1.2

# boot CHIP PAGE_SIZE [MKFS_ARGUMENTS...]: a board whose chip holds a volume, and has no node yet.
boot() {
	rm -rf board chip.img
	mkdir -p board/dev board/sys/class/mtd
	[[ -d tree ]] || make_tree
	PAGE_SIZE=$2
	dffs mkfs chip.img --chip "$1" --page-size "$2" --from tree "${@:3}" >/dev/null
	standin new "chip=$1" "page-size=$2"
	export DFFS_STANDIN_ROOT=$TEST_DIR/board
	preload mtd
}

# add_node PATH FIRST_PAGE PAGES [OFFSET_PAGES]
# PATH leads from the SPI device through the nodes that this one lies in. Only a partition has an
# offset, which counts from the start of its parent.
add_node() {
	local name=${1##*/} directory=board/sys/$SPI/mtd/$1
	mkdir -p "$directory" "${directory}ro"
	ln -s "../../$SPI/mtd/$1" "../../$SPI/mtd/${1}ro" board/sys/class/mtd
	echo dataflash >"$directory/type"
	echo "name of $name" >"$directory/name"
	echo "$PAGE_SIZE" >"$directory/writesize"
	echo $(($3 * PAGE_SIZE)) >"$directory/size"
	[[ ! -v 4 ]] || echo $(($4 * PAGE_SIZE)) >"$directory/offset"
	dd if=chip.img of="board/dev/$name" bs="$PAGE_SIZE" skip="$2" count="$3" status=none
	ln "board/dev/$name" "board/dev/${name}ro"
}

test_the_commands_that_only_read_take_a_whole_chip() {
	boot AT45DB041E 264
	add_node mtd0 0 2048
	expect_exit 0 '^/dev/mtd0 +DataFlash on spi1.2, pages 0 to 2047 of 264 bytes.*name of mtd0$' \
		dffs chip list
	expect_equal "$(dffs chip list | grep -c mtd)" 1 "the number of listings"
	expect_exit 0 'AT45DB041E \(mtd_dataflash on spi1.2' dffs info /dev/mtd0
	expect_exit 0 clean dffs fsck /dev/mtd0ro
	expect_exit 0 random dffs ls /dev/mtd0
	expect_exit 0 'Oldest page' dffs wear /dev/mtd0
	expect_exit 0 '2,048 pages of 264' dffs chip probe /dev/mtd0
	dffs cat /dev/mtd0 random | cmp - tree/random
	dffs chip dump /dev/mtd0 - | cmp - chip.img
	expect_tree /dev/mtd0
	start_daemon /dev/mtd0 mnt -o ro
	diff -r --no-dereference tree mnt
	stop_daemon mnt
	standin check
}

test_every_other_command_says_how_to_hand_the_chip_to_spidev() {
	local command status
	boot AT45DB041D 264
	add_node mtd3 0 2048
	mkdir mnt
	cat >expected <<-'END'
		modprobe spidev
		echo spidev >/sys/bus/spi/devices/spi1.2/driver_override
		echo spi1.2 >/sys/bus/spi/drivers/mtd_dataflash/unbind
		echo spi1.2 >/sys/bus/spi/drivers/spidev/bind
	END
	for command in 'mkfs @ --force' 'mount @ mnt' 'put @ expected' 'rm @ random' 'fsck --repair @' \
		'chip restore @ chip.img' 'chip erase @ --force' 'chip test @' 'chip protect @' \
		'chip otp @' 'chip page-size @ 256' 'chip sleep @'; do
		status=0
		# shellcheck disable=SC2086 # several words
		dffs ${command/@//dev/mtd3} 2>said || status=$?
		expect_equal "$status" "$([[ $command == fsck* ]] && echo 8 || echo 1)" "$command: status"
		sed -n 's/^  //p' said | diff expected -
		grep -q 'spidev:/dev/spidev1.2$' said
	done
	standin check
}

test_a_partition_is_put_in_its_place_on_the_chip() {
	boot AT45DB161D 512 --sectors 2-5
	add_node mtd0 0 256 0
	add_node mtd1 256 1792 256
	add_node mtd1/mtd2 512 1024 256
	add_node mtd1/mtd10 512 768 256
	expect_exit 0 '^/dev/mtd2 .*pages 512 to 1535 of 512' dffs chip list
	expect_tree /dev/mtd1
	expect_tree /dev/mtd2
	expect_exit 0 AT45DB161D dffs info /dev/mtd2
	expect_exit 1 'pages 512 to 1279, which is only part of a volume in pages 512 to 1535' \
		dffs ls /dev/mtd10
	expect_exit 1 'blank' dffs ls /dev/mtd0
	expect_exit 1 'is only pages 512 to 1535; give --sectors' dffs mkfs /dev/mtd2

	# What the node does not show must not pass for blank.
	expect_exit 1 'only pages 512 to 1535 of its chip' dffs chip dump /dev/mtd2 dumped
	[[ ! -e dumped ]]
	dffs chip dump /dev/mtd2 - --sectors 2-5 | cmp - board/dev/mtd2
}

test_noise_on_the_board_changes_no_byte() {
	boot AT45DB021D 256
	add_node mtd0 0 1024
	standin set bit-error-interval=5000
	dffs chip dump /dev/mtd0 - | cmp - chip.img
	(($(standin get bit-errors) > 50))
	standin set bit-error-interval=10
	expect_exit 0 'warning.*pages read differently each time' dffs chip dump /dev/mtd0 dumped
}

test_a_node_that_cannot_be_read_is_refused_with_its_cause() {
	local attributes=board/sys/$SPI/mtd/mtd0
	boot AT45DB021D 264
	add_node mtd0 0 1024
	standin set denied=1
	expect_exit 0 'mtd0 \(no permission' dffs chip list
	expect_exit 1 'no permission to read it' dffs ls /dev/mtd0
	standin set denied=0
	truncate -s 1000 board/dev/mtd0
	expect_exit 1 'cannot read /dev/mtd0: Input/output error' dffs ls /dev/mtd0
	echo 132 >"$attributes/writesize"
	expect_exit 1 'no supported chip has 2048 pages of 132 bytes' dffs ls /dev/mtd0
	echo 0 >"$attributes/writesize"
	expect_exit 1 'not whole pages' dffs ls /dev/mtd0
	echo nand >"$attributes/type"
	expect_exit 1 "of the type 'nand', not DataFlash" dffs mkfs /dev/mtd0
	expect_equal "$(dffs chip list 2>/dev/null | sed -n /mtd/p)" '' "the listing"
	rm -r board/sys
	expect_exit 1 'cannot find it in /sys/class/mtd' dffs ls /dev/mtd0
}

run_tests "$@"
