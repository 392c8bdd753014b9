#!/bin/bash
# Full volumes, and long use.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

need jq

free_bytes() {
	df --output=avail -B1 mnt | tail -1 | tr -d ' '
}

test_a_full_volume_keeps_what_it_accepted_and_gives_space_back() {
	local empty accepted
	random_file data 600000
	new_mount --chip at45db041d
	empty=$(free_bytes)
	expect_exit 1 'error writing.*No space left' dd if=data of=mnt/file bs=4096
	accepted=$(stat -c %s mnt/file)
	((accepted <= empty && accepted > empty * 98 / 100)) ||
		fail "df promised $empty bytes, and $accepted were accepted"
	(($(free_bytes) < 8192)) || fail "df shows $(free_bytes) bytes free on a full volume"
	remount
	expect_equal "$(stat -c %s mnt/file)" "$accepted"
	cmp -n "$accepted" data mnt/file

	truncate -s 200001 mnt/file
	head -c 200000 data >mnt/second
	cmp -n 200001 data mnt/file
	rm mnt/file mnt/second
	expect_equal "$(free_bytes)" "$empty" "the free space"
	head -c $((accepted - 4096)) data >mnt/again
	finish
}

test_a_volume_full_of_names_can_be_emptied() {
	local empty count=0 long
	long=$(printf 'n%.0s' {1..240})
	new_mount --chip at45db011d
	empty=$(free_bytes)
	while { : >"mnt/$long$count"; } 2>error; do ((++count)); done
	grep -q 'No space left' error || fail "$(<error)"
	remount
	expect_equal "$(find mnt -type f | wc -l)" "$count"
	find mnt -type f -delete
	expect_equal "$(free_bytes)" "$empty" "the free space"
	finish
}

test_a_mapping_that_does_not_fit_fails_and_is_not_served_from_the_cache() {
	new_mount --chip at45db011d
	random_file mnt/filler $(($(free_bytes) - 20000))
	# Small enough to be one request, of which a part fits.
	expect_exit 1 'msync.*No space left' "$WRITER" map mnt/mapped 40960
	dd if=mnt/mapped of=seen bs=64K status=none
	remount
	cmp seen mnt/mapped
	finish
}

test_space_is_back_as_soon_as_rm_returns() {
	local empty round
	random_file data 150000
	new_mount --chip at45db021d
	empty=$(free_bytes)
	for round in {1..20}; do
		cp data "mnt/$round"
		rm "mnt/$round"
	done
	expect_equal "$(free_bytes)" "$empty" "the free space"
	finish
}

test_replace_by_rename_leaks_nothing() {
	local first
	new_mount --chip at45db021d
	"$WRITER" churn mnt/config 1
	first=$(free_bytes)
	"$WRITER" churn mnt/config 1500
	(($(free_bytes) >= first - 256)) || fail "free space fell from $first to $(free_bytes)"
	remount
	(($(free_bytes) >= first - 256)) || fail "$(free_bytes) bytes are free after a remount"
	expect_equal "$(ls mnt)" config
	finish
}

test_an_open_file_that_was_deleted_is_reclaimed_after_a_cut() {
	local empty
	new_mount --chip at45db021d
	empty=$(free_bytes)
	random_file mnt/orphan 100000
	exec 3<mnt/orphan
	rm mnt/orphan
	sync mnt
	(($(free_bytes) < empty - 100000)) || fail "the open file takes no room"
	kill_daemon mnt
	exec 3<&-
	start_daemon img mnt
	expect_equal "$(free_bytes)" "$empty" "the free space"
	finish
}

# fifty_times CHIP BYTES
fifty_times() {
	local size=$2 round oldest limit
	random_file cold $((size / 2))
	random_file hot0 $((size / 4))
	random_file hot1 $((size / 4))
	new_mount --chip "$1"
	cp cold mnt
	for ((round = 0; round < 200; round++)); do
		cp "hot$((round % 2))" mnt/hot
	done

	oldest=$(info_of mnt mount.model.oldest_page_age)
	limit=$(info_of mnt mount.model.rewrite_limit)
	echo "$1: the oldest page reached $oldest of $limit"
	((oldest > 0 && oldest <= limit)) || fail "a page reached the age of $oldest"
	(($(info_of mnt mount.model.pages_programmed) >= 50 * $(info_of mnt pages))) ||
		fail "too little reached the chip"
	expect_equal "$(info_of mnt mount.model.breaches)" 0 "the count of breaches"
	remount
	cmp cold mnt/cold
	cmp hot1 mnt/hot
	finish
}

test_fifty_times_an_at45db041d() {
	fifty_times at45db041d $((2048 * 264))
}

run_tests "$@"
