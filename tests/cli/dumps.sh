#!/bin/bash
# Dumps in the forms that people have them, with pages of 264 and of 528 bytes. srec_cat,
# objcopy and gzip write the files, so that dffs is not only read against itself.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

# on_both FUNCTION [MKFS ARGUMENTS...]: calls it with `img`, a volume of `tree`, on each chip.
on_both() {
	local chip
	mkdir tree
	# What a spoilt dump gives away depends on its bytes, so they are the same in each run.
	need perl
	perl -e 'srand 1; print map { chr int rand 256 } 1 .. 30000' >tree/random
	seq -f $'line %g\r' 1500 >tree/text
	echo last >tree/zebra
	for chip in at45db021d:264 at45db161d:528; do
		PAGE=${chip#*:}
		rm -f img
		SOURCE_DATE_EPOCH=1700000000 dffs mkfs img --chip "${chip%:*}" --from tree \
			--compress none "${@:2}" >/dev/null
		SIZE=$(stat -c %s img)
		"$1"
	done
}

# expect_taken FILE: it has the files, restores to the very image, and is left as it was.
expect_taken() {
	local before
	before=$(cksum "$1")
	rm -rf out
	expect_equal "$(dffs extract "$1" out 2>&1)" '' "what extract said of $1"
	diff -r tree out
	truncate -s 0 chip.img
	truncate -s "$SIZE" chip.img
	dffs chip restore chip.img "$1" --force >/dev/null
	cmp img chip.img
	expect_equal "$(cksum "$1")" "$before"
}

# expect_refused FILE PATTERN
expect_refused() {
	local before
	before=$(cksum "$1" img)
	expect_exit 1 "$2" dffs extract "$1" none
	expect_exit 8 "$2" dffs fsck "$1" --repair
	expect_exit 1 "$2" dffs chip restore img "$1" --force
	expect_equal "$(cksum "$1" img)" "$before"
	[[ ! -e none ]] || fail "extract made its directory"
}

# expect_salvaged FILE PATTERN: it is refused, but all of the files are there to be had.
expect_salvaged() {
	expect_refused "$@"
	rm -rf out
	expect_exit 1 "warning: .*$2" dffs extract "$1" out --salvage
	diff -r tree out
}

# sparse FILE ARGUMENTS...: records of all that is not blank.
sparse() {
	srec_cat "$1" -binary -unfill 0xff 16 "${@:2}"
}

# map_pages EXPRESSION: Perl's, of each page in $_.
# $binary is the power of two below its size, and $n the padding up to the next.
map_pages() {
	PAGE=$PAGE perl -e '$/ = \(0 + $ENV{PAGE}); $binary = $ENV{PAGE} * 32 / 33;
		$n = 2 * $binary - $ENV{PAGE}; print eval $ARGV[0] while <STDIN>' "$1" <img
}

records() {
	objcopy -I binary -O ihex img whole.hex
	expect_taken whole.hex
	objcopy -I binary -O srec --change-addresses 0x90000000 img whole.srec
	expect_taken whole.srec
	sparse img -offset 0x1234 -o offset.hex -intel -obs 255
	expect_taken offset.hex
	sparse img -o counted.srec -motorola
	expect_taken counted.srec
	sparse img -offset 0x4400 -o ti.txt -ti-txt
	expect_taken ti.txt
}

test_records_are_taken_whole_with_gaps_and_with_offsets() {
	need objcopy srec_cat
	on_both records --sectors 2-7
}

spellings() {
	local format
	for format in intel motorola ti-txt; do
		sparse img -o plain "-$format"
		{ printf '\xef\xbb\xbf\n' && tr '[:upper:]' '[:lower:]' <plain | sed 's/$/ \r\n/'; } >dos
		printf '; made by a linker\r\n\x1a' >>dos
		expect_taken dos
		tr '\n' '\r' <plain | head -c -1 >mac
		expect_taken mac
		iconv -t "UTF-16$([[ $format == intel ]] || echo BE)" dos >wide
		expect_taken wide
	done
	sparse img -crop 0 20000 -o low -intel
	sparse img -exclude 0 10000 -o high -intel
	cat high low | tr -d '\n' >joined
	expect_taken joined
}

test_records_are_taken_however_they_are_spelt() {
	need srec_cat iconv
	on_both spellings
}

spoilt_records() {
	sparse img -o good.hex -intel
	sparse img -o good.srec -motorola
	sed '9s/.$/x/' good.hex >bad
	expect_refused bad 'is Intel HEX, but line 9 has 73 hexadecimal digits'
	sed -E '9s/^(.{4})./\1F/' good.hex >bad
	expect_refused bad 'the checksum of line 9 is wrong'
	sparse img -o good.txt -ti-txt
	sed '3s/ //' good.txt >bad
	expect_refused bad 'is TI-TXT, but line 3 holds something other than an address or bytes'
	head -n 50 good.txt >bad
	expect_refused bad 'is TI-TXT, but it is cut short'
	{ cat good.txt && echo 11 22; } >bad
	expect_refused bad 'has bytes with no address before them'
	sed 9d good.srec >bad
	expect_refused bad 'is S-records, but line .* counts'
	head -n 50 good.hex >bad
	expect_refused bad 'cut short: it has no end record'
	{ echo Firmware 1.2 && cat good.hex; } >bad
	expect_refused bad 'line 1 holds something other than a record'
	{ printf ':010000005AA5\n' && cat good.hex; } >bad
	expect_refused bad 'line 3 gives address 0h a second value'
	{ printf ':020000040080 7A\n:010000005AA5\n' | tr -d ' ' && cat good.hex; } >bad
	expect_refused bad 'data at addresses outside that chip'
	{ printf ':020000047000 8A\n:010000005AA5\n' | tr -d ' ' && cat good.hex; } >bad
	expect_refused bad 'more than the largest chip'
	# Text that has been trimmed to the size of the chip is still not its array.
	objcopy -I binary -O ihex img bad
	truncate -s "$SIZE" bad
	expect_refused bad 'is Intel HEX, but it is cut short'
	sparse img -crop 0 20000 -o short.hex -intel
	expect_exit 0 'ends in the middle of the volume.s log' dffs chip dump short.hex /dev/null
}

test_spoilt_records_are_refused_by_their_line() {
	need objcopy srec_cat
	on_both spoilt_records
}

compressed() {
	gzip -1 <img >img.gz
	expect_taken img.gz
	{ head -c 9999 img | gzip -1 && tail -c +10000 img | gzip -1 && head -c 99 /dev/zero; } >two.gz
	expect_taken two.gz
	sparse img -o - -intel | gzip -1 >hex.gz
	expect_taken hex.gz
	expect_equal "$(dffs cat - zebra <hex.gz)" last
	head -c -20 img.gz >bad
	expect_refused bad 'gzip, but it is cut short'
	cp img.gz bad
	head -c 8 /dev/zero | poke bad 9000
	expect_refused bad 'gzip, but it is damaged'
	cat img.gz tree/zebra >bad
	expect_refused bad 'gzip, but other data follows'
}

test_gzip() {
	need srec_cat
	on_both compressed
	head -c 17M /dev/zero | gzip -1 >bomb
	expect_refused bomb 'expands to more than the largest chip'
}

padded_pages() {
	local padding
	# shellcheck disable=SC2016 # Perl's
	for padding in '"\0" x $n' 'substr($_, 0, $n)' '"\xff" x $n'; do
		map_pages "\$_ . $padding" >padded
		expect_taken padded
	done
	sparse padded -o - -motorola | gzip -1 >padded.srec.gz
	expect_taken padded.srec.gz
	{ head -c 20000 padded && tail -c +20002 padded && printf '\xff'; } >bad
	expect_salvaged bad '1 byte has been dropped'
	# shellcheck disable=SC2016
	map_pages 'substr($_, 0, $binary)' >bad
	expect_refused bad "only $((PAGE * 32 / 33)) of each $PAGE bytes"
}

test_pages_that_are_padded_or_short() {
	need srec_cat perl
	on_both padded_pages
}

only_read() {
	gzip -1 <img >img.gz
	cp img.gz before
	expect_exit 0 ': clean$' dffs fsck img.gz
	expect_exit 0 '^State: *clean' dffs info img.gz
	expect_exit 0 'ewrite' dffs wear img.gz
	expect_exit 8 'is gzip, which dffs reads but never changes' dffs fsck img.gz --repair
	expect_exit 1 'never changes' dffs mkfs img.gz --force
	expect_exit 1 'never changes' dffs put img.gz tree/zebra
	expect_exit 1 'never changes' dffs rm img.gz zebra
	expect_exit 1 'never changes' dffs chip erase img.gz --force
	expect_exit 1 'or a dump' dffs wear img --html img.gz
	start_daemon img.gz mnt
	grep -q 'is gzip, so it is mounted read-only' daemon.log || fail "no warning"
	diff -r tree mnt
	expect_exit 1 'Read-only' touch mnt/new
	stop_daemon mnt
	cmp img.gz before
}

test_a_decoded_file_is_only_read() {
	on_both only_read
}

displaced() {
	{ head -c 12600 img && printf '\0' && tail -c +12601 img; } >long
	expect_salvaged long '1 byte has been inserted at or before offset 12672'
	head -c "$SIZE" long >bad
	expect_salvaged bad '1 byte has been inserted'
	expect_exit 1 'out of place' dffs ls bad
	expect_exit 1 'out of place' dffs put bad tree/zebra
	mkdir -p mnt
	expect_exit 1 'out of place' dffs mount bad mnt
	start_daemon bad mnt -o salvage
	diff -r tree mnt
	stop_daemon mnt
	{ printf 'PROGRAMMER HEADER' && cat img; } >bad
	expect_salvaged bad '17 bytes have been inserted'

	# A run of bytes is gone from the newest segment: its header, or a whole later page.
	local last
	last=$(LC_ALL=C grep -abo dffs img | awk -F: 'END { print $1 - 2 }')
	for at in "$last" $((last + PAGE)); do
		{ head -c "$at" img && tail -c +$((at + PAGE + 1)) img && tail -c "$PAGE" img; } >bad
		expect_refused bad "$PAGE bytes have been dropped"
	done
	# Moved by an even number of pages, the last few look like what an earlier filling left.
	at=$(($(offset_of img last) / PAGE * PAGE - 3 * PAGE - 100))
	{ head -c "$at" img && tail -c +$((at + 2 * PAGE + 1)) img && tail -c $((2 * PAGE)) img; } >bad
	expect_exit 1 "$((2 * PAGE)) bytes have been dropped" dffs extract bad moved --salvage
}

test_pages_out_of_place_never_pass_for_the_end_of_the_log() {
	on_both displaced
}

test_a_byte_more_or_less_anywhere_is_noticed_and_mended() {
	local round step=997
	mkdir tree
	random_file tree/random 12000
	dffs mkfs fresh.img --chip at45db011d --from tree >/dev/null
	"$SLIPS" fresh.img "$step"
	cp fresh.img wrapped.img
	for round in {1..15}; do dffs put wrapped.img tree/random "$((round % 3))"; done
	"$SLIPS" wrapped.img "$step"
}

TEXT_MODES=('s/\n/\r\n/' 's/(?<!\r)\n/\r\n/' 's/\r\n/\n/' 'tr/\n/\r/' 'tr/\r/\n/')

text_mode() {
	local script
	for script in "${TEXT_MODES[@]}"; do
		perl -pe "$script" <img >bad
		expect_refused bad 'copied in text mode'
	done
	perl -pe 's/\n/\r\n/' <img >long
	head -c "$SIZE" long >bad
	expect_salvaged bad 'copied in text mode'
	iconv -f latin1 -t UTF-16 img >bad
	expect_refused bad 'saved as UTF-16'
	iconv -f latin1 -t UTF-8 img >bad
	expect_refused bad 'saved as UTF-8'
}

# Pages of such text hold both a CR and an LF, and when they are the last of the log, nothing
# after them shows that they are not what a cut has torn.
dos_text_as_text() {
	local script
	for script in "${TEXT_MODES[@]}"; do
		perl -pe "$script" <img >bad
		cmp -s img bad || expect_salvaged bad 'copied in text mode'
	done
}

test_a_small_volume_of_dos_text_is_not_taken_for_one_that_was_cut() {
	local chip lines
	need perl
	mkdir tree
	for chip in at45db021d at45db161d; do
		# With 100 lines, the only LF that has no CR is the first byte of a page.
		for lines in 1 100 900; do
			seq -f $'line %g\r' "$lines" >tree/text
			rm -f img
			SOURCE_DATE_EPOCH=1700000000 dffs mkfs img --chip "$chip" --from tree \
				--compress none >/dev/null
			dos_text_as_text
		done
	done
}

test_a_torn_page_of_text_is_not_taken_for_a_transfer() {
	local ending last
	mkdir tree
	for ending in '' $'\r'; do
		seq -f "line %g$ending" 100 >tree/text
		rm -f img
		SOURCE_DATE_EPOCH=1700000000 dffs mkfs img --chip at45db021d --from tree \
			--compress none >/dev/null
		last=$(LC_ALL=C grep -abo 'line 99' img | cut -d: -f1)
		printf '\xff\xff\xff' | poke img "$last"
		dffs fsck img >said 2>&1 || true
		grep -Eq ': clean$|unreadable' said || fail "$(cat said)"
	done
}

test_a_transfer_as_text_is_undone_even_if_it_spoils_every_header() {
	# The search starts just before a label that is known to serve.
	local label=136 id_at=23
	need perl
	mkdir tree
	echo text >tree/file
	until [[ -e img && $(od -An -tx1 -j "$id_at" -N 4 img) == *0a* ]]; do
		rm -f img
		SOURCE_DATE_EPOCH=1700000000 dffs mkfs img --chip at45db011d --from tree \
			--label $((++label)) >/dev/null
	done
	tr '\n' '\r' <img >bad
	expect_salvaged bad 'copied in text mode'
}

test_lost_crs_are_named_though_some_lfs_had_two() {
	need perl
	mkdir tree
	{ seq -f $'line %g\r' 5000 && printf 'twice\r\r\n'; } >tree/text
	SOURCE_DATE_EPOCH=1700000000 dffs mkfs img --from tree --compress none >/dev/null
	perl -pe 's/\r\n/\n/' <img >bad
	expect_refused bad 'copied in text mode'
}

# With these seeds, giving every LF a CR makes no page of text intact.
test_lost_crs_are_not_taken_for_one_dropped_byte() {
	local seed
	need perl
	mkdir tree
	seq -f $'line %g\r' 1500 >tree/text
	echo last >tree/zebra
	for seed in 159 244 252; do
		perl -e "srand $seed; print map { chr int rand 256 } 1 .. 30000" >tree/random
		rm -f img
		SOURCE_DATE_EPOCH=1700000000 dffs mkfs img --chip at45db021d --from tree \
			--compress none >/dev/null
		perl -pe 's/\r\n/\n/' <img >bad
		expect_exit 8 'copied in text mode' dffs fsck bad
	done
}

test_a_transfer_as_text_is_named() {
	need perl iconv
	on_both text_mode
}

lengths() {
	perl -0777 -pe 's/\xff+\z//' <img >trimmed
	expect_salvaged trimmed 'as if a blank tail was trimmed'
	# The advice, followed to the letter, gives the image back.
	dffs info trimmed 2>&1 | sed -n 's/.*"\(head .*\)FILE"/\1trimmed/p' | sh || true
	cmp img trimmed
	head -c 20000 img >bad
	expect_refused bad 'cut short, and part of the volume is gone'
	head -c $((64 * PAGE)) img >bad
	expect_refused bad 'cut short, and part of the volume is gone'
	cat img tree/random >bad
	expect_salvaged bad "is padded.*head -c $SIZE"
}

test_a_trimmed_tail_is_told_from_a_lost_one() {
	need perl
	on_both lengths
}

other_formats() {
	head -c 9000 img >part
	tar -cf bad img
	expect_refused bad 'is a tar archive'
	tar -czf bad img
	expect_refused bad 'is a tar archive, in gzip'
	xz -0 <part >bad
	expect_refused bad 'compressed with xz; unpack it with unxz'
	base64 part >bad
	expect_refused bad 'is Base64'
	od -Ax -tx1 part >bad
	expect_refused bad 'is a hex dump'
	od -An -tx1 -v part | tr -d ' ' >bad
	expect_refused bad 'is plain hexadecimal'
	srec_cat part -binary -o bad -vmem
	expect_refused bad 'is Verilog hex'
	srec_cat part -binary -o bad -c-array
	expect_refused bad 'is an array in C'
}

test_other_archives_and_formats_of_text_are_named() {
	need srec_cat xz
	on_both other_formats
}

test_another_filesystem_is_named_at_any_size() {
	local size
	PATH+=:/usr/sbin
	need mkfs.fat mke2fs
	dffs mkfs img --chip at45db011d >/dev/null
	for size in 300K 70M; do
		rm -f fat ext
		truncate -s "$size" fat ext
		mkfs.fat fat >/dev/null
		mke2fs -q -N 16 ext
		expect_refused fat 'holds a FAT filesystem'
		expect_refused ext 'holds an ext2, ext3 or ext4 filesystem'
	done
}

test_what_a_volume_or_its_neighbours_hold_is_not_out_of_place() {
	local sector=$((256 * 528))
	mkdir tree
	dffs mkfs tree/inner.img --chip at45db011d >/dev/null
	dffs mkfs img --sectors 2-5 --from tree --compress none >/dev/null
	dffs chip dump img backup --sectors 2-5 2>/dev/null
	dffs put img tree/inner.img second.img
	poke img $((8 * sector)) <backup
	poke img 0 <tree/inner.img
	expect_exit 0 ': clean$' dffs fsck img
	dffs cat img second.img | cmp - tree/inner.img
}

test_no_advice_is_to_do_what_has_just_failed_or_to_destroy() {
	local command
	dffs mkfs img --chip at45db021d --from "$LICENCES" >/dev/null
	# Only a header is left, with no commit after it.
	head -c 264 img >ruin
	head -c $((1023 * 264)) /dev/zero >>ruin
	random_file random $((1024 * 264))
	: >empty
	for command in 'extract ruin out --salvage' 'fsck ruin --repair' 'info random' 'mkfs empty'; do
		# shellcheck disable=SC2086 # its words
		dffs $command 2>said && fail "dffs $command succeeded"
		expect_equal "$(grep -E -- "--salvage|--repair|dffs mkfs|remove" said || true)" '' \
			"the advice of $command"
	done
}

run_tests "$@"
