# Builds the logger for a Cortex-M4, and shows how to build dffs without Meson.
#
#   make
#   make run    (on build/chip.img; docs/firmware.md shows how to make it)

DFFS = ../..
PROGRAM ?= logger
SOURCES ?= examples/logger/logger.c examples/logger/qemu/board.c
BUILD = build
CROSS = arm-none-eabi-
CPU = -mcpu=cortex-m4 -mthumb
CFLAGS = -Wall -Wextra -Wconversion -Wshadow
COMPILE = $(CROSS)gcc $(CPU) -std=c11 -Os -g -ffunction-sections -fdata-sections -MMD $(CFLAGS)

MODEL = $(patsubst $(DFFS)/%.c,$(BUILD)/%.o,$(wildcard $(DFFS)/flashio/model/*.c))
START = $(BUILD)/examples/logger/qemu/start.o
OBJECTS = $(patsubst %,$(BUILD)/%.o,$(basename $(SOURCES)))

# All in the 16 MiB of PSRAM, with newlib's files and console going to the host.
LINK = $(CROSS)gcc $(CPU) --specs=rdimon.specs \
	-Wl,-Ttext-segment=0x21000000,--section-start=.vectors=0

IMAGE = $(BUILD)/chip.img
LAST_READING = 1000
OPERATIONS_PER_CUT = 100
SEED = 1
ARGUMENTS ?= $(LAST_READING) $(OPERATIONS_PER_CUT) $(SEED)

$(BUILD)/$(PROGRAM).elf: $(OBJECTS) $(START) $(MODEL) $(BUILD)/dffs.o
	$(LINK) -o $@ $^

$(BUILD)/dffs.c: $(wildcard $(foreach d,lib flashio wear fs,$(DFFS)/$d/*.[ch] $(DFFS)/$d/*/*.[ch]))
	$(DFFS)/lib/amalgamate.py $(BUILD)

$(BUILD)/dffs.o: $(BUILD)/dffs.c
	$(COMPILE) -ffreestanding -c -o $@ $<

$(MODEL): COMPILE += -O2

$(BUILD)/%.o: $(DFFS)/%.c
	@mkdir -p $(@D)
	$(COMPILE) -I$(DFFS) -I$(DFFS)/lib/include -c -o $@ $<

$(BUILD)/%.o: $(DFFS)/%.S
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

run: $(BUILD)/$(PROGRAM).elf
	$(DFFS)/examples/logger/qemu/run $< $(IMAGE) $(ARGUMENTS)

clean:
	rm -rf $(BUILD)

.PHONY: run clean
.DELETE_ON_ERROR:

-include $(patsubst %.o,%.d,$(MODEL) $(OBJECTS))
