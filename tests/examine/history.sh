#!/bin/bash
# dffs history, --at and --deleted, as a user meets them.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

TROUBLED=$(realpath "${TROUBLED:?}")
SOURCE=$(realpath "$(dirname "$0")/../..")

# put_at SECONDS PATH TEXT
put_at() {
	echo "$3" | SOURCE_DATE_EPOCH=$1 dffs put img - "$2" --parents
}

# Settings that were changed at 12:00 and 13:00 on 1 March 2021, and a report that was deleted.
new_unit() {
	SOURCE_DATE_EPOCH=1614590000 dffs mkfs img --chip at45db041d >/dev/null
	put_at 1614600000 /etc/settings slow
	put_at 1614600100 /crash.txt "$(seq -f 'frame %g' 3000)"
	put_at 1614603600 /etc/settings fast
	dffs rm img /crash.txt
}

# events [PATH]: each with its path.
events() {
	dffs history img "$@" --json | jq -r '[.events[] | .event, .path // empty] | join(" ")'
}

# point_of EVENT PATH: of the first such event.
point_of() {
	dffs history img --json |
		jq -r --arg e "$1" --arg p "$2" 'first(.events[] | select(.event == $e and .path == $p)).point'
}

test_changes_are_told_in_order_and_appends_are_summed() {
	local line
	need jq
	dffs mkfs img --chip at45db041d >/dev/null
	start_daemon img mnt
	mkdir mnt/d
	touch mnt/d/{a,b}
	for line in {101..140}; do echo "$line" | tee -a mnt/d/a >>mnt/d/b; done
	mv mnt/d/a mnt/c
	ln mnt/c mnt/l
	printf x | dd of=mnt/c conv=notrunc status=none
	truncate -s 5 mnt/c
	chmod 600 mnt/c
	mv mnt/l mnt/d/b
	rm mnt/c mnt/d/b
	stop_daemon mnt
	expect_equal "$(events /c)" 'renamed /c written /c resized /c changed /c deleted /c'
	expect_equal "$(events l)" 'linked /l renamed /d/b'
	expect_equal "$(dffs history img d/b --json | jq -c '[.events[] | select(.event != "changed") |
		.event, .bytes // empty]')" '["created","appended",160,"renamed","replaced","deleted"]'
	expect_exit 0 'appended  /d/a \(160 bytes at 0, in 40 parts' dffs history img
	expect_exit 0 'complete since the volume was made' dffs history img
}

test_a_cut_is_told_from_an_unmount() {
	need jq
	dffs mkfs img --chip at45db041d >/dev/null
	start_daemon img mnt
	mkdir mnt/first && sync mnt
	kill_daemon mnt
	start_daemon img mnt
	mkdir mnt/second
	stop_daemon mnt
	[[ $(events) == 'created / unmounted mounted created /first cut mounted created /second'* ]] ||
		fail "the events are: $(events)"
}

test_files_are_read_as_they_were() {
	local point
	need jq
	new_unit
	cp img before
	point=$(point_of renamed /crash.txt)
	expect_equal "$(dffs cat img /etc/settings --at "$point")" slow
	expect_equal "$(dffs ls img --at "$point" | xargs)" 'crash.txt etc'
	expect_equal "$(dffs cat img /etc/settings --at 2021-03-01T12:59:59.9Z)" slow
	expect_equal "$(dffs cat img /etc/settings --at 2021-03-01T13:00Z)" fast
	expect_equal "$(dffs cat img /etc/settings --at 2021-03-01T14:59+02:00)" slow
	expect_equal "$(dffs cat img /etc/settings --at 2021-03-01T11:30-0130)" fast
	expect_equal "$(TZ=XXX-2 dffs cat img /etc/settings --at '2021-03-01 14:59')" slow
	expect_equal "$(TZ=UTC dffs cat img /etc/settings --at 2021-03-01)" fast
	dffs extract img out --at "$point"
	seq -f 'frame %g' 3000 | cmp - out/crash.txt
	start_daemon img mnt -o "at=$point"
	diff -r out mnt
	expect_exit 1 'Read-only' touch mnt/new
	stop_daemon mnt
	cmp img before
}

test_deleted_and_replaced_files_are_extracted() {
	new_unit
	dffs extract img out --deleted
	expect_equal "$(find out -type f | sed 's/@.*//' | sort | xargs)" 'out/crash.txt out/etc/settings'
	seq -f 'frame %g' 3000 | cmp - out/crash.txt@*
	expect_equal "$(cat out/etc/settings@*)" slow
}

test_a_moment_that_cannot_be_had_is_refused() {
	local at
	new_unit
	for at in yesterday 2021-02-30 2021-03-01T25:00 2021-03-01T12:00+1 1. 99999999999.1; do
		expect_exit 2 'neither a point' dffs ls img --at "$at"
	done
	expect_exit 2 'neither a point' dffs mount img . -o at=soon
	expect_exit 2 'either --at or --deleted' dffs extract img out --at 2.87 --deleted
	expect_exit 1 'no such point' dffs cat img x --at 900.1
	expect_exit 1 'does not go back that far' dffs ls img --at 2020-01-01
	put_at 1614600050 /late 'the clock was set back'
	expect_exit 1 'set back' dffs ls img --at 2021-03-01T12:30Z
}

test_a_board_with_no_clock_has_points_and_gaps() {
	local point
	need jq
	"$TROUBLED" old-page >img
	expect_exit 0 '^[0-9]+\.0 +- +gap$' dffs history img
	expect_exit 0 'is complete from [0-9]+\.[0-9]+ on' dffs history img
	expect_exit 1 'had no clock' dffs ls img --at 2021-03-01
	point=$(dffs history img --json | jq -r .complete_from)
	dffs extract img whole --at "$point"
	point=$(dffs history img --json | jq -r 'last(.events[] | select(.complete | not)).point')
	expect_exit 1 'not complete' dffs extract img part --at "$point"
	cmp whole/file part/file
}

test_the_last_point_of_a_released_volume_is_its_present() {
	local image point
	need jq
	for image in "$SOURCE"/tests/images/{full,cleaned,spans,cut-in-rewrite}.img.gz; do
		point=$(dffs history "$image" --json | jq -r '.events[-1].point')
		expect_equal "$(dffs ls "$image" -lR --at "$point" 2>/dev/null)" \
			"$(dffs ls "$image" -lR)" "the listing of $image"
	done
}

test_damage_is_a_gap() {
	"$TROUBLED" ruin >img
	expect_exit 0 'gap$' dffs history img
	expect_exit 0 'not complete, since the volume is damaged' dffs history img
}

test_names_stay_text() {
	need jq
	dffs mkfs img --chip at45db011d >/dev/null
	put_at 1 $'/a"\e[2J\xff\n' text
	expect_exit 0 '-> /a"\\x1b\[2J\\xff\\x0a$' dffs history img
	expect_equal "$(dffs history img --json | jq '.events[] | select(.old_path).path')" \
		'"/a\"\\x1b[2J\\xff\n"'
}

test_the_commands_of_the_guide_work() {
	new_unit
	mv img chip.img
	mkdir mnt
	need_fuse
	# shellcheck disable=SC2016 # the fences of Markdown
	sed -n '/^```sh$/,/^```$/{/^```/d;s/ ftdi / chip.img /;p}' "$SOURCE/docs/examining.md" >guide.sh
	# shellcheck disable=SC1091 # it has just been made
	. ./guide.sh >output
	grep -qx 'unit.img: good' output
	grep -qx slow output
	cmp before/crash.txt deleted/crash.txt@*
}

run_tests "$@"
