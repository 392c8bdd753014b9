# shellcheck shell=bash
# Sample trees, and comparing them. Sourced after lib.sh.

# shellcheck disable=SC2034 # for the files that source this one
readonly LICENCES=/usr/share/common-licenses

# random_file PATH BYTES
random_file() {
	head -c "$2" /dev/urandom >"$1"
}

# info_of DEVICE|DIR KEY
info_of() {
	dffs info "$1" --json | jq -er ".$2"
}

# new_mount [MKFS ARGUMENTS...]: makes the image `img` and mounts it on `mnt`.
# shellcheck disable=SC2120 # they are optional
new_mount() {
	dffs mkfs img "$@" >/dev/null
	start_daemon img mnt
}

remount() {
	stop_daemon mnt
	start_daemon img mnt
}

# finish: unmounts, and requires a clean fsck.
finish() {
	stop_daemon mnt
	expect_exit 0 ': clean$' dffs fsck img
}

# sample_tree DIR: one of everything that an ordinary user can make, but xattrs.
sample_tree() {
	mkdir -p "$1/deep/er" "$1/empty dir" "$1/shared"
	seq 5000 >"$1/text"
	random_file "$1/deep/random" 10000
	: >"$1/empty"
	echo linked >"$1/deep/er/first"
	ln "$1/deep/er/first" "$1/second"
	ln -s deep/random "$1/link"
	ln -s /no/such/file "$1/dangling"
	mkfifo "$1/fifo"
	echo accents >"$1/café, crème"
	echo bytes >"$1/"$'\xff\xfe \e[2J\n'
	echo long >"$1/$(printf 'n%.0s' {1..255})"
	echo middle | dd of="$1/sparse" bs=1M seek=3 status=none
	truncate -s 8M "$1/sparse"
	echo plain >"$1/shared/file"
	chmod 2775 "$1/shared"
	chmod 0400 "$1/text"
	touch -d '1961-04-12 06:07:00.123456789 UTC' "$1/text"
	touch -d '2100-01-01 00:00:00.000000001 UTC' "$1/empty"
	touch -h -d '2001-02-03 04:05:06.7 UTC' "$1/link" "$1/deep"
}

# Names, types, modes, owners, times, link counts, targets and contents.
describe_tree() (
	cd "$1" || exit
	find . -mindepth 1 -printf '%p %M %U:%G %T@ %n %l\0' | LC_ALL=C sort -z | tr '\0' '\n'
	find . -type f -print0 | LC_ALL=C sort -z | xargs -0r cksum
)

# expect_same_tree EXPECTED ACTUAL
expect_same_tree() {
	local expected actual
	expected=$(describe_tree "$1")
	actual=$(describe_tree "$2")
	[[ -n $expected ]] || fail "$1 is empty"
	diff -a <(echo "$expected") <(echo "$actual") >&2 || fail "$2 differs from $1"
}

# blank_file PATH BYTES
blank_file() {
	head -c "$2" /dev/zero | LC_ALL=C tr '\0' '\377' >"$1"
}

# poke FILE OFFSET: overwrites it there with standard input.
poke() {
	dd of="$1" bs=4096 seek="$2" oflag=seek_bytes conv=notrunc status=none
}

# offset_of FILE TEXT: of the first match.
offset_of() {
	LC_ALL=C grep -abo -- "$2" "$1" | awk -F: 'NR == 1 { print $1 }'
}

# as_user COMMAND...: runs it without root's powers. It can write to the test's directory.
as_user() {
	if ((EUID != 0)); then
		"$@"
		return
	fi
	# The build tree may lie where only root can go.
	[[ -e $TEST_DIR/dffs ]] || cp "$DFFS" "$TEST_DIR/dffs"
	chmod 777 "$TEST_DIR"
	[[ $1 != dffs ]] || set -- "$TEST_DIR/dffs" "${@:2}"
	# A build for coverage would complain that it cannot write its counts there.
	GCOV_PREFIX=$TEST_DIR/counts setpriv --reuid 65534 --regid 65534 --clear-groups -- "$@"
}

is_root() {
	((EUID == 0))
}

need_root() {
	is_root || skip "only root can check this"
}
