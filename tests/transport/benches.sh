#!/bin/bash
# Benches differ: in how soon the host gets to look at the chip, in how quick the chip is, and
# in how slowly the adapter can go. None of that is a fault, and noise always is.
source "$(dirname "$0")/lib.sh"

readonly LINKS=(ftdi ch341a ch347 spidev pty tcp)
readonly CHIPS=(AT25DF021A AT45DB021D AT45DB041E AT45DB041D AT45DB041 AT45DB161D AT45DB641E)

# draw_bench LINK SEED: sets BENCH to the settings of a sound one, and CHIP to its chip.
draw_bench() {
	RANDOM=$2
	CHIP=${CHIPS[($2 + ${#1}) % ${#CHIPS[@]}]}
	BENCH=("chip=$CHIP" "seed=$2" timing=varying "time-percent=$((5 + RANDOM % 96))"
		"frame-us=$((500 + RANDOM % 501))" "round-trip-ns=$((50000 + RANDOM * 29))"
		"lowest-hz=$((RANDOM * 48))")
	echo "$1 ${BENCH[*]}" >daemon.log
}

# for_each_bench FUNCTION SEEDS_IN_THE_SLICE
for_each_bench() {
	local seeds=$2 link seed
	! is_thorough || seeds=20
	for link in "${LINKS[@]}"; do
		for ((seed = 1; seed <= seeds; seed++)); do
			draw_bench "$link" "$seed"
			"$1" "$link"
		done
	done
}

passes() {
	connect_blank "$1" "${BENCH[@]}"
	expect_exit 0 '^Result +passed' dffs chip test "$DEVICE"
	# The original has one sector, and the 641E's are long: those are left to the sweep.
	if [[ $CHIP != AT45DB041 && $CHIP != AT45DB641E ]] || is_thorough; then
		expect_exit 0 '^Result +passed' dffs chip test "$DEVICE" --sectors 0 --force
	fi
	standin check
}

# One bit in 10,000 is one byte in 1,250.
fails_with_noise() {
	connect_blank "$1" "${BENCH[@]}" bit-error-interval=1250
	expect_exit 1 '^Fault +miso-errors' dffs chip test "$DEVICE"
}

test_every_sound_bench_passes() {
	for_each_bench passes 1
}

test_one_wrong_bit_in_ten_thousand_always_fails() {
	for_each_bench fails_with_noise 4
}

test_work_that_is_over_before_the_host_looks_is_not_repeated() {
	local chip link needed
	for chip in AT25DF021A AT45DB021D; do
		connect_blank ftdi "chip=$chip"
		dffs chip test "$DEVICE" --sectors 1 --force >/dev/null
		needed=$(standin get erased programmed rewritten)
		for link in ch341a ch347 spidev; do
			connect_blank "$link" "chip=$chip" time-percent=3 round-trip-ns=1000000
			expect_exit 0 '^Result +passed' dffs chip test "$DEVICE" --sectors 1 --force
			expect_equal "$(standin get erased programmed rewritten)" "$needed" \
				"the pages erased, programmed and rewritten over $link"
			standin check
		done
	done
}

test_a_supply_that_sags_is_named_however_late_the_host_looks() {
	local link
	for link in ch341a ch347 spidev pty; do
		connect_blank "$link" chip=AT45DB021D round-trip-ns=1000000 sag-ns=100000000000
		expect_exit 1 '^Fault +ignored-writes' dffs chip test "$DEVICE" --sectors 1 --force
	done
}

# A controller divides its own clock by 256 at most.
test_a_controller_that_cannot_go_slowly_takes_its_lowest_clock() {
	local lowest
	need jq
	for lowest in 390625 1562500; do
		connect_blank spidev "lowest-hz=$lowest"
		dffs chip test "$DEVICE" --json >report
		jq -e "$lowest <= .clocks[0].hz and .clocks[0].hz < $lowest * 1.07" report >/dev/null
		expect_equal "$(jq .recommended_hz report)" 30000000
		expect_exit 0 "lowest clock is" dffs chip probe "$DEVICE,speed=100k"
		standin check
	done
}

run_tests "$@"
