#!/bin/bash
# `dffs chip test` passes what is sound, and names the cause of what is not.
source "$(dirname "$0")/lib.sh"

# diagnose STATUS [ARGUMENTS...]: leaves the report in the file `report`.
diagnose() {
	local status=0
	need jq
	dffs chip test "$DEVICE" --json "${@:2}" >report || status=$?
	expect_equal "$status" "$1" "the exit status of $(jq -c .findings report)"
}

# expect_report FILTER VALUE
expect_report() {
	expect_equal "$(jq -r "$1" report)" "$2" "$1"
}

# names CAUSE KEY=VALUE...: with the options in the array OPTIONS.
names() {
	connect_blank ftdi "${@:2}"
	diagnose 1 "${OPTIONS[@]}"
	expect_equal "$(jq -r '[.findings[].cause] | join(" ")' report)" "$1" "the cause of ${*:2}"
}

test_a_sound_set_up_passes_and_is_not_written() {
	local link
	for link in ftdi:30000000 ch341a:null ch347:30000000 spidev:30000000 pty:24000000; do
		connect_blank "${link%:*}"
		diagnose 0
		expect_report '"\(.chip) \(.id) \(.recommended_hz)"' "AT45DB041D 1f24000000 ${link#*:}"
		expect_report '([.clocks[].wrong_bits] | add) + (.findings | length)' 0
		expect_equal "$(standin get operations)" 0
		standin check
	done
	expect_exit 0 '^Recommended +speed=24M' dffs chip test "$DEVICE"
	expect_exit 1 'an image has no wiring' dffs chip test chip.img
}

test_sectors_are_written_only_when_confirmed_and_no_others_are() {
	local pair size
	for pair in ftdi:{AT45DB021D,AT45DB041D,AT45DB161E,AT25DF021A} {ch341a,spidev,pty}:AT45DB021D; do
		connect_blank "${pair%:*}" "chip=${pair#*:}" timing=varying
		size=$(stat -c %s chip.img)
		dd if=/dev/zero of=chip.img bs="$size" count=1 conv=notrunc status=none
		expect_exit 1 'destroys whatever is in sector 1. Nothing was changed; add --force' \
			dffs chip test "$DEVICE" --sectors 1
		expect_equal "$(standin get operations)" 0
		diagnose 0 --sectors 1 --force
		size=$(dffs chip probe "$DEVICE" --json | jq '.sector_pages * .page_size')
		expect_equal "$(tr -d '\0' <chip.img | wc -c)" "$size" "the number of bytes changed"
		expect_equal "$(tail -c "+$((size + 1))" chip.img | tr -s '\0\377' | od -An -tx1)" ' ff 00'
		standin check
	done
}

test_times_are_measured_to_five_percent() {
	local chip
	for chip in AT45DB041:3 AT25DF021A:4 AT45DB041D:6; do
		connect_blank ftdi "chip=${chip%:*}" time-percent=60
		diagnose 0 --sectors "$([[ $chip == AT45DB041:3 ]] && echo 0 || echo 1)" --force
		expect_report '[.times[] | .measured_ms / .typical_ms | select(. > 0.57 and . < 0.63)] |
			length' "${chip#*:}"
	done
	expect_exit 0 '^program from buffer 2 +1\.[12]. +2\.00 +4\.00$' \
		dffs chip test "$DEVICE" --sectors 1 --force
}

test_a_limit_of_the_clock_is_no_fault() {
	local faults
	for faults in noisy-above-hz=12000000:MISO \
		'errors-above-hz=12000000 bit-error-interval=5000:MISO' \
		'errors-above-hz=12000000 mosi-error-bits=20 mosi-in-commands=1:MOSI' \
		'errors-above-hz=12000000 mosi-error-bits=20000:MOSI'; do
		# shellcheck disable=SC2086 # several settings
		connect_blank ftdi ${faults%:*}
		diagnose 0 --sectors 1 --force
		expect_report '"\(.recommended_hz) \(.findings[].cause)"' '5000000 clock-limit'
		expect_report ".findings[].text | test(\"at 15 MHz.*${faults#*:}\")" true
	done
}

test_faults_of_the_wires_are_named_without_writing() {
	OPTIONS=()
	names no-chip miso=high
	names no-chip miso=low
	names unstable-id unstable-id=1
	names unsupported-chip chip=AT45DB161D model=AT45DB161B
	names miso-errors bit-error-interval=400
	names miso-errors bit-error-interval=20000
	names mosi-errors mosi-error-bits=1000
	names mosi-errors flip-next-data=1
	names missed-command miss-at=30
	names missed-command miss-at=3000
	names dropout burst-after=30 burst-length=3 burst-level=low
	names dropout burst-after=3000 burst-length=40 burst-level=high
	names adapter mishap-at=100
}

test_faults_of_the_chip_and_its_supply_are_named() {
	OPTIONS=(--sectors 1 --force)
	names ignored-writes sag-ns=100000000000
	names stays-busy stuck-busy=1
	names slow-chip time-percent=220
	names bad-page bad-page-300=1
	names bad-page bad-erase-300=1
	expect_report '.findings[].text | test("page 300")' true
	names dropout cut-at=5

	connect_blank ftdi
	dffs chip protect "$DEVICE" >/dev/null
	diagnose 1 "${OPTIONS[@]}"
	expect_report '.findings[].cause' protected
}

run_tests "$@"
