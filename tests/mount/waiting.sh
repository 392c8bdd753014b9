#!/bin/bash
# What is served while a long write is under way. The tests stop and step the chip's clock,
# so they do not depend on the host's speed; `scripts/bench response` measures real times.
# shellcheck source=tests/transport/lib.sh
. "$(dirname "$0")/../transport/lib.sh"

readonly REQUEST=131072 # one request, which takes the chip 1.2 s
readonly MS=1000000

chip_time() {
	standin get time-ns
}

# let_chip_run MILLISECONDS
let_chip_run() {
	LIMIT=$(($(chip_time) + $1 * MS))
	ln -sfn "$LIMIT" limit
}

chip_has_stopped() {
	(($(chip_time) >= LIMIT))
}

mount_paced() {
	connect_blank ftdi chip=AT45DB041D
	make_tree
	dffs mkfs "$DEVICE" --from tree >/dev/null
	ln -sf "$PACE" pace.so
	DFFS_PACE_LIMIT=$PWD/limit LD_PRELOAD="$PWD/pace.so $LD_PRELOAD" start_daemon "$DEVICE" mnt
	setfattr -n user.note -v tagged mnt/random
	: >mnt/long
}

# Starts COMMAND, and stops the chip early in its write.
stop_in() {
	let_chip_run 50
	"$@" &
	WRITING=$!
	wait_until chip_has_stopped
}

stop_in_a_long_write() {
	mount_paced
	stop_in exec_writer
}

exec_writer() {
	exec "$CALLER" write mnt/long "$REQUEST" >count
}

# step_until COMMAND...: fails if that takes the chip most of a request's time.
step_until() {
	local steps
	for ((steps = 0; steps < 30; steps++)); do
		let_chip_run 25
		sleep "0.$(printf %02d $((steps * 2 + 2)))"
		! "$@" || return 0
	done
	fail "still waiting for: $*"
}

finish_writing() {
	rm limit
	wait "$WRITING"
	stop_daemon mnt
	expect_exit 0 clean dffs fsck "$DEVICE"
}

test_what_needs_no_flash_is_answered_while_the_chip_is_busy() {
	stop_in_a_long_write
	timeout 20 stat --cached=never mnt/long mnt/sub/text >/dev/null
	timeout 20 df mnt >/dev/null
	expect_exit 0 ' text$' timeout 20 ls -l mnt/sub
	expect_exit 1 'No such file' timeout 20 cat mnt/missing
	[[ ! -s count ]] || fail "the write was over"
	finish_writing
}

test_reads_are_served_between_the_pieces_of_a_write() {
	stop_in_a_long_write
	{ cmp tree/random mnt/random && getfattr --only-values -n user.note mnt/random >note; } &
	step_until test -s note
	expect_equal "$(<note)" tagged
	finish_writing
	expect_equal "$(<count)" "$REQUEST"
}

test_an_interrupt_cuts_a_write_short() {
	stop_in_a_long_write
	kill -INT "$WRITING"
	step_until test -s count
	(($(<count) > 0 && $(<count) < REQUEST)) || fail "$(<count) bytes were written"
	expect_equal "$(stat --cached=never -c %s mnt/long)" "$(<count)" "the size"
	finish_writing
}

test_another_signal_does_not() {
	stop_in_a_long_write
	kill -USR1 "$WRITING"
	sleep 0.1
	finish_writing
	expect_equal "$(<count)" "$REQUEST"
}

# On an image, each sync of the volume is one of the file.
test_neither_timers_nor_closes_sync_an_unfinished_write() {
	local delay tracer
	need strace
	((EUID == 0)) || skip "a traced user cannot mount"
	mkdir mnt empty
	touch empty/{long,other}
	for delay in 0 4; do
		dffs mkfs "$delay.img" --chip at45db041d --from empty >/dev/null
		ASAN_OPTIONS=detect_leaks=0 strace -fqq -o "trace$delay" -e trace=pwrite64,fsync,fdatasync \
			-e "inject=pwrite64:delay_enter=${delay}ms" "$DFFS" mount "$delay.img" mnt &
		tracer=$!
		wait_until is_mounted mnt
		"$CALLER" write mnt/long "$REQUEST" >/dev/null &
		while ((delay)) && kill -0 $! 2>/dev/null; do
			: >>mnt/other
		done
		wait $!
		dffs unmount mnt
		wait "$tracer"
	done
	(($(grep -c DELAYED trace4) > 250)) || fail "the write was over before any timer"
	expect_equal "$(grep -c 'sync(' trace4)" "$(grep -c 'sync(' trace0)" "the count of syncs"
}

test_a_cut_shows_the_pieces_that_came_before_a_later_change() {
	local size
	random_file data "$REQUEST"
	mount_paced
	stop_in dd if=data of=mnt/long bs="$REQUEST" status=none
	{ mkdir mnt/later && sync mnt/later && touch synced; } &
	step_until test -e synced
	kill_daemon mnt
	! wait "$WRITING" || fail "the write was over"
	dffs extract "$DEVICE" out
	size=$(stat -c %s out/long)
	[[ -d out/later ]] || fail "the directory was lost"
	((size > 0 && size < REQUEST && size % 2048 == 0)) || fail "$size bytes were kept"
	cmp -n "$size" data out/long
}

run_tests "$@"
