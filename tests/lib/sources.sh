#!/usr/bin/env bash
# lib/sources.txt must name lib/*.c and the daemon's core, whose files are the arguments.
set -eu

top=$(realpath "$(dirname "$0")/../..")
diff -u "$top/lib/sources.txt" <(realpath --relative-to="$top" "$@" "$top"/lib/*.c | LC_ALL=C sort)
