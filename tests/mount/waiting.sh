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

# mount_paced [ARGUMENTS FOR dffs mount...]
mount_paced() {
	connect_blank ftdi chip=AT45DB041D
	make_tree
	dffs mkfs "$DEVICE" --from tree >/dev/null
	ln -sf "$PACE" pace.so
	DFFS_PACE_LIMIT=$PWD/limit LD_PRELOAD="$PWD/pace.so $LD_PRELOAD" \
		start_daemon "$DEVICE" mnt "$@"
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

expect_a_short_count() {
	step_until test -s count
	(($(<count) > 0 && $(<count) < REQUEST)) || fail "$(<count) bytes were written"
	expect_equal "$(stat --cached=never -c %s mnt/long)" "$(<count)" "the size"
	finish_writing
}

# expect_to_outlast SIGNAL...: the write goes on through each, and is whole.
expect_to_outlast() {
	local signal
	for signal; do
		kill "-$signal" "$WRITING"
		let_chip_run 100
		wait_until chip_has_stopped_or_write_is_over
	done
	finish_writing
	expect_equal "$(<count)" "$REQUEST"
}

chip_has_stopped_or_write_is_over() {
	chip_has_stopped || [[ -s count ]]
}

test_a_signal_that_does_not_kill_leaves_a_write_whole() {
	stop_in_a_long_write
	expect_to_outlast HUP INT USR1 STOP CONT WINCH
}

test_nor_is_it_cut_short_when_the_daemon_cannot_see_the_caller() {
	((EUID == 0)) || skip "only root can make a PID namespace"
	printf '#!/bin/bash\nexec unshare --pid --fork --kill-child %q "$@"\n' "$DFFS" >hidden
	chmod +x hidden
	ASAN_OPTIONS+=:detect_leaks=0
	DFFS=$PWD/hidden mount_paced
	stop_in exec_writer
	expect_to_outlast USR1
}

writer_has_ended() {
	! kill -0 "$WRITING" 2>/dev/null
}

expect_to_be_ended_by() {
	local status=0 size
	ulimit -c 0
	stop_in_a_long_write
	kill "-$1" "$WRITING"
	step_until writer_has_ended
	rm limit
	wait "$WRITING" || status=$?
	expect_equal "$(kill -l "$status")" "$1"
	size=$(stat --cached=never -c %s mnt/long)
	((size > 0 && size < REQUEST)) || fail "$size bytes were written"
	stop_daemon mnt
}

exec_fstrim() {
	exec fstrim mnt
}

test_a_purge_lets_others_read_and_write_and_ends_on_a_signal() {
	local status=0
	need fstrim
	mount_paced
	stop_in exec_fstrim
	{ echo more >mnt/new && getfattr --only-values -n user.note mnt/random >note; } &
	step_until test -s note
	kill -TERM "$WRITING"
	step_until writer_has_ended
	rm limit
	wait "$WRITING" || status=$?
	expect_equal "$(kill -l "$status")" TERM
	# Of two at once, the second waits for the first.
	fstrim mnt &
	dffs purge mnt >/dev/null
	wait $!
	expect_equal "$(<mnt/new)" more
	stop_daemon mnt
	expect_exit 0 clean dffs fsck "$DEVICE"
}

test_a_signal_that_kills_ends_a_write() {
	expect_to_be_ended_by TERM
}

# The kernel turns the others into SIGKILL at once, but not these.
test_so_does_one_that_dumps_core() {
	expect_to_be_ended_by ABRT
}

test_with_intr_an_interrupt_that_is_caught_cuts_a_write_short() {
	mount_paced -o intr
	stop_in exec_writer
	kill -INT "$WRITING"
	expect_a_short_count
}

test_with_intr_another_signal_does_not() {
	mount_paced -o intr
	stop_in exec_writer
	expect_to_outlast USR1
}

test_a_remount_can_turn_intr_on() {
	((EUID == 0)) || skip "only root can remount"
	mount_paced
	dffs mount "$DEVICE" mnt -o remount,intr
	dffs mount "$DEVICE" mnt -o remount,noexec
	stop_in exec_writer
	kill -HUP "$WRITING"
	expect_a_short_count
}

# The file has pages that must be dropped, and an open in the middle of the write must not do it.
test_a_reader_beside_a_writer_leaves_no_old_bytes_after_a_mapping_was_refused() {
	random_file data "$REQUEST"
	mount_paced
	{ touch is-open && wait_until test -e written && cmp data -; } <>mnt/long &
	local holder=$!
	wait_until test -e is-open
	expect_exit 1 'msync.*No space left' "$WRITER" map mnt/long 600000
	truncate -s 0 mnt/long
	truncate -s "$REQUEST" mnt/long
	sync mnt
	stop_in dd if=data of=mnt/long bs="$REQUEST" conv=notrunc status=none
	{ tail -c 4096 mnt/long >seen && touch was-read; } &
	step_until test -e was-read
	rm limit
	wait "$WRITING"
	touch written
	wait "$holder"
	cmp data mnt/long
	stop_daemon mnt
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
