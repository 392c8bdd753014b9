#!/bin/bash
# Sound images that chance, or what their files hold, makes look like something else. The pages
# are sealed here with Perl's CRC, from docs/format.md.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

need perl
export SOURCE_DATE_EPOCH=1700000000

# bytes_of FILE OFFSET COUNT
bytes_of() {
	dd if="$1" bs=4096 skip="$2" count="$3" iflag=skip_bytes,count_bytes status=none
}

# seal PLACE [HEADER_OFFSET]: gives the page on standard input the checksum for that place, as a
# header, or else as a later page of the segment whose header is there in `img`.
seal() {
	perl -MCompress::Zlib -e 'undef $/; ($place, $at) = @ARGV; $page = substr <STDIN>, 0, -4;
		open IMAGE, "img"; ($id, $sequence) = unpack "VV", substr <IMAGE>, $at + 23, 8;
		$key = defined $at ? crc32(pack "V", $id) ^ $sequence * 0x9e3779b1 % 2 ** 32 : 0;
		print $page, pack "V", crc32(pack("V", $place) . $page) ^ $key' "$@"
}

# A page with a plausible head, and no line end of either kind.
some_page() {
	printf '\0\0%0262d' "$1"
}

# `img` has one small file in its first segment, of which END is the first blank page.
small_volume() {
	mkdir tree
	echo text >tree/file
	dffs mkfs img --chip at45db021d --from tree >/dev/null
	END=$(bytes_of img 0 $((32 * 264)) | perl -0777 -ne 's/\xff+\z//; print int((263 + length) / 264)')
}

# expect_sound FILE
expect_sound() {
	expect_equal "$(dffs fsck "$1" 2>&1)" "$1: clean"
	rm -rf out
	expect_equal "$(dffs extract "$1" out --salvage 2>&1)" ''
	diff -r tree out
}

test_one_match_among_leftovers_is_chance() {
	small_volume
	# In a free segment, and at no page's offset, something is intact as the log's page 20.
	{ some_page 1 && some_page 2 | head -c 99 && some_page 3 | seal 20 0 && some_page 4; } |
		poke img $((40 * 264))
	expect_sound img
	echo more | dffs put img - more
}

test_a_torn_page_that_a_slip_would_explain_is_only_warned_of() {
	small_volume
	cp img sound
	some_page 5 | seal "$END" 0 | perl -0777 -pe 'substr($_, 100, 1) = ""' | poke img $((END * 264))
	expect_exit 0 'warning: img has an unreadable page.*1 byte has been dropped' dffs ls img
	expect_equal "$(dffs cat img file 2>/dev/null)" text
	expect_exit 4 'its newest change may be missing' dffs fsck img
	expect_exit 0 'warning: img has an unreadable page' dffs chip restore sound img --force
	cmp img sound
	dffs put img tree/file 2>/dev/null
	expect_sound img
}

test_an_intact_header_that_makes_no_sense_is_no_sign_of_text_mode() {
	local at
	small_volume
	at=$(LC_ALL=C grep -abo dffs img | awk -F: 'END { print $1 - 2 }')
	# The spare header names an unknown chip.
	bytes_of img "$at" 264 | perl -0777 -pe 'substr($_, 7, 1) = "\xee"' | seal $((at / 264)) >page
	poke img "$at" <page
	expect_sound img
}

# nest CHIP: makes `img`, with a file that puts the newest header of a volume for CHIP with 256-byte
# pages just where that chip would have it.
nest() {
	local at marker
	rm -rf tree img inner
	mkdir tree
	seq 100000 103000 >tree/file
	dffs mkfs inner --chip "$1" --page-size 256 --from tree --compress none >/dev/null
	dffs mkfs img --chip at45db161d --from tree --compress none >/dev/null
	marker=$(bytes_of img 16384 14 | sed -n 2p)
	at=$(($(offset_of tree/file "$marker") + 16384 - $(offset_of img "$marker")))
	bytes_of inner 16384 256 | perl -0777 -pe 'substr($_, 27, 1) = "\x63"' | seal 64 >page
	poke tree/file "$at" <page
	rm img
	dffs mkfs img --chip at45db161d --from tree --compress none >/dev/null
	bytes_of img 16384 256 | cmp - page
}

test_an_image_in_a_file_is_never_taken_for_the_volume() {
	local chip
	need srec_cat
	for chip in at45db011d at45db641e; do
		nest "$chip"
		expect_sound img
		srec_cat img -binary -unfill 0xff 16 -o sparse.hex -intel
		expect_sound sparse.hex
		expect_exit 1 'a dffs volume in sectors 0a-15' dffs chip erase img --sectors 0 </dev/null
		head -c 30000 img >short
		expect_exit 1 'is cut short.*an AT45DB161D' dffs ls short
		expect_exit 1 'holds a dffs volume; add --force' dffs mkfs img
	done
}

run_tests "$@"
