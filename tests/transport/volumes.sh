#!/bin/bash
# A volume is made, filled and read back: on every chip, and over every transport.
source "$(dirname "$0")/lib.sh"

readonly SHEETED=(AT45DB041:264 AT45DB021D:{264,256} AT45DB041D:{264,256} AT45DB161D:{528,512}
	AT25DF021A:256)
readonly OTHERS=(AT45DB{011D,081D,021E,041E,081E,641E}:{264,256}
	AT45DB{321D,161E,321E}:{528,512} AT45DB642D:{1056,1024})
readonly ADAPTERS=(232h 2232h 4232h 2232d)
readonly TIMINGS=(typical maximum varying)

# mount_as foreground|background
mount_as() {
	if [[ $1 == foreground ]]; then
		start_daemon "$DEVICE" mnt
	else
		need_fuse
		mkdir -p mnt
		dffs mount "$DEVICE" mnt
	fi
}

unmount() {
	dffs unmount mnt
	[[ -z $DAEMON ]] || expect_daemon_exit 0
}

# round_trip foreground|background TRANSPORT CHIP:PAGE_SIZE [KEY=VALUE...]
round_trip() {
	echo "$*" >"$TEST_DIR/daemon.log"
	[[ -d tree ]] || make_tree
	connect_blank "$2" "chip=${3%:*}" "page-size=${3#*:}" "${@:4}"
	dffs mkfs "$DEVICE" | grep "an ${3%:*} with ${3#*:}-byte pages" >/dev/null
	mount_as "$1"
	cp -a tree/. mnt
	unmount
	mount_as "$1"
	diff -r --no-dereference tree mnt
	unmount
	standin check
	expect_equal "$(standin get driven-pins)" 0 "the pins still driven"
	# What went over the wires is an image as well.
	dffs fsck chip.img >/dev/null
}

# The slice has each part once, and between them every adapter, timing and mode.
test_five_chips_on_each_adapter_at_each_timing() {
	local modes=(foreground background) part timing adapter mode
	for part in "${!SHEETED[@]}"; do
		for timing in "${!TIMINGS[@]}"; do
			for adapter in "${!ADAPTERS[@]}"; do
				for mode in "${!modes[@]}"; do
					is_thorough ||
						((timing == part % 3 && adapter * 2 + mode == part)) || continue
					round_trip "${modes[mode]}" ftdi "${SHEETED[part]}" \
						"type=${ADAPTERS[adapter]}" "timing=${TIMINGS[timing]}" \
						"seed=$((adapter * 2 + mode))"
				done
			done
		done
	done
}

# The slice alternates between the page sizes.
test_the_rest_of_the_family() {
	local i
	for i in "${!OTHERS[@]}"; do
		is_thorough || ((i % 2 == i / 2 % 2)) || continue
		round_trip foreground ftdi "${OTHERS[i]}" timing=varying
	done
}

test_five_chips_on_a_ch341a() {
	local parts=(AT45DB041:264 AT45DB{021D,041D}:264 AT45DB161D:528 AT25DF021A:256) i
	! is_thorough || parts=("${SHEETED[@]}" "${OTHERS[@]}")
	for i in "${!parts[@]}"; do
		round_trip foreground ch341a "${parts[i]}" "timing=${TIMINGS[i % 3]}"
	done
}

test_every_chip_with_a_datasheet_on_a_ch347() {
	local parts=(AT45DB041:264 AT45DB{021D,041D,041E,641E}:264 AT45DB081E:256 AT45DB161D:528
		AT25DF021A:256) types=(ch347t ch347f) i
	! is_thorough || parts=("${SHEETED[@]}" "${OTHERS[@]}")
	for i in "${!parts[@]}"; do
		round_trip foreground ch347 "${parts[i]}" "timing=${TIMINGS[i % 3]}" "type=${types[i % 2]}"
	done
}

test_spidev_and_serprog() {
	local parts=(AT45DB041D:264) link part
	! is_thorough || parts=("${SHEETED[@]}" "${OTHERS[@]}")
	for link in spidev pty tcp; do
		for part in "${parts[@]}"; do
			round_trip background "$link" "$part" timing=varying
		done
	done
}

# The stand-ins refuse a transfer past their limit, and check their serial buffer.
test_transfers_are_split_to_fit_a_small_adapter() {
	round_trip foreground spidev AT45DB161D:528 limit=200
	round_trip foreground spidev AT25DF021A:256 limit=128
	round_trip foreground pty AT45DB021D:264 lenient=1 limit=64 serial-buffer=64
	round_trip foreground tcp AT25DF021A:256 limit=64 serial-buffer=320
}

test_a_long_write_loads_one_buffer_while_the_other_programs() {
	local chip loaded busy
	random_file big 250000
	for chip in AT45DB041 AT45DB041D AT45DB161D; do
		connect_blank ftdi "chip=$chip"
		dffs mkfs "$DEVICE" >/dev/null
		start_daemon "$DEVICE" mnt
		standin set bytes-loaded=0 bytes-loaded-busy=0
		dd if=big of=mnt/big bs=4096 conv=fsync status=none
		read -r loaded busy < <(standin get bytes-loaded bytes-loaded-busy)
		stop_daemon mnt
		echo "$chip: $busy of $loaded bytes were loaded while the chip was busy"
		((loaded >= 250000 && busy * 100 >= loaded * 90))
		standin check
	done
}

run_tests "$@"
