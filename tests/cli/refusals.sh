#!/bin/bash
# What is not a sound volume gets a message of its own, and is left as it is.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

readonly SIZE=$((2048 * 264))
readonly VERSION_AT=6 READ_ONLY_AT=9 INCOMPATIBLE_AT=10 # in a segment's first page

# expect_refusal PATTERN: every command that reads `img` says so, and changes nothing.
expect_refusal() {
	local before
	before=$(cksum img 2>&1 || true)
	mkdir -p mnt
	expect_exit 1 "$1" dffs mount img mnt
	expect_exit 1 "$1" dffs info img
	expect_exit 1 "$1" dffs extract img out
	expect_exit 8 "$1" dffs fsck img --repair
	expect_equal "$(cksum img 2>&1 || true)" "$before" "the image"
	[[ ! -e out ]] || fail "extract made its directory"
	! is_mounted mnt || fail "it was mounted"
}

# expect_foreign NAME
expect_foreign() {
	expect_refusal "holds $1, not a dffs volume"
	cp img before
	expect_exit 1 "holds $1; add --force" dffs mkfs img
	cmp img before
}

new_volume() {
	dffs mkfs img --chip at45db041d --from "$LICENCES" >/dev/null
}

# forge_headers OFFSET BYTE: changes every segment header, and seals its page again.
forge_headers() {
	local magic page
	LC_ALL=C grep -abo dffs img >magics
	while IFS=: read -r magic _; do
		((magic % 264 == 2)) || continue
		page=$((magic / 264))
		printf %b "$2" | poke img $((page * 264 + $1))
		# The seal is the CRC-32 of the page's number and bytes, which gzip can supply.
		{
			printf %b "$(printf '\\x%02x' $((page & 255)) $((page >> 8)) 0 0)"
			dd if=img bs=264 skip="$page" count=1 status=none | head -c 260
		} | gzip | tail -c 8 | head -c 4 >seal
		poke img $((page * 264 + 260)) <seal
	done <magics
}

test_missing() {
	expect_refusal 'img does not exist'
}

test_blank() {
	blank_file img "$SIZE"
	expect_refusal 'img is blank'
}

test_random() {
	random_file img "$SIZE"
	expect_foreign 'unrecognised data'
}

test_zeros() {
	truncate -s "$SIZE" img
	expect_foreign 'only zeros'
}

test_littlefs() {
	blank_file img "$SIZE"
	# Only the second block of the superblock pair, as after a compaction.
	printf '\x02\x00\x00\x00\xf0\x0f\xff\xf7littlefs\x2f\xe0\x00\x10' | poke img $((8 * 264))
	expect_foreign 'a littlefs filesystem'
}

test_jffs2() {
	PATH+=:/usr/sbin need mkfs.jffs2
	blank_file img "$SIZE"
	PATH+=:/usr/sbin mkfs.jffs2 --root "$LICENCES" --eraseblock 8448 | poke img 0
	expect_foreign 'a JFFS2 filesystem'
}

test_fat() {
	PATH+=:/usr/sbin need mkfs.fat
	blank_file img "$SIZE"
	PATH+=:/usr/sbin mkfs.fat img >/dev/null
	expect_foreign 'a FAT filesystem'
}

test_truncated() {
	new_volume
	truncate -s 300000 img
	expect_refusal 'cut short'
}

test_padded() {
	new_volume
	truncate -s 1M img
	expect_refusal 'padded'
}

test_newer_format() {
	new_volume
	forge_headers "$VERSION_AT" '\x02'
	expect_refusal 'made by a newer dffs'
}

test_unknown_feature() {
	new_volume
	forge_headers "$INCOMPATIBLE_AT" '\x80'
	expect_refusal 'made by a newer dffs'
}

test_another_geometry() {
	dffs mkfs small --chip at45db021d >/dev/null
	blank_file img "$SIZE"
	poke img 0 <small
	expect_refusal 'AT45DB021D with 264-byte pages'
}

test_a_feature_that_allows_reading_mounts_read_only() {
	need_fuse
	new_volume
	forge_headers "$READ_ONLY_AT" '\x80'
	cp img before
	mkdir mnt
	expect_exit 0 'newer dffs, so it is mounted read-only' dffs mount img mnt
	diff -r "$LICENCES" mnt
	expect_exit 1 'Read-only' touch mnt/new
	dffs unmount mnt
	cmp img before
}

test_a_directory_that_is_no_mount() {
	mkdir plain
	expect_exit 1 'no dffs volume is mounted' dffs info plain
	expect_exit 1 'no dffs volume is mounted' dffs unmount plain
}

test_a_bad_mount_point() {
	new_volume
	expect_exit 1 'mnt does not exist' dffs mount img mnt
	expect_exit 1 'img is not a directory' dffs mount . img
}

run_tests "$@"
