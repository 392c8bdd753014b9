#!/bin/bash
# Runs the commands of the guides in docs/, on a stand-in, and checks what the text says of them.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"
need jq

DOCS=$(realpath "$(dirname "$0")/../../docs")

# follow PAGE [FIRST LAST]: runs the commands of those sections, or of all, on DEVICE.
follow() {
	# shellcheck disable=SC2016 # the fences of Markdown, and a variable for the guide's own shell
	sed -n "${2:+/^## $2/,/^## $3/}p" "$DOCS/$1" |
		sed -En '/^```sh$/,/^```$/{/^```/d;s/ ftdi( |$)/ "$DEVICE"\1/;p}' >guide.sh
	[[ -s guide.sh ]] || fail "$1 has no such commands"
	# shellcheck disable=SC1091 # it has just been made
	source ./guide.sh </dev/null >output
}

test_the_first_hour_ends_with_the_chip_as_it_was() {
	local bench
	need_fuse
	for bench in ftdi:AT45DB041D ch347:AT25DF021A ch341a:AT45DB011D; do
		connect_blank "${bench%:*}" "chip=${bench#*:}"
		scramble chip.img
		cp chip.img before
		follow first-chip.md
		expect_equal "$(grep -cx 'Result       passed' output)" 2 "the tests that passed"
		grep -q ': clean$' output
		cmp chip.img before
		standin check
		rm -r mnt original.img
	done
}

test_choosing_a_chip_comes_out_as_the_text_says() {
	follow choosing-a-chip.md
	grep -Eq '^trial.img: .* 25[0-9]{4} of [0-9]+ bytes are free' output
	awk '$1 == "Life" && $3 == "years," { life[n++] = $2 }
		END { exit !(life[0] > 1.5 && life[0] < 2.5 && life[1] > 11 && life[1] < 13.5) }' output ||
		fail "the lives are not about 2 and 12 years: $(grep ^Life output)"
}

test_the_table_of_room_for_files_is_right() {
	local names room name count=0
	while IFS='|' read -r _ names room _; do
		for name in ${names//,/}; do
			expect_result 0 '.capacity_bytes / 1024 | floor' "${room//[, ]/}" mkfs "$name" --chip "$name"
			((++count))
		done
	done < <(grep '^| AT[24]5D' "$DOCS/choosing-a-chip.md")
	((count >= 14)) || fail "the table has only $count chips"
}

start_the_line() {
	mkdir files
	random_file files/random 30000
	new_chip AT45DB041E
	follow production.md 1 3
}

test_the_production_line_programs_checks_and_reworks_a_unit() {
	start_the_line
	expect_equal "$(grep -cx PASS output) $(dffs cat "$DEVICE" /serial)" '2 A-0002'
	grep -Eqx '[0-9a-f]{128}' records/A-0002.chip

	# The supplier's programmer writes the image as it is.
	cp factory.img chip.img
	follow production.md 3 4
	grep -q 'matches factory.hex' output

	program_unit A-0003
	for _ in {1..20}; do
		dffs put "$DEVICE" files/random /log
	done
	follow production.md 4 5
	grep -qx 'returned.img: good' output
	expect_result 1 '[.differences[].path]' '["/serial"]' diff "$DEVICE" files
	expect_equal "$(dffs cat "$DEVICE" /serial)" A-0003
	expect_result 0 '.erase_counts.mean > 1' true wear "$DEVICE"
	standin check
}

test_the_production_line_tells_a_bad_unit_from_a_bad_fixture() {
	local fault
	start_the_line
	for fault in miso=high bad-erase-300=1 page-size=256 stuck-busy=1; do
		new_chip AT45DB041E "$fault"
		expect_exit 1 '^REJECT: ' program_unit B-1
	done
	new_chip AT45DB041D
	expect_exit 1 '^REJECT: .*does not fit an AT45DB041D' program_unit B-1
	for fault in unplugged=1 mishap-at=500 unstable-id=1; do
		new_chip AT45DB041E "$fault"
		expect_exit 2 '^FIXTURE: ' program_unit B-1
	done
	rm factory.img
	expect_exit 2 '^STOP: ' program_unit B-1
}

run_tests "$@"
