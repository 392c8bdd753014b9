#!/bin/bash
# dffs forecast, and the workload that it shares with dffs demo.
# shellcheck source=../cli/lib.sh
source "$(dirname "$0")/../cli/lib.sh"
need jq

LIFETIME=$(realpath "${LIFETIME:?set LIFETIME to the lifetime program}")

# holds FILTER: it must be true of forecast.json.
holds() {
	jq --exit-status "$1" forecast.json >/dev/null || fail "$1 is not true of $(<forecast.json)"
}

# scripts/forecast-check does the same for other workloads.
test_a_forecast_agrees_with_a_whole_run_and_with_itself() {
	mkdir tree
	head -c 50000 /dev/urandom >tree/cold
	dffs forecast --chip at45db011d --from tree --record 2000 --keep 20000 --per-hour 0.5 --json >forecast.json
	holds ".life_records / $("$LIFETIME" AT45DB011D 50000 2000 1 20000 0) - 1 | fabs < 0.1"
	holds '.ok and .settled and .warnings == [] and .workload.cold_bytes > 50000'
	holds '.life_years * 365.25 * 12 / .life_records - 1 | fabs < 0.001'
	# The life spends 100,000 cycles of 512 pages.
	holds '.life_records * 2000 * .write_amplification / (100000 * 512 * 264) | . > 0.9 and . < 1.01'
	# Eight pages take 2 ms each to program, and their block 30 ms to erase.
	holds '.busy_seconds_a_day / 12 * 1000 | . > 46 and . < 70'
	holds '.worst_write_ms > .mean_write_ms and .mean_write_ms > .busy_seconds_a_day / 12 * 1000'
	holds '.rewriting_seconds_a_day < .busy_seconds_a_day / 10'
}

test_waking_costs_time_and_a_rate_that_is_too_high_is_warned_of() {
	dffs forecast --chip at45db011d --record 8K --keep 16K --wake --per-hour 100000 >report 2>warnings
	grep -q '^A power-up, mount and unmount for each record; up to 16 KiB kept' report
	grep -Eq '^Life +[0-9.]+ hours, or 1,[0-9]{3},[0-9]{3} records' report
	grep -q 'cannot keep up' warnings
	# 32 pages, their erases and the bus take 220 ms, and a chip needs 20 ms after power-up.
	awk '/^Time for a record/ && $5 > 240 { found = 1 } END { exit !found }' report
}

test_the_demo_takes_a_workload() {
	dffs demo --chip at45db011d --cold 25% --record 12K --keep 48K --sync-every 2 --per-hour 6 >report
	grep -q 'each hold 33 KiB' report
	grep -q 'appends 12288 bytes, 2,700 times, and syncs after every 2' report
	grep -Eq '^Life at 6 an hour .* years$' report
	grep -Eq '^Rule broken.* never$' report
}

test_a_workload_that_makes_no_sense_is_refused() {
	local command
	for command in forecast demo; do
		expect_exit 2 "unknown chip 'x'" dffs "$command" --chip x
		expect_exit 2 'cannot have pages' dffs "$command" --page-size 512
		expect_exit 2 'from 1 to 65536' dffs "$command" --record 0
		expect_exit 2 "up to the chip's 540672 bytes, not '1M'" dffs "$command" --cold 1M
		expect_exit 2 "not 'nan'" dffs "$command" --per-hour nan
		expect_exit 2 'at least two records' dffs "$command" --keep 50
		expect_exit 2 'each record is synced' dffs "$command" --wake --sync-every 2
		expect_exit 2 'not both' dffs "$command" --cold 1K --from .
		expect_exit 1 'do not fit an AT45DB041D' dffs "$command" --cold 50% --keep 49%
	done
	expect_result 1 .cause '"no_space"' forecast --cold 100%
	expect_result 1 .cause '"bad_input"' forecast --from missing
	expect_result 2 .cause '"usage"' forecast --sync-every 0
}

run_tests "$@"
