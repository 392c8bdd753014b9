# Builds a boot loader for a Cortex-M4, and a program for it to start.
#
#   make
#   make run    (puts the program on a new build/chip.img, and boots from that under QEMU)

DFFS = ../..
DFFS_COMMAND = dffs
BUILD = build
CROSS = arm-none-eabi-
CPU = -mcpu=cortex-m4 -mthumb
CFLAGS = -Wall -Wextra -Wconversion -Wshadow
COMPILE = $(CROSS)gcc $(CPU) -Os -g -MMD $(CFLAGS) -I$(DFFS) -I$(DFFS)/lib/boot

# newlib's files and console go to the host.
LINK = $(CROSS)gcc $(CPU) --specs=nano.specs --specs=rdimon.specs

objects = $(patsubst %,$(BUILD)/%.o,$1 examples/logger/qemu/start)
MODEL = $(patsubst $(DFFS)/%.c,%,$(wildcard $(DFFS)/flashio/model/*.c))
LOADER = $(call objects,lib/boot/dffs_boot $(addprefix examples/boot/,loader qemu/board qemu/jump) $(MODEL))
APP = $(call objects,examples/boot/app examples/boot/qemu/table)

all: $(BUILD)/loader.elf $(BUILD)/app.bin

$(BUILD)/loader.elf: $(LOADER)
	$(LINK) -Wl,-Ttext-segment=0x21000000,--section-start=.vectors=0 -o $@ $^

$(BUILD)/app.elf: $(APP)
	$(LINK) -Wl,-Ttext-segment=0x20101000,--section-start=.vectors=0x20100000 -o $@ $^

$(BUILD)/app.bin: $(BUILD)/app.elf
	$(CROSS)objcopy -O binary $< $@

$(BUILD)/%.o: $(DFFS)/%.c
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

$(BUILD)/%.o: $(DFFS)/%.S
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

# This loader has no inflate, so the host must not compress.
run: all
	rm -f $(BUILD)/chip.img
	$(DFFS_COMMAND) mkfs $(BUILD)/chip.img --chip AT45DB041D --compress none
	$(DFFS_COMMAND) put $(BUILD)/chip.img $(BUILD)/app.bin /app.bin
	../logger/qemu/run $(BUILD)/loader.elf $(BUILD)/chip.img

clean:
	rm -rf $(BUILD)

.PHONY: all run clean
.DELETE_ON_ERROR:

-include $(patsubst %.o,%.d,$(LOADER) $(APP))
