#!/bin/bash
# Files that stand for other bytes than their own: what chip restore does with them, and whether
# the advice leads to the image.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

need perl srec_cat objcopy xxd

readonly SIZE=135168 SECTOR=33792

# restore FILE [ARGUMENTS...]: to sectors 1 and 2 of a blank chip.
restore() {
	blank_file chip.img "$SIZE"
	dffs chip restore chip.img "$@" --sectors 1-2
}

# expect_written FILE
expect_written() {
	cmp -i "$SECTOR:0" -n "$(stat -c %s "$1")" chip.img "$1"
}

# md FILE WIDTH: as a boot loader lists memory, in little-endian words, on a terminal.
md() {
	printf '\e[0mU-Boot> md 20000000\r\n'
	WIDTH=$2 perl -e '$/ = \16; while (<STDIN>) {
		@words = map { unpack "H*", reverse } unpack "(a$ENV{WIDTH})*";
		printf "%08x: @words    %s\r\n", 0x20000000 + 16 * ($. - 1), tr/ -~/./cr }' <"$1"
	printf 'U-Boot> '
}

# follow_advice FILE: runs the quoted commands of the refusal, which make `converted`.
follow_advice() {
	rm -f converted
	dffs ls "$1" 2>said && fail "$1 was taken"
	grep -o '"[^"]*"' said | tr -d '"' | sed "s/FILE/$1/; s/IMAGE/converted/" | bash -e
}

test_ti_txt_is_decoded() {
	random_file bytes 1000
	srec_cat bytes -binary -o text -ti-txt
	expect_exit 0 'verified .* from TI-TXT' restore text
	expect_written bytes
	restore text --raw
	expect_written text
}

test_other_listings_are_refused_unless_raw() {
	local file
	random_file bytes 200
	mkdir listings
	cd listings || exit
	for file in vmem hexdump c-array tektronix ascii-hex mif; do
		srec_cat ../bytes -binary -o "$file" "-$file"
	done
	objcopy -I binary -O verilog ../bytes verilog
	xxd ../bytes >pairs
	iconv -t UTF-16 pairs >wide
	gzip <pairs >packed
	xxd -p -c 1 ../bytes >column
	od -Ax -tx1 ../bytes >single
	od -x ../bytes >words
	md ../bytes 4 >console
	base64 ../bytes >encoded
	cd ..
	for file in listings/*; do
		expect_exit 1 "^dffs: $file is .*; " restore "$file"
		expect_equal "$(tr -d '\377' <chip.img | wc -c)" 0 "the bytes written from $file"
		restore "$file" --raw
		expect_written "$file"
	done
}

test_a_container_goes_on_as_it_is_with_a_warning() {
	local kind
	for kind in 'an ELF file:\177ELF' 'a zip archive:PK\3\4' 'compressed with xz:\xfd7zXZ\0' \
		'a UF2 file:UF2\nWQ]\x9e' 'a Xilinx .bit file:\0\t\x0f\xf0\x0f\xf0\x0f\xf0\x0f\xf0\0\0\1a'; do
		# shellcheck disable=SC2059 # for its escapes
		{ printf "${kind#*:}" && head -c 300 /dev/urandom; } >file
		expect_exit 0 "warning: file is ${kind%:*}, and is written as it is" restore file
		expect_written file
		expect_equal "$(restore file --raw 2>&1 >/dev/null)" '' 'the warning with --raw'
	done
}

test_ordinary_text_goes_on_in_silence() {
	local file
	seq 5000 >numbers
	{ echo '-----BEGIN CERTIFICATE-----' && head -c 300 /dev/urandom | base64; } >certificate
	for file in numbers certificate "$LICENCES/GPL-3"; do
		expect_equal "$(restore "$file" 2>&1 >/dev/null)" '' "what was said of $file"
		expect_written "$file"
	done
}

test_the_advice_for_a_listing_leads_to_the_image() {
	local file
	mkdir tree listings
	seq 500 >tree/numbers
	dffs mkfs img --chip at45db011d --from tree >/dev/null
	for file in 1 2 4 8; do md img "$file" >"listings/md$file"; done
	xxd img >listings/pairs
	xxd -e img >listings/little
	xxd -p img >listings/plain
	od -Ax -tx1 -v img >listings/od
	objcopy -I binary -O verilog img listings/verilog
	srec_cat img -binary -o listings/vmem -vmem
	cd listings || exit
	for file in *; do
		follow_advice "$file"
		dffs chip dump converted - | cmp - ../img
	done
}

test_a_count_of_s_records_may_have_any_width() {
	local count
	blank_file chip.img "$SIZE"
	for count in S5030001FB S504000001FA S50500000001F9 S60500000001F9; do
		printf 'S1050000414277\n%s\n' "$count" >records
		expect_exit 0 'from S-records' dffs chip restore chip.img records --force
		expect_equal "$(head -c 2 chip.img)" AB
	done
	printf 'S1050000414277\nS50501000001F8\n' >records
	expect_exit 1 'counts 16777217 records, but 1 come' dffs chip restore chip.img records --force
}

run_tests "$@"
