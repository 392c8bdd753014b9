#!/bin/bash
# Choosing a CH347 and its clock, and what is said when something is wrong.
source "$(dirname "$0")/lib.sh"

test_both_kinds_are_listed_and_chosen() {
	connect ch347
	expect_exit 0 '^ch347:usb=1:4 +CH347T 1a86:55db$' dffs chip list
	expect_exit 0 'ch347 \(CH347T at 30 MHz\)' dffs chip probe ch347
	expect_exit 1 'no CH341A found' dffs chip probe ch341a
	expect_equal "$(standin get driven-pins kernel-driver)" '0 1'
	expect_choice_by_place ch347 ch347f 'CH347F 1a86:55de'
}

test_another_mode_or_no_permission() {
	connect ch347 product=0x55dd
	expect_exit 1 'no CH347 found.*55dd, set the board to mode 1' dffs chip probe ch347
	connect ch347 denied=1
	expect_exit 0 'ch347.*no permission' dffs chip list
	expect_exit 1 'no permission to open /dev/bus/usb/001/004' dffs chip probe ch347
	expect_exit 1 "flashrom's name; here it is ch347" dffs mkfs ch347_spi
}

test_the_clock_is_rounded_down_to_a_half_of_a_half() {
	local pair
	connect ch347
	for pair in 200M:60000000 59M:30000000 10M:7500000 1M:937500 100k:468750; do
		dffs chip probe "ch347:speed=${pair%:*}" >/dev/null 2>errors
		expect_equal "$(standin get hz)" "${pair#*:}"
	done
	grep -q 'lowest clock is 0.469 MHz' errors
	standin set noisy-above-hz=16000000
	expect_exit 0 'at 15 MHz, limited by the wiring' dffs chip probe ch347
	expect_exit 0 '^Recommended +speed=7.5M' dffs chip test ch347
	standin check
}

test_a_long_read_that_the_last_user_left_is_discarded() {
	connect ch347 reply-size=540672
	expect_exit 0 AT45DB041D dffs chip probe ch347
	standin check
}

test_a_lost_transfer_or_silence_is_named_and_the_next_user_gets_through() {
	local at
	# Each of the six transfers of a command that reads.
	for at in {50..55}; do
		connect ch347 mishap=glitch "mishap-at=$at"
		expect_exit 1 'answers make no sense' dffs chip probe ch347
		expect_exit 0 AT45DB041D dffs chip probe ch347
		standin check
	done
	connect ch347 mishap=stall mishap-at=50
	expect_exit 1 'has stopped answering' dffs chip probe ch347
}

run_tests "$@"
