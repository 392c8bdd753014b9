# shellcheck shell=bash
# Sourced by the shell tests. DFFS names the program under test.
#
# A test file defines functions named test_*, and ends with `run_tests "$@"`. Each
# runs under `set -e` in a new empty directory. Whatever it has mounted there is
# unmounted afterwards, whether or not it passed.

set -u -o pipefail
export LC_ALL=C.UTF-8
unset SOURCE_DATE_EPOCH
umask 022

DFFS=$(realpath "${DFFS:?set DFFS to the dffs program}")
readonly SKIPPED=77

dffs() {
	"$DFFS" "$@"
}

fail() {
	trap - ERR
	echo "FAIL: $*" >&2
	exit 1
}

skip() {
	trap - ERR
	echo "SKIP: $*" >&2
	exit "$SKIPPED"
}

# need COMMAND...
need() {
	local name
	for name; do
		command -v "$name" >/dev/null || skip "$name is not installed"
	done
}

need_fuse() {
	[[ -r /dev/fuse && -w /dev/fuse ]] || skip "no access to /dev/fuse"
	need fusermount3
}

# expect_equal ACTUAL EXPECTED [WHAT]
expect_equal() {
	[[ $1 == "$2" ]] || fail "${3:-value} is '$1', not '$2'"
}

# expect_exit STATUS PATTERN COMMAND...
# The command must exit with STATUS and print a line that matches the extended regex.
expect_exit() {
	local expected=$1 pattern=$2 status=0 output
	shift 2
	output=$("$@" 2>&1) || status=$?
	((status == expected)) || fail "$* exited with $status, not $expected: $output"
	grep -Eq -- "$pattern" <<<"$output" || fail "$* did not say /$pattern/: $output"
}

# expect_result STATUS FILTER EXPECTED ARGUMENTS...
# dffs, given the arguments and --json, must print only JSON, which jq's filter turns into EXPECTED.
expect_result() {
	local status=0 output
	need jq
	output=$(dffs "${@:4}" --json 2>"$TEST_DIR/json.log" </dev/null) || status=$?
	((status == $1)) || fail "${*:4} exited with $status, not $1: $output $(<"$TEST_DIR/json.log")"
	expect_equal "$(jq -c "$2" <<<"$output")" "$3" "$2 of ${*:4}"
}

# wait_until COMMAND...: polls for up to 30 seconds.
wait_until() {
	local deadline=$((SECONDS + 30))
	until "$@"; do
		((SECONDS < deadline)) || fail "timed out waiting for: $*"
		sleep 0.01
	done
}

# Sets MOUNTS to the mount points, newest first, each between newlines. It is polled, so
# it starts no process.
list_mounts() {
	local rows row
	MOUNTS=$'\n'
	mapfile -t rows </proc/self/mounts
	for row in "${rows[@]}"; do
		row=${row#* }
		row=${row%% *}
		printf -v MOUNTS '\n%b%s' "${row//\\/\\0}" "$MOUNTS"
	done
}

# is_mounted DIR: sends the daemon nothing, so it also sees a mount whose daemon is dead.
is_mounted() {
	local path=$1
	[[ $path == /* ]] || path=$PWD/$path
	list_mounts
	[[ $MOUNTS == *$'\n'"${path%/}"$'\n'* ]]
}

daemon_is_up_or_gone() {
	is_mounted "$1" || ! kill -0 "$DAEMON" 2>/dev/null
}

# start_daemon DEVICE DIR [ARGUMENTS...]
# Mounts in the foreground, so that the exit status can be checked. Sets DAEMON to
# the process ID. The daemon's messages go to daemon.log.
start_daemon() {
	need_fuse
	mkdir -p "$2"
	"$DFFS" mount -f "$@" 2>>"$TEST_DIR/daemon.log" &
	DAEMON=$!
	wait_until daemon_is_up_or_gone "$2"
	is_mounted "$2" || fail "cannot mount $1"
}

# expect_daemon_exit STATUS
expect_daemon_exit() {
	local status=0
	wait "$DAEMON" 2>/dev/null || status=$?
	DAEMON=
	expect_equal "$status" "$1" "the daemon's exit status"
}

# stop_daemon DIR: unmounts, and requires that the daemon exits with 0.
stop_daemon() {
	dffs unmount "$1"
	expect_daemon_exit 0
}

# unmount_failed_device DIR
# Whether a change was waiting when the device failed depends on the daemon's timers. The
# exit status must agree with the message either way.
unmount_failed_device() {
	local status=0 output
	output=$(dffs unmount "$1" 2>&1) || status=$?
	case "$status $output" in
	'0 '*'had failed, but every change'* | '1 '*'failed before the last changes'*) ;;
	*) fail "dffs unmount exited with $status: $output" ;;
	esac
}

# kill_daemon DIR: as abrupt as a power cut.
kill_daemon() {
	kill -KILL "$DAEMON" 2>/dev/null || true
	expect_daemon_exit 137
	fusermount3 -uz "$1"
}

clean_up() {
	local status=$? target
	set +e
	cd /
	list_mounts
	while IFS= read -r target; do
		[[ $target != "$TEST_DIR"/* ]] || fusermount3 -uz "$target"
	done <<<"$MOUNTS"
	[[ -z $DAEMON ]] || kill -KILL "$DAEMON" 2>/dev/null
	if ((status != 0)) && [[ -s $TEST_DIR/daemon.log ]]; then
		sed 's/^/daemon: /' "$TEST_DIR/daemon.log" >&2
	fi
	((EUID == 0)) || chmod -R u+rwX "$TEST_DIR"
	rm -rf --one-file-system "$TEST_DIR"
	exit "$status"
}

# Runs in a subshell of its own.
run_one() {
	TEST_DIR=$(mktemp -d -t dffs-test.XXXXXX) && cd -P "$TEST_DIR" || exit
	TEST_DIR=$PWD
	DAEMON=
	trap clean_up EXIT
	trap 'exit 1' INT TERM
	trap 'echo "FAIL: line $LINENO: $BASH_COMMAND" >&2' ERR
	set -eE
	shopt -s inherit_errexit
	"$1"
}

# run_tests [NAME...]: runs the named functions, or every test_* function.
run_tests() {
	local names=("$@") name result=0
	(($#)) || mapfile -t names < <(compgen -A function test_)
	((${#names[@]})) || fail "no tests"
	for name in "${names[@]}"; do
		# Not part of a condition, where bash would ignore `set -e`.
		(run_one "$name")
		case $? in
		0) echo "ok    $name" ;;
		"$SKIPPED")
			echo "skip  $name"
			((result)) || result=$SKIPPED
			;;
		*)
			echo "FAIL  $name"
			result=1
			;;
		esac
	done
	exit "$result"
}
