#!/bin/bash
# dffs wear and dffs demo, as a user runs them.
# shellcheck source=../cli/lib.sh
source "$(dirname "$0")/../cli/lib.sh"
need jq

readonly ESCAPE=$'\e'

# expect_json FILE FILTER: the filter must give true.
expect_json() {
	jq --exit-status "$2" "$1" >/dev/null || fail "not true of $1: $2"
}

# expect_page FILE: whole, and with nothing to run or fetch.
expect_page() {
	expect_equal "$(tail -n 1 "$1")" '</html>' "the last line"
	! grep -Eqi '<script|<link|<img|src=|href=|url\(|@import' "$1" || fail "$1 is not alone"
}

# on_terminal COMMAND: prints what the command line sends to a terminal.
on_terminal() {
	need script
	TERM=${TERMINAL:-xterm-256color} script --quiet --return --command "$1" /dev/null </dev/null
}

make_volume() {
	mkdir tree
	head -c 100000 /dev/urandom >tree/noise
	dffs mkfs flash.img --from tree "$@" >/dev/null
}

test_wear_of_a_used_volume_adds_up_and_outlives_the_mount() {
	dffs mkfs flash.img --chip at45db021d --rewrite-limit 4000 >/dev/null
	start_daemon flash.img mnt
	head -c 165000 /dev/urandom >mnt/cold
	for _ in {1..150}; do
		head -c 20000 /dev/urandom >mnt/hot
	done
	dffs wear mnt --json >live.json
	stop_daemon mnt
	cp flash.img before.img
	dffs wear flash.img --json >after.json
	cmp flash.img before.img

	expect_json live.json '.mounted and .totals.bytes_written == 3165000'
	expect_json after.json '(.mounted | not) and .totals.bytes_written == 3165000'
	expect_json after.json '.chip == "AT45DB021D" and .rewrite_limit == 4000'
	expect_json after.json '(.sectors | length) == 8 and (.segments | length) == 32'
	expect_json after.json '.totals.pages_rewritten > 0'
	expect_json after.json '.oldest == ([.sectors[].oldest] | max) and .oldest <= 4000'
	expect_json after.json 'all(.sectors[]; (.pointer / 128 | floor) == .sector)'
	expect_json after.json '.erase_counts.highest == ([.segments[].erases] | max)'
	expect_json after.json '.erase_counts.highest > 10 and .erase_counts.lowest < 5'
	expect_json after.json '.write_amplification > 1 and .write_amplification < 1.5'
	# What is left of 100,000 cycles of the whole array, at the same cost for each byte.
	expect_json after.json '(100000 - .erase_counts.highest) * 1024 * 264
		/ .write_amplification / .life.bytes_left - 1 | fabs < 0.001'
}

test_wear_of_an_empty_volume_projects_nothing() {
	dffs mkfs flash.img >/dev/null
	expect_exit 0 '^Projected life +not known yet' dffs wear flash.img
	dffs wear flash.img --json >wear.json
	expect_json wear.json '.write_amplification == null and .life.bytes_left == null'
}

test_the_fill_of_mkfs_is_not_taken_for_the_workload() {
	make_volume --chip at45db021d
	dffs wear flash.img --json >wear.json
	expect_json wear.json '.totals.bytes_written == 0 and .totals.pages_programmed < 5'
	expect_json wear.json '.life.bytes_left == null'
	dffs put flash.img - line <<<'a record'
	dffs wear flash.img --json >wear.json
	expect_json wear.json '.totals.bytes_written == 9 and .write_amplification > 264 / 9'
}

test_wear_shows_every_sector_within_80_columns() {
	local chip sectors
	for chip in at45db041:1 at45db021d:8 at45db161d:16 at45db641e:32 at25df021a:4; do
		sectors=${chip#*:}
		rm -rf flash.img tree
		make_volume --chip "${chip%:*}"
		dffs wear flash.img >wear.txt
		expect_equal "$(grep -Ec '^ {4}[ 0-9][0-9] ' wear.txt)" "$sectors" "sectors of $chip"
		(($(wc -L <wear.txt) <= 80)) || fail "too wide: $(cat wear.txt)"
	done
	expect_exit 0 'no rewrite rule' dffs wear flash.img
	dffs wear flash.img --json >wear.json
	expect_json wear.json '.rewrite_limit == null and .sectors[0].oldest == null'
}

test_wear_numbers_sectors_and_pages_as_the_chip_does() {
	make_volume --chip at45db161d --sectors 4-7
	dffs wear flash.img --json >wear.json
	expect_json wear.json '[.sectors[].sector] == [4, 5, 6, 7]'
	expect_json wear.json '.segments[0].first_page == 1024 and .sectors[0].pointer >= 1024'
}

test_colour_is_only_for_a_terminal_that_wants_it() {
	make_volume
	local command="'$DFFS' wear flash.img"
	[[ $(NO_COLOR='' on_terminal "$command") == *"${ESCAPE}[48;5;"* ]] || fail "no colour"
	[[ $(NO_COLOR=1 on_terminal "$command") != *$ESCAPE* ]] || fail "NO_COLOR is ignored"
	[[ $(TERMINAL=dumb on_terminal "$command") != *$ESCAPE* ]] || fail "colour on TERM=dumb"
	[[ $(on_terminal "$command --json") != *$ESCAPE* ]] || fail "colour in JSON"
	[[ $(TERM=xterm dffs wear flash.img) != *$ESCAPE* ]] || fail "colour in a pipe"
}

test_labels_and_paths_stay_text() {
	local label=$'<script>"é\'&\e[2J'
	make_volume --label "$label"
	mv flash.img '<img src=x>.img'
	dffs wear '<img src=x>.img' --html wear.html >wear.txt
	! grep -q "$ESCAPE" wear.txt wear.html || fail "a control character got through"
	! grep -Eq '<script|<img' wear.html || fail "markup got through"
	grep -Fq '&#60;script&#62;&#34;é&#39;&#38;' wear.html
	dffs wear '<img src=x>.img' --json >wear.json
	expect_json wear.json '.label | startswith("<script>\"é")'
}

test_wear_page_has_every_segment_and_sector() {
	make_volume --chip at45db161d
	dffs wear flash.img --html wear.html >/dev/null
	expect_page wear.html
	expect_equal "$(grep -o 'title="pages' wear.html | wc -l)" 128 cells
	expect_equal "$(grep -c 'class="bar good"' wear.html)" 16 sectors
}

test_a_page_never_replaces_a_volume() {
	make_volume
	cp flash.img before.img
	expect_exit 1 'holds a dffs volume' dffs wear flash.img --html ./flash.img
	expect_exit 1 'holds a dffs volume' dffs demo --html flash.img
	cmp flash.img before.img
}

test_mistakes_are_explained() {
	make_volume
	expect_exit 2 'DEVICE or DIR is missing' dffs wear
	expect_exit 1 'missing.img' dffs wear missing.img
	expect_exit 1 'tree' dffs wear tree
	expect_exit 1 'cannot write nowhere/wear.html' dffs wear flash.img --html nowhere/wear.html
	expect_exit 1 'cannot write /dev/full: No space' dffs wear flash.img --html /dev/full
	expect_exit 2 "unknown chip 'at45db999'" dffs demo --chip at45db999
	expect_exit 1 'cannot write nowhere/demo.html' dffs demo --html nowhere/demo.html
}

has_reported() {
	jq --exit-status --slurp "any(.[]; $1)" watch.json >/dev/null 2>&1
}

test_watch_follows_a_mount_and_ends_with_it() {
	dffs mkfs flash.img >/dev/null
	start_daemon flash.img mnt
	timeout 60 "$DFFS" wear mnt --watch --json >watch.json 2>watch.log &
	local watcher=$!
	wait_until has_reported '.totals.bytes_written == 0'
	head -c 50000 /dev/urandom >mnt/file
	wait_until has_reported '.totals.bytes_written == 50000 and .life.seconds_left > 0'
	stop_daemon mnt
	wait "$watcher"
	grep -q 'no longer mounted' watch.log
	expect_equal "$(jq --slurp length watch.json)" "$(wc -l <watch.json)" "the number of lines"
}

# row NAME: the three figures of a line of the demo's table, without their commas.
row() {
	grep "^$1" demo.txt | tr -d , | awk '{ print $(NF - 2), $(NF - 1), $NF }'
}

test_demo_shows_that_only_dffs_keeps_the_rule() {
	local in_place plain dffs
	on_terminal "'$DFFS' demo --html demo.html" >terminal.txt
	(($(grep -c 'appends, [0-9]*%' terminal.txt) > 50)) || fail "the maps do not move"
	sed "s/${ESCAPE}\[[0-9;?]*[a-zA-Z]//g; s/\r//g" terminal.txt >demo.txt

	read -r in_place plain dffs < <(row 'Oldest page (limit 20,000)')
	((in_place > 20000 && plain > 20000 && dffs <= 20000)) || fail "$(row Oldest)"
	read -r in_place plain dffs < <(row 'Rule broken')
	[[ $in_place -gt 0 && $plain -gt $in_place && $dffs == never ]] || fail "$(row Rule)"
	read -r in_place plain dffs < <(row 'Highest erase count')
	((dffs * 2 < plain)) || fail "levelling gains too little: $(row Highest)"
	read -r in_place plain dffs < <(row 'Erase spread')
	((in_place > plain && plain > 300 && dffs <= 300)) || fail "$(row 'Erase spread')"

	expect_page demo.html
	grep -q "the oldest ever was $(awk '/^Oldest page/ { print $NF }' demo.txt)" demo.html
	expect_equal "$(grep -c '<polyline' demo.html)" 9 "lines in the charts"
	(($(sed -n 's/.*<text x="\([0-9]*\)"[^>]*>10,000,000<.*/\1/p' demo.html | head -n 1) >= 69)) ||
		fail "the top label is clipped"
	grep -q "<td>$dffs</td>" demo.html
}

run_tests "$@"
