#!/usr/bin/env bash
# From the host to a Cortex-M4 and back: the examples under QEMU, the logger with power cuts.
TOP=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/cli/lib.sh
. "$TOP/tests/cli/lib.sh"

readonly RAM_LIMIT=$((21 * 1024)) STACK_LIMIT=2560
readonly LINE_SIZE=48 ROTATE=32768
READINGS=${READINGS:-55000}
SEED=${SEED:-1}
BUILD=$(mktemp -d)
trap 'rm -rf "$BUILD"' EXIT

# With the settings and two logs, 50 files. They fill half of an AT45DB041D.
make_volume() {
	mkdir -p tree/data
	printf 'station=boiler-room\nrotate=%s\n' "$ROTATE" >tree/settings
	for i in {1..47}; do
		seq "$i" 7 99999 | head -c 5760 >"tree/data/table-$i.txt" || true
	done
	dffs mkfs chip.img --chip AT45DB041D --from tree --compress none >/dev/null
}

figure() {
	awk -v name="$1" '$1 == name { print $2 }' report
}

at_most() {
	(($1 <= $2)) || fail "$3 is $1, over $2"
}

at_least() {
	(($1 >= $2)) || fail "$3 is $1, under $2"
}

# expected_lines FIRST LAST
expected_lines() {
	seq "$1" "$2" | awk '{
		printf "%010d %-19s %010d %05d\n", $1, "boiler-room", 1700000000 + $1, $1 * 7919 % 65536
	}'
}

# run_logger LAST_READING OPERATIONS_PER_CUT
# Then requires the logs to hold exactly the lines that rotation keeps, to the last synced.
run_logger() {
	local synced size lines_a_log=$(((ROTATE + LINE_SIZE - 1) / LINE_SIZE))
	"$TOP/examples/logger/qemu/run" build/logger.elf chip.img "$1" "$2" "$SEED" | tee report
	synced=$(figure synced)
	at_least "$synced" "$1" "the last synced line"
	at_most "$(figure stack_peak)" "$STACK_LIMIT" "the stack"
	at_most "$(figure oldest_page)" "$(figure rewrite_limit)" "the oldest page's age"

	start_daemon chip.img mnt
	diff -r tree/data mnt/data
	cat mnt/log.1 mnt/log >lines
	stop_daemon mnt
	dffs fsck chip.img >/dev/null

	# The line that was being saved at the last cut may be there too.
	size=$(wc -c <lines)
	expected_lines $(((synced / lines_a_log - 1) * lines_a_log + 1)) $((synced + 1)) >expected
	at_least "$size" $(($(wc -c <expected) - LINE_SIZE)) "the size of the logs"
	cmp -n "$size" lines expected
}

# destroy_page_with TEXT
destroy_page_with() {
	local offset
	offset=$(grep -aboF -- "$1" chip.img | tail -n 1 | cut -d: -f1)
	head -c 264 /dev/zero | dd of=chip.img bs=264 seek=$((offset / 264)) conv=notrunc status=none
}

test_a_board_formats_a_blank_chip_and_outlives_the_loss_of_its_settings() {
	build_example logger
	head -c $((2048 * 264)) /dev/zero | tr '\0' '\377' >chip.img
	"$TOP/examples/logger/qemu/run" build/logger.elf chip.img 100 0 1 >report
	expect_equal "$(dffs cat chip.img /log | wc -l) $(figure troubles)" '100 0'

	{ echo station=boiler-room && seq 1000; } >settings
	dffs put chip.img settings /settings
	"$TOP/examples/logger/qemu/run" build/logger.elf chip.img 200 0 1 >report
	destroy_page_with station=boiler-room
	"$TOP/examples/logger/qemu/run" build/logger.elf chip.img 300 0 1 >report
	expect_equal "$(dffs cat chip.img /log | wc -l) $(figure troubles)" '300 8'
}

# build_example NAME [SETTING...]: all go into one directory, so the library is compiled once.
build_example() {
	need arm-none-eabi-gcc qemu-system-arm make
	ln -sfn "$BUILD" build
	make -sj2 -C "$TOP/examples/$1" BUILD="$BUILD" \
		CFLAGS='-Wall -Wextra -Wconversion -Wshadow -Werror' "${@:2}"
}

test_a_program_that_knows_only_stdio_counts_its_boots() {
	build_example stdio
	dffs mkfs chip.img --chip AT45DB041D --compress none >/dev/null
	for boot in 1 2 3; do
		expect_equal "$("$TOP/examples/logger/qemu/run" build/stdio.elf chip.img)" "boot $boot"
	done
	expect_equal "$(dffs cat chip.img /boots)" 3
	diff <(dffs cat chip.img /log) <(printf 'boot %s\n' 1 2 3)
}

test_newlib_streams_read_write_seek_fail_and_sync() {
	build_example stdio PROGRAM=streams APPLICATION=tests/lib/streams.c
	mkdir tree
	seq 3000 >tree/numbers
	dffs mkfs chip.img --chip AT45DB041D --from tree --compress none >/dev/null
	"$TOP/examples/logger/qemu/run" build/streams.elf chip.img
	dffs fsck chip.img >/dev/null
	diff <(dffs cat chip.img /out/squares) <(awk '{ print $1 * $1 }' tree/numbers)
	dffs cat chip.img /out/numbers | cmp - tree/numbers
	expect_equal "$(dffs cat chip.img /out/edited) $(dffs cat chip.img /out/open)" '012345ab8! synced'
}

test_the_host_finds_every_synced_line() {
	need_fuse
	build_example logger
	at_most "$(arm-none-eabi-size build/examples/logger/logger.o | awk 'NR == 2 { print $2 + $3 }')" \
		$((RAM_LIMIT - STACK_LIMIT)) "the logger's RAM"
	make_volume

	# Too short for any line to be rotated away, so the host sees them all.
	run_logger 1300 20
	at_least "$(figure cuts)" 50 "the number of cuts"

	# The board takes over again, for so long that a page would pass its limit if none was renewed.
	run_logger "$READINGS" 3000
	at_least "$(figure busiest_sector)" "$(figure rewrite_limit)" "the operations in a sector"
}

run_tests "$@"
