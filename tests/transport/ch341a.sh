#!/bin/bash
# Choosing a CH341A, and what is said when something is wrong.
source "$(dirname "$0")/lib.sh"

test_it_is_listed_and_chosen() {
	connect ch341a
	expect_exit 0 '^ch341a:usb=1:4 +CH341A 1a86:5512$' dffs chip list
	expect_exit 0 'ch341a \(CH341A\)' dffs chip probe ch341a
	expect_exit 0 'cannot set its clock' dffs chip probe ch341a:speed=1M
	expect_exit 1 'no FTDI adapter found' dffs chip probe ftdi
	expect_equal "$(standin get driven-pins kernel-driver)" '0 1'
	expect_choice_by_place ch341a ch341a CH341A
}

test_the_wiring_test_warns_of_5_volts_where_the_chip_does_not_stand_them() {
	local chip
	for chip in AT45DB041E AT25DF021A; do
		connect_blank ch341a "chip=$chip"
		expect_exit 0 "warning.*5 V, which can destroy an $chip" dffs chip test ch341a
	done
	connect_blank ch341a chip=AT45DB041D
	expect_equal "$(dffs chip test ch341a 2>&1 >/dev/null)" ''
	connect_blank ch347 chip=AT45DB041E
	expect_equal "$(dffs chip test ch347 2>&1 >/dev/null)" ''
}

test_none_or_no_permission() {
	connect ftdi
	expect_exit 1 "no CH341A found.*jumper" dffs chip probe ch341a
	connect ch341a denied=1
	expect_exit 0 'ch341a.*no permission' dffs chip list
	expect_exit 1 'no permission to open /dev/bus/usb/001/004' dffs chip probe ch341a
}

test_a_reply_that_the_last_user_left_is_discarded() {
	connect ch341a reply-size=7
	expect_exit 0 AT45DB041D dffs chip probe ch341a
	standin check
}

test_a_lost_packet_or_silence_is_named() {
	connect ch341a mishap=glitch mishap-at=50
	expect_exit 1 'answers make no sense' dffs chip probe ch341a
	expect_equal "$(standin get driven-pins)" 0
	connect ch341a mishap=stall mishap-at=50
	expect_exit 1 'has stopped answering' dffs chip probe ch341a
	standin check
}

run_tests "$@"
