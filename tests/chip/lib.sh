# shellcheck shell=bash
# Sourced by the tests of `dffs chip`.

# shellcheck source=../transport/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../transport/lib.sh"

# new_chip NAME [KEY=VALUE...]: a blank one, on a stand-in FTDI adapter.
new_chip() {
	connect_blank ftdi "chip=$1" "${@:2}"
}

# scramble FILE: random bytes, as many as the chip holds.
scramble() {
	random_file "$1" "$(stat -c %s chip.img)"
}

chip() {
	dffs chip "$@" </dev/null
}

# on_terminal TYPED ARGUMENTS...: runs `dffs chip` on a terminal, and types a line.
on_terminal() {
	need script
	SHELL=/bin/bash script --quiet --return \
		--command "$(printf '%q ' "$DFFS" chip "${@:2}")" /dev/null <<<"$1"
}

expect_untouched() {
	expect_equal "$(standin get operations)" 0 "the number of erases and programs"
}
