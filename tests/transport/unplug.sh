#!/bin/bash
# The adapter is pulled out at one USB transfer after another, from the opening of the
# device to the unmount. It powers the chip, so each time is a cut as well.
source "$(dirname "$0")/lib.sh"

readonly STEPS=5

# step NUMBER DIR: each is durable if it succeeds.
step() {
	case $1 in
	1) cp data/first "$2" ;;
	2) cp data/config.new "$2" ;;
	3) mv "$2/config.new" "$2/config" && sync "$2" ;;
	4) rm "$2/old" && sync "$2" ;;
	5) cp data/last "$2" ;;
	esac
}

# Makes start.img, whose free segments need erasing, and in after/N the tree after N steps.
prepare() {
	local i
	rm -rf data after start.img
	mkdir -p data after/0
	random_file data/first 9000
	random_file data/config.new 200
	seq 2000 >data/last
	random_file after/0/old 5000
	echo old >after/0/config
	for ((i = 1; i <= STEPS; i++)); do
		cp -r "after/$((i - 1))" "after/$i"
		step "$i" "after/$i"
	done

	dffs mkfs start.img --chip "$1" --from after/0 >/dev/null
	random_file churn $(($(stat -c %s start.img) / 4))
	start_daemon start.img mnt
	for i in {1..5}; do
		cp churn mnt
		rm mnt/churn
	done
	stop_daemon mnt
}

# Sets DONE to the number of steps that succeeded.
run_workload() {
	local output status=0
	DONE=0
	"$DFFS" mount -f "$DEVICE" mnt 2>>daemon.log &
	DAEMON=$!
	wait_until daemon_is_up_or_gone mnt
	if is_mounted mnt; then
		while ((DONE < STEPS)) && output=$(step $((DONE + 1)) mnt 2>&1); do
			DONE=$((DONE + 1))
		done
		((DONE == STEPS)) || [[ $output == *'Input/output error'* ]] || fail "$output"
		output=$(dffs unmount mnt 2>&1) || [[ $output == *'is unmounted'* ]] || fail "$output"
		! is_mounted mnt || fail "still mounted"
	fi
	wait "$DAEMON" || status=$?
	DAEMON=
	((status == 0 && DONE == STEPS)) && return
	expect_equal "$status" 1 "the daemon's exit status"
	grep -q 'the adapter is gone' daemon.log || fail "the daemon did not name the cause"
}

# The step that failed may have happened, or not, or have left the start of its file.
expect_a_prefix() {
	local file
	diff -rq "after/$DONE" "$1" >/dev/null && return
	((DONE < STEPS)) || fail "the tree is wrong after every step"
	diff -rq "after/$((DONE + 1))" "$1" >/dev/null && return
	file=$(comm -13 <(ls "after/$DONE") <(ls "after/$((DONE + 1))"))
	[[ -n $file ]] || fail "the tree is wrong after $DONE steps"
	cmp -n "$(stat -c %s "$1/$file")" "$1/$file" "data/$file"
	diff -r --exclude "$file" "after/$DONE" "$1"
}

replug_and_check() {
	standin plug
	start_daemon "$DEVICE" mnt
	expect_a_prefix mnt
	cp data/first mnt/later
	stop_daemon mnt
	dffs fsck "$DEVICE" >/dev/null
	standin check
}

# sweep CHIP ADAPTER FIRST STRIDE
sweep() {
	local at count=0 written=0
	prepare "$1"
	for ((at = $3; ; at += $4)); do
		cp start.img chip.img
		connect ftdi "chip=$1" "type=$2" "mishap-at=$at" "tear=$((count % 4))" "seed=$at"
		[[ $2 != ch34* ]] || DEVICE=${2%t}
		echo "$1 on $2, transfer $at" >daemon.log
		run_workload
		(($(standin get unplugged))) || break
		if (($(standin get operations) || DONE)); then
			replug_and_check
			written=$((written + 1))
		else
			cmp start.img chip.img
		fi
		count=$((count + 1))
	done
	expect_equal "$DONE" "$STEPS" "the steps done with the adapter left in"
	((written >= 3)) || fail "only $written cuts came after a write"
	echo "$1 on $2: unplugged at $count transfers, $written of them after the first write"
}

test_unplugging_gives_eio_and_the_volume_is_whole_on_replug() {
	if is_thorough; then
		sweep AT45DB041D 232h 1 1
	else
		sweep AT45DB041D 232h 2 17
	fi
}

# Odd strides fall on writes and reads alike.
test_unplugging_the_other_chips_and_adapters() {
	local stride=37
	! is_thorough || stride=13
	sweep AT25DF021A 2232d 1 "$stride"
	is_thorough || return 0
	sweep AT45DB021D 4232h 1 "$stride"
	sweep AT45DB041 232h 1 "$stride"
	sweep AT45DB161D 2232h 1 "$stride"
}

# There, each packet counts as a transfer.
test_unplugging_a_ch341a() {
	local stride=601
	! is_thorough || stride=53
	sweep AT45DB021D ch341a 1 "$stride"
}

test_unplugging_a_ch347() {
	local stride=401
	! is_thorough || stride=53
	sweep AT45DB041E ch347t 1 "$stride"
}

test_an_adapter_that_falls_silent_is_given_up_on() {
	make_tree
	connect ftdi
	dffs mkfs "$DEVICE" --from tree >/dev/null
	start_daemon "$DEVICE" mnt
	echo kept | tee tree/closed >mnt/closed
	standin set mishap=stall mishap-at=1
	expect_exit 1 'Input/output error' cp tree/random mnt/new
	unmount_failed_device mnt
	expect_daemon_exit 1
	grep -q 'stopped answering' daemon.log
	standin plug
	expect_tree "$DEVICE"
}

test_a_usb_error_in_a_read_is_never_taken_for_a_blank_chip() {
	local at total stride=1
	connect ftdi
	dffs mkfs "$DEVICE" >/dev/null
	cp chip.img before.img
	connect ftdi
	expect_exit 1 'add --force' dffs mkfs "$DEVICE"
	total=$(standin get transfers)
	is_thorough || stride=5
	# The last two only release the pins.
	for ((at = total - 2; at > 0; at -= stride)); do
		connect ftdi "mishap-at=$at"
		expect_exit 1 'the adapter is gone' dffs mkfs "$DEVICE"
	done
	cmp before.img chip.img
}

test_killing_the_daemon_leaves_an_adapter_that_the_next_can_use() {
	make_tree
	connect ftdi
	dffs mkfs "$DEVICE" >/dev/null
	start_daemon "$DEVICE" mnt
	cp -a tree/. mnt
	sync mnt
	kill_daemon mnt
	expect_tree "$DEVICE"
	standin check
}

run_tests "$@"
