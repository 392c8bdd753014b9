#!/bin/bash
# Gives the program in BATCHES a directory and the libusb stand-in.
source "$(dirname "$0")/lib.sh"

BATCHES=$(realpath "${BATCHES:?set BATCHES to the test program}")

test_batches() {
	connect ftdi page-size=256
	"$BATCHES"
}

run_tests "$@"
