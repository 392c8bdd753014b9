#!/bin/bash
# The outside check: flashrom, which has met the real parts, must agree with the chip
# model and with every stand-in.
source "$(dirname "$0")/lib.sh"

# Over FTDI and serprog, flashrom sleeps on the host's clock between polls. With round
# trips this long, it finds every page done at the first.
readonly HURRIED=round-trip-ns=50000000

# run_flashrom CHIP ARGUMENTS...: without -c it would overwrite page 0 of an AT45.
run_flashrom() {
	local programmer
	need flashrom
	case $DEVICE in
	ftdi:*) programmer=ft2232_spi:type=${ADAPTER:-232H},serial=STANDIN ;;
	ch341a) programmer=ch341a_spi ;;
	spidev:*) programmer=linux_spi:dev=${DEVICE#*:} ;;
	serprog:/*) programmer=serprog:dev=${DEVICE#*:} ;;
	serprog:*) programmer=serprog:ip=${DEVICE#*:} ;;
	esac
	DFFS_STANDIN_ALL_WAITS=1 flashrom -p "$programmer" -c "$@" >flashrom.log 2>&1 ||
		fail "flashrom: $(cat flashrom.log)"
}

expect_blank() {
	expect_equal "$(tr -d '\377' <chip.img | wc -c)" 0 "the number of programmed bytes"
}

# write_verify_erase CHIP: over old data, so that the write has to erase.
write_verify_erase() {
	local size
	size=$(stat -c %s chip.img)
	dd if=/dev/urandom of=chip.img bs="$size" count=1 iflag=fullblock conv=notrunc status=none
	random_file new.bin "$size"
	run_flashrom "$1" --noverify -w new.bin
	grep -q "Found Atmel flash chip \"$1\" ($((size / 1024)) kB" flashrom.log
	cmp new.bin chip.img
	run_flashrom "$1" -v new.bin
	grep -q VERIFIED flashrom.log
	run_flashrom "$1" -E
	expect_blank
	standin check
}

test_flashrom_probes_writes_verifies_and_erases_the_chips_that_it_knows() {
	local part
	for part in AT45DB021D:{264,256} AT45DB041D:{264,256} AT45DB161D:{528,512} AT25DF021A:256; do
		connect_blank ftdi "chip=${part%:*}" "page-size=${part#*:}" "$HURRIED"
		write_verify_erase "${part%:*}"
	done
}

test_flashrom_waits_for_a_busy_chip_on_each_adapter() {
	local pair
	for pair in AT45DB041D:232h AT45DB021D:2232h AT25DF021A:4232h AT45DB041D:2232d; do
		connect_blank ftdi "chip=${pair%:*}" "type=${pair#*:}" timing=maximum
		cp chip.img new.bin
		dd if=/dev/zero of=chip.img bs=1000 count=3 conv=notrunc status=none
		dd if=/dev/urandom of=new.bin bs=1000 count=3 conv=notrunc status=none
		pair=${pair/2232d/2232h}
		ADAPTER=${pair#*:} run_flashrom "${pair%:*}" --noverify -w new.bin
		cmp new.bin chip.img
		standin check
	done
}

test_flashrom_agrees_with_the_ch341a_stand_in() {
	local chips=(AT45DB021D AT25DF021A) chip
	! is_thorough || chips+=(AT45DB041D AT45DB161D)
	for chip in "${chips[@]}"; do
		connect_blank ch341a "chip=$chip" "$HURRIED"
		write_verify_erase "$chip"
	done
}

# timed VARIABLE COMMAND...: sets it to the device time that the command takes, in milliseconds.
timed() {
	local before
	before=$(standin get time-ns)
	"${@:2}" >/dev/null
	printf -v "$1" %d $((($(standin get time-ns) - before) / 1000000))
}

# dump reads everything twice. Each write verifies. A blank chip is flashrom's best case, since it
# then erases nothing, while restore erases all the same.
test_a_ch341a_with_one_transfer_a_millisecond_keeps_up_with_flashrom() {
	local chips=(AT25DF021A AT45DB021D) chip read dump write restore
	! is_thorough || chips+=(AT45DB041D AT45DB161D)
	for chip in "${chips[@]}"; do
		connect_blank ch341a "chip=$chip" frame-us=1000
		random_file old.bin "$(stat -c %s chip.img)"
		random_file new.bin "$(stat -c %s chip.img)"
		dd if=old.bin of=chip.img conv=notrunc status=none
		timed read run_flashrom "$chip" -r read.bin
		timed dump dffs chip dump "$DEVICE" dumped.bin --force 2>daemon.log
		cmp read.bin dumped.bin
		timed write run_flashrom "$chip" -w new.bin
		timed restore dffs chip restore "$DEVICE" old.bin --raw --force
		cmp old.bin chip.img
		echo "$chip: read $read ms, dump $dump; write $write, restore $restore"
		((dump * 10 <= read * 22 && restore < write))

		tr '\0-\376' '\377' <old.bin >blank.bin
		dd if=blank.bin of=chip.img conv=notrunc status=none
		timed write run_flashrom "$chip" -w new.bin
		dd if=blank.bin of=chip.img conv=notrunc status=none
		timed restore dffs chip restore "$DEVICE" old.bin --raw --force
		cmp old.bin chip.img
		echo "$chip, blank: write $write ms, restore $restore"
		((restore < write))
		standin check
	done
}

test_flashrom_agrees_with_the_buffer_of_a_jtagkey() {
	connect ftdi type=2232d product=0xcff8
	ADAPTER=jtagkey run_flashrom AT45DB041D
	standin check
}

test_flashrom_agrees_with_the_spidev_stand_in() {
	connect spidev chip=AT45DB021D "$HURRIED"
	write_verify_erase AT45DB021D
}

# flashrom spends a second on each serprog handshake, so one run does it all.
test_flashrom_agrees_with_the_serprog_stand_in() {
	local link
	for link in pty tcp; do
		random_file chip.img 270336
		random_file new.bin 270336
		connect "$link" chip=AT45DB021D "$HURRIED"
		run_flashrom AT45DB021D -w new.bin
		grep -q VERIFIED flashrom.log
		cmp new.bin chip.img
		standin check
	done
}

test_volumes_pass_between_dffs_and_flashrom() {
	local pair chip
	make_tree
	for pair in ftdi:{AT45DB021D,AT45DB041D,AT45DB161D,AT25DF021A} ch341a:AT45DB041D; do
		chip=${pair#*:}
		connect_blank "${pair%:*}" "chip=$chip" "$HURRIED"
		dffs mkfs "$DEVICE" --from tree >/dev/null
		run_flashrom "$chip" -r dump.img
		start_daemon dump.img mnt
		diff -r --no-dereference tree mnt
		stop_daemon mnt

		rm dump.img
		dffs mkfs dump.img --chip "$chip" --from tree >/dev/null
		run_flashrom "$chip" --noverify -w dump.img
		start_daemon "$DEVICE" mnt
		diff -r --no-dereference tree mnt
		stop_daemon mnt
		standin check
		rm dump.img
	done
}

run_tests "$@"
