#!/bin/bash
# dffs chip list, probe, protect, unprotect, lockdown, otp, page-size and sleep.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"

# probed FILTER
probed() {
	need jq
	chip probe "$DEVICE" --json | jq --compact-output "$1"
}

test_every_action_has_help_with_an_example() {
	local action
	for action in list probe dump restore erase protect unprotect lockdown otp page-size sleep; do
		expect_exit 0 "^  $action " dffs chip --help
		expect_exit 0 "^  dffs chip $action" dffs chip "$action" --help
	done
	expect_exit 2 "unknown action 'burn'" dffs chip burn
	expect_exit 2 '^Usage' dffs chip
}

test_list_gives_a_device_that_opens() {
	local device
	need jq
	new_chip AT45DB041D
	expect_exit 0 'STANDIN.*FT232H' chip list
	device=$(chip list --json | jq -r '.adapters[].device | select(contains("STANDIN"))')
	expect_exit 0 '^Chip +AT45DB041D$' chip probe "$device"
	standin set denied=1
	expect_exit 0 'no permission' chip list
}

test_probe_reports_what_each_kind_of_chip_has() {
	local facts='[.id, .pages, .page_size, .status, .protection, .locked_down, .otp_written]'
	new_chip AT45DB161D page-size=512
	expect_equal "$(probed "$facts")" '["1f260000",4096,512,"ad",{"on":false,"marked":[]},[],false]'
	expect_equal "$(probed '.serial | length')" 128
	expect_untouched
	new_chip AT45DB641E
	expect_equal "$(probed '[.chip, .id]')" '["AT45DB641E","1f28000100"]'
	new_chip AT25DF021A
	expect_equal "$(probed "$facts")" \
		'["1f430100",1024,256,"1c00",{"on":false,"marked":["0","1","2","3"]},null,false]'
	new_chip AT45DB041
	expect_equal "$(probed '[.chip, .id, .protection, .serial]')" '["AT45DB041",null,null,null]'
	standin check
}

test_an_image_has_a_geometry_and_no_registers() {
	local action
	need jq
	head -c 270336 /dev/zero >flash.img
	expect_equal "$(chip probe flash.img --json | jq -c '[.chip, .id, .status, .serial]')" \
		'["AT45DB021D",null,null,null]'
	expect_equal "$(chip page-size flash.img)" 264
	for action in protect unprotect otp sleep; do
		expect_exit 1 'no registers' chip "$action" flash.img
	done
	expect_exit 1 'no registers' chip lockdown flash.img --sectors 1 --permanently
	expect_exit 1 'no registers' chip page-size flash.img 256 --permanently
}

test_protection_adds_up_and_is_taken_away() {
	new_chip AT45DB041D
	expect_exit 0 'sectors: 0a$' chip protect "$DEVICE" --sectors 0a
	expect_exit 0 'sectors: 0a, 3-5$' chip protect "$DEVICE" --sectors 3-5
	expect_exit 0 'sectors: 0a, 3, 5$' chip unprotect "$DEVICE" --sectors 4
	expect_exit 0 '^Protection +on; sectors marked: 0a, 3, 5$' chip probe "$DEVICE"
	standin set write-protect=1
	expect_exit 1 'WP pin is low' chip unprotect "$DEVICE"
	standin set write-protect=0
	expect_exit 0 'sectors: none$' chip unprotect "$DEVICE"
	chip erase "$DEVICE"
	standin check
}

test_protection_of_an_at25_holds_against_dffs_itself() {
	new_chip AT25DF021A
	expect_exit 0 'sectors: 1$' chip protect "$DEVICE" --sectors 1
	expect_exit 1 'page 256 is in a protected' chip erase "$DEVICE"
	chip erase "$DEVICE" --sectors 2-3
	chip unprotect "$DEVICE"
	chip erase "$DEVICE"
	standin check
}

test_lockdown_needs_its_own_word_or_flag() {
	new_chip AT45DB041D
	expect_exit 2 'name the sectors' chip lockdown "$DEVICE" --permanently
	expect_exit 2 'force' chip lockdown "$DEVICE" --sectors 2 --force
	expect_exit 1 'sector 2 .*pages 512 to 767.*for ever.*--permanently' \
		chip lockdown "$DEVICE" --sectors 2
	expect_exit 1 'not confirmed' on_terminal y lockdown "$DEVICE" --sectors 2
	expect_equal "$(probed .locked_down)" '[]'
	on_terminal lockdown lockdown "$DEVICE" --sectors 2
	chip lockdown "$DEVICE" --sectors 0b --permanently
	standin plug
	expect_equal "$(probed .locked_down)" '["0b","2"]'
	expect_exit 0 'stay read-only: 0b, 2' chip unprotect "$DEVICE"
	expect_exit 1 'page 8 is in a protected or locked' chip erase "$DEVICE"
	standin check
}

test_otp_is_written_once_and_only_when_confirmed() {
	local name
	printf 'board 17\033' >id
	head -c 65 /dev/zero >long
	: >empty
	for name in AT45DB041D AT25DF021A; do
		new_chip "$name"
		expect_exit 1 'too large' chip otp "$DEVICE" --write long --permanently
		expect_exit 1 'is empty' chip otp "$DEVICE" --write empty --permanently
		expect_exit 1 'never be changed.*--permanently' chip otp "$DEVICE" --write id --force
		expect_exit 0 'blank' chip otp "$DEVICE"
		on_terminal otp otp "$DEVICE" --write id
		expect_exit 0 ' 31 37 1b ff .* board 17\.{8}$' chip otp "$DEVICE"
		expect_exit 0 'already holds' chip otp "$DEVICE" --write id
		expect_exit 1 'cannot be written again' chip otp "$DEVICE" --write <(echo x) --permanently
		chip otp "$DEVICE" --read saved --force
		cmp --bytes 9 saved id
		expect_equal "\"$(od -An -v -tx1 -j 64 saved | tr -d ' \n')\"" "$(probed .serial)"
		standin check
	done
}

test_the_page_size_fuse_is_not_blown_by_force() {
	new_chip AT45DB161D
	expect_exit 1 'fuse.*--permanently' chip page-size "$DEVICE" 512 --force
	expect_exit 1 '528 or 512 bytes, not 256' chip page-size "$DEVICE" 256 --permanently
	standin plug
	expect_equal "$(chip page-size "$DEVICE")" 528
	expect_exit 0 'power off and on' on_terminal 512 page-size "$DEVICE" 512
	standin plug
	expect_equal "$(chip page-size "$DEVICE")" 512
	expect_exit 1 'cannot be undone' chip page-size "$DEVICE" 528 --permanently
	standin check
}

test_an_e_part_changes_page_size_both_ways() {
	new_chip AT45DB041E
	expect_exit 1 'unusable.*--force' chip page-size "$DEVICE" 256
	chip page-size "$DEVICE" 256 --force
	expect_equal "$(chip page-size "$DEVICE")" 256
	chip page-size "$DEVICE" 264 --force
	expect_exit 0 'already has' chip page-size "$DEVICE" 264
	standin check
}

test_a_chip_put_to_sleep_is_woken_by_the_next_command() {
	new_chip AT25DF021A
	expect_exit 0 'is in deep' chip sleep "$DEVICE"
	chip protect "$DEVICE"
	expect_exit 0 'is in ultra-deep' chip sleep "$DEVICE" --ultra-deep
	# Only ultra-deep sleep resets the lock.
	expect_equal "$(probed .protection.on)" false
	standin check
}

test_an_at25pe_is_not_taken_for_an_e_part_that_is_locked() {
	local pair
	for pair in 20:021E 40:041E 80:081E 16:161E; do
		new_chip "AT45DB${pair#*:}" "model=AT25PE${pair%:*}"
		expect_equal "$(probed '[.chip, .locked_down, .otp_written, .rewrite_limit]')" \
			"[\"AT25PE${pair%:*}\",null,null,10000]"
	done

	make_tree
	new_chip AT45DB041E model=AT25PE40 page-size=256
	dffs mkfs volume.img --chip at25pe40-sshn-t --from tree >/dev/null
	chip restore "$DEVICE" volume.img
	cmp volume.img chip.img
	dffs mkfs "$DEVICE" --chip at25pe40 --from tree --force >/dev/null
	expect_tree "$DEVICE"
	expect_exit 1 'AT25PE40 has no sector lockdown' chip lockdown "$DEVICE" --sectors 1 --permanently
	echo mine >bytes
	expect_exit 1 'AT25PE40 has no security bytes' chip otp "$DEVICE" --write bytes --permanently
	expect_exit 0 '^Factory bytes' chip otp "$DEVICE"
	chip protect "$DEVICE" --sectors 1
	expect_equal "$(probed .protection.marked)" '["1"]'
	standin check

	new_chip AT45DB041E
	chip lockdown "$DEVICE" --sectors 0-7 --permanently
	expect_equal "$(probed '[.chip, (.locked_down | length)]')" '["AT45DB041E",9]'
}

test_features_that_a_part_lacks_are_refused_by_name() {
	new_chip AT45DB041
	expect_exit 1 'AT45DB041 has no sector protection' chip protect "$DEVICE"
	expect_exit 1 'AT45DB041 has no security register' chip otp "$DEVICE"
	expect_exit 1 'AT45DB041 has no deep power-down' chip sleep "$DEVICE"
	expect_exit 1 '264 bytes only' chip page-size "$DEVICE" 256 --permanently
	standin check
	new_chip AT25DF021A
	expect_exit 1 'has no sector lockdown' chip lockdown "$DEVICE" --sectors 0 --permanently
	new_chip AT45DB041D
	expect_exit 1 'is for the AT25' chip sleep "$DEVICE" --ultra-deep
}

run_tests "$@"
