# shellcheck shell=bash
# Sourced by the transport tests. STANDIN names the standin program, beside which are
# its libraries. The chip is chip.img, and DEVICE is the way to it.
#
# With THOROUGH=1 the tests cover every combination, not a slice.

# shellcheck source=/dev/null # or it takes the variables for those of another subshell
source "$(dirname "${BASH_SOURCE[0]}")/../cli/lib.sh"

STANDIN=$(realpath "${STANDIN:?set STANDIN to the standin program}")
export STANDIN
# A stand-in comes before ASan's runtime, and ASan's reports must not pass for refusals.
export ASAN_OPTIONS=verify_asan_link_order=0:exitcode=99
PATH+=:/usr/sbin

is_thorough() {
	[[ ${THOROUGH:-} == 1 ]]
}

# standin COMMAND [ARGUMENTS...]
standin() {
	"$STANDIN" "$1" "$TEST_DIR/chip.img" "${@:2}"
}

# LD_PRELOAD cannot hold a path with a space in it.
preload() {
	ln -sf "${STANDIN%/*}/libstandin-$1.so" "$TEST_DIR/$1.so"
	export LD_PRELOAD=$TEST_DIR/$1.so DFFS_STANDINS=$TEST_DIR/chip.img
}

stop_programmer() {
	[[ -n ${PROGRAMMER:-} ]] || return 0
	kill "$PROGRAMMER" 2>/dev/null || true
	wait "$PROGRAMMER" 2>/dev/null || true
	PROGRAMMER=
}

# connect ftdi|ch341a|ch347|spidev|pty|tcp [KEY=VALUE...]
# Puts the array in chip.img, or a blank one, on a new stand-in. Each DEVICE that this
# sets can name nothing else, so no test can reach a real chip.
# shellcheck disable=SC2034 # for the tests
connect() {
	local place
	stop_programmer
	standin new "${@:2}"
	case $1 in
	ftdi)
		preload usb
		DEVICE=ftdi:serial=STANDIN
		;;
	ch341a | ch347)
		preload usb
		[[ $(standin get type) == "$1"* ]] || standin set "type=${1/347/347t}"
		# It has no serial number, but the stand-in takes the place of every real one.
		DEVICE=$1
		;;
	spidev)
		preload spidev
		DEVICE=spidev:$TEST_DIR/chip.img.state
		;;
	*)
		mkfifo "$TEST_DIR/place"
		"$STANDIN" "$1" "$TEST_DIR/chip.img" >"$TEST_DIR/place" &
		PROGRAMMER=$!
		read -r place <"$TEST_DIR/place"
		rm "$TEST_DIR/place"
		DEVICE=serprog:$place
		;;
	esac
}

# The same, with a blank chip.
connect_blank() {
	rm -f "$TEST_DIR/chip.img"
	connect "$@"
}

# expect_choice_by_place ch341a|ch347 TYPE LISTED
# Plugs in a second adapter, of that type. dffs must then list it, and take the one that usb= names.
expect_choice_by_place() {
	"$STANDIN" new other.img "type=$2" chip=AT45DB161D
	DFFS_STANDINS+=:$PWD/other.img
	expect_exit 1 "$1:usb=1:5 +$3" dffs chip probe "$1"
	expect_exit 0 AT45DB161D dffs chip probe "$1:usb=1:5"
	expect_exit 1 "no ${1^^} found there" dffs chip probe "$1:usb=1:9"
	standin check
	"$STANDIN" check other.img
}

# random_file PATH SIZE
random_file() {
	head -c "$2" /dev/urandom >"$1"
}

# Makes the directory `tree`, which fits the smallest chip.
make_tree() {
	mkdir -p tree/sub
	random_file tree/random 30000
	seq 5000 >tree/sub/text
	: >tree/empty
	ln -s sub/text tree/link
}

# expect_tree DEVICE
expect_tree() {
	rm -rf extracted
	dffs extract "$1" extracted >/dev/null
	diff -r --no-dereference tree extracted
}
