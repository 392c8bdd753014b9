# shellcheck shell=bash
# For tests of `dffs chip` on a stand-in adapter, whose chip's array is chip.img.

# shellcheck source=../cli/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../cli/lib.sh"

# The serial number keeps the tests off any real adapter.
# shellcheck disable=SC2034
readonly FTDI=ftdi:serial=STANDIN
readonly ON_STANDIN=(env DFFS_STANDINS=chip.img "LD_PRELOAD=${STANDIN_USB:?}"
	"ASAN_OPTIONS=${ASAN_OPTIONS:+$ASAN_OPTIONS:}verify_asan_link_order=0")

# standin COMMAND [ARGUMENTS...]
standin() {
	"${STANDIN:?}" "$1" chip.img "${@:2}"
}

# new_chip NAME [KEY=VALUE...]: a blank one.
new_chip() {
	rm -f chip.img
	standin new "chip=$1" "${@:2}"
}

# scramble FILE: random bytes, as many as the chip holds.
scramble() {
	local size
	size=$(stat -c %s chip.img)
	head -c "$size" /dev/urandom >"$1"
}

chip() {
	"${ON_STANDIN[@]}" "$DFFS" chip "$@" </dev/null
}

# on_terminal TYPED ARGUMENTS...: runs `dffs chip` on a terminal, and types a line.
on_terminal() {
	need script
	SHELL=/bin/bash script --quiet --return \
		--command "$(printf '%q ' "${ON_STANDIN[@]}" "$DFFS" chip "${@:2}")" /dev/null <<<"$1"
}

expect_untouched() {
	expect_equal "$(standin get operations)" 0 "the number of erases and programs"
}
