#!/bin/bash
# What can go wrong with spidev and serprog.
source "$(dirname "$0")/lib.sh"

test_a_wrong_path_is_named_and_left_alone() {
	echo precious >file
	expect_exit 1 'no such node; enable SPI' dffs info spidev:./missing
	expect_exit 1 'not a spidev node' dffs info spidev:./file
	expect_exit 1 'no such port' dffs info serprog:./missing
	expect_exit 1 'not a serial port' dffs info serprog:./file
	expect_exit 1 'no such baud rate' dffs info serprog:./file,baud=12345
	expect_equal "$(cat file)" precious
}

test_a_mistyped_device_does_not_become_an_image() {
	connect ftdi
	mkdir empty
	cd empty || exit
	expect_exit 1 'a colon follows' dffs mkfs ftdi,speed=1M
	expect_exit 1 "flashrom's name; here it is ftdi" dffs mkfs ft2232_spi:type=232H
	expect_exit 1 "flashrom's name; here it is ch341a" dffs mkfs ch341a_spi
	expect_exit 1 "flashrom's name; here it is spidev:" dffs chip otp linux_spi:dev=/dev/spidev0.0
	expect_exit 1 "flashrom's name; dffs cannot drive" dffs mkfs buspirate_spi
	expect_exit 1 'name the node' dffs mkfs spidev
	expect_equal "$(ls)" ''
	dffs mkfs ./ch341a_spi --chip at45db021d >/dev/null
	expect_exit 0 'AT45DB021D \(image' dffs info ch341a_spi
}

test_the_clock_is_chosen_or_given() {
	connect spidev noisy-above-hz=16000000
	expect_exit 0 'spidev at 15 MHz' dffs chip probe "$DEVICE"
	standin set noisy-above-hz=0
	expect_exit 0 'at 30 MHz' dffs chip probe "$DEVICE"
	expect_exit 0 'at 50 MHz' dffs chip probe "$DEVICE,speed=50M"
	expect_equal "$(standin get hz)" 50000000

	connect pty
	expect_exit 0 'serprog stand-in at 24 MHz' dffs chip probe "$DEVICE,baud=2000000"
	expect_exit 0 'at 8 MHz' dffs chip probe "$DEVICE,speed=10M"
	standin check
}

test_a_programmer_with_nothing_optional() {
	make_tree
	rm tree/random
	connect pty minimal=1 serial-buffer=16
	dffs mkfs volume.img --chip at45db041d >/dev/null
	dd if=volume.img of=chip.img conv=notrunc status=none
	expect_exit 0 'cannot set its clock' dffs chip probe "$DEVICE,speed=1M"
	start_daemon "$DEVICE" mnt
	cp -a tree/. mnt
	stop_daemon mnt
	expect_tree chip.img
	standin check
}

# Opening a 321E reads registers of 64 bytes, and verifying 8 pages of 264 reads 2,112.
test_no_answer_is_left_half_filling_a_read_of_cdc_acm() {
	connect pty chip=AT45DB321E
	expect_exit 0 AT45DB321E dffs chip probe "$DEVICE"
	standin check
	make_tree
	connect_blank pty
	dffs mkfs "$DEVICE" >/dev/null
	dffs put "$DEVICE" tree/random
	dffs cat "$DEVICE" random | cmp - tree/random
	standin check
}

test_the_stand_in_keeps_back_such_an_answer_as_cdc_acm_does() {
	local port
	connect pty
	dffs chip probe "$DEVICE" >/dev/null
	exec {port}<>"${DEVICE#*:}"
	printf '\x15\x01' >&"$port"
	expect_equal "$(head -c 1 <&"$port" | od -An -tx1)" ' 06'
	# 192 bytes of status
	printf '\x13\x01\x00\x00\xc0\x00\x00\xd7' >&"$port"
	expect_equal "$(head -c 129 <&"$port" | wc -c)" 129
	expect_exit 124 '^$' timeout 0.2 head -c 1 <&"$port"
	printf '\x00' >&"$port"
	expect_equal "$(head -c 65 <&"$port" | tr -s '\234' | od -An -tx1)" ' 9c 06'
}

test_a_boot_loader_that_stays_while_bytes_come_is_left_to_finish() {
	connect pty lenient=1 loader-ms=1000
	expect_exit 0 AT45DB041D dffs chip probe "$DEVICE"
	standin check
}

test_a_command_left_half_sent_is_got_past() {
	connect pty lenient=1
	dffs chip probe "$DEVICE" >/dev/null
	# Drivers on, then the start of a buffer write of 300 bytes.
	printf '\x15\x01\x13\x2c\x01\x00\x00\x00\x00\x84' >"${DEVICE#*:}"
	expect_exit 0 AT45DB041D dffs chip probe "$DEVICE"
	standin check
}

test_the_stand_in_hangs_as_real_firmwares_do_when_operations_are_packed() {
	local read_id='\x13\x01\x00\x00\x03\x00\x00\x9f'
	connect pty
	dffs chip probe "$DEVICE" >/dev/null
	printf '%b' "\x15\x01$read_id$read_id" >"${DEVICE#*:}"
	wait_until has_been_misused
	expect_exit 1 'a command follows an SPI operation' standin check
}

has_been_misused() {
	(($(standin get misuses)))
}

test_a_programmer_that_is_silent_or_absent() {
	connect tcp mishap=stall mishap-at=1
	expect_exit 1 'has stopped answering' dffs info "$DEVICE"
	expect_exit 1 'no serprog programmer answers' dffs info "$DEVICE"
	stop_programmer
	expect_exit 1 'cannot connect: Connection refused' dffs info "$DEVICE"
}

test_too_small_a_limit_is_refused() {
	connect tcp limit=8
	expect_exit 1 'too few bytes at a time' dffs info "$DEVICE"
}

test_a_second_process_is_refused() {
	connect pty
	dffs mkfs "$DEVICE" >/dev/null
	start_daemon "$DEVICE" mnt
	expect_exit 1 'in use by another program' dffs info "$DEVICE" &
	local serprog=$!
	preload spidev
	expect_exit 1 'in use by another program' \
		flock chip.img.state "$DFFS" info "spidev:$TEST_DIR/chip.img.state"
	wait "$serprog"
	echo unharmed >mnt/file
	stop_daemon mnt
	standin check
}

test_losing_the_adapter_gives_eio_and_keeps_the_volume() {
	local link
	make_tree
	for link in spidev pty tcp; do
		connect_blank "$link"
		dffs mkfs "$DEVICE" --from tree >/dev/null
		start_daemon "$DEVICE" mnt
		standin set mishap-at=5
		expect_exit 1 'Input/output error' cp tree/random mnt/more
		unmount_failed_device mnt
		expect_daemon_exit 1
		grep -q 'the adapter is gone' daemon.log
		rm daemon.log
		dffs fsck chip.img >/dev/null
		rm -rf extracted
		dffs extract chip.img extracted >/dev/null
		diff -r --no-dereference --exclude more tree extracted
	done
}

run_tests "$@"
