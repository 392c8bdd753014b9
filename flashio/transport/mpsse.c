#include "flashio/transport/mpsse.h"

#include <ftdi.h>
#include <stdlib.h>
#include <string.h>

enum {
	/* Mode 0: data changes on the falling edge, and is sampled on the rising one. */
	WRITE_BYTES = MPSSE_DO_WRITE | MPSSE_WRITE_NEG,
	READ_BYTES = MPSSE_DO_READ,
	UNKNOWN_COMMAND = 0xaa,
	LENGTH_MAX = 65536,
	STATUS_SIZE = 2, /* at the start of every packet */

	HIGH_SPEED_TOP_HZ = 30000000,
	FULL_SPEED_TOP_HZ = 6000000,
	DUMMY_BYTES_HZ = 200000,

	/* The oldest chips, which no clock above this can drive, want time around chip select. */
	SLOW_CHIP_HZ = 5000000,
	SLOW_CHIP_NS = 350,
	/* The least that an engine takes to set the pins */
	HIGH_SPEED_PIN_NS = 50,
	FULL_SPEED_PIN_NS = 250,
};

/* NULL `bytes` appends zeros. */
static void append(struct mpsse *mpsse, const uint8_t *bytes, size_t size)
{
	if (size > mpsse->room - mpsse->size) {
		size_t room = 2 * (mpsse->size + size);
		uint8_t *script = realloc(mpsse->script, room);

		if (!script) {
			mpsse->out_of_memory = true;
			return;
		}
		mpsse->script = script;
		mpsse->room = room;
	}
	if (bytes)
		memcpy(mpsse->script + mpsse->size, bytes, size);
	else
		memset(mpsse->script + mpsse->size, 0, size);
	mpsse->size += size;
}

static void command(struct mpsse *mpsse, uint8_t opcode)
{
	append(mpsse, &opcode, 1);
}

static void command_with(struct mpsse *mpsse, uint8_t opcode, size_t argument)
{
	append(mpsse, (uint8_t[]){opcode, (uint8_t)argument, (uint8_t)(argument >> 8)}, 3);
}

static uint32_t top_hz(const struct mpsse *mpsse)
{
	return mpsse->high_speed ? HIGH_SPEED_TOP_HZ : FULL_SPEED_TOP_HZ;
}

static uint32_t present_hz(const struct mpsse *mpsse)
{
	return top_hz(mpsse) / (mpsse->divisor + 1U);
}

static void set_divisor(struct mpsse *mpsse, uint16_t divisor)
{
	mpsse->divisor = divisor;
	command_with(mpsse, TCK_DIVISOR, divisor);
}

static void set_pins(struct mpsse *mpsse, uint8_t value, unsigned repeats)
{
	while (repeats--)
		append(mpsse, (uint8_t[]){SET_BITS_LOW, value, mpsse->pins.direction}, 3);
}

/* Clocks `size` bytes in the way that `opcode` says. Only WRITE_BYTES uses `bytes`. */
static void clock_bytes(struct mpsse *mpsse, uint8_t opcode, const uint8_t *bytes, size_t size)
{
	mpsse->duration_us += (uint64_t)size * 8000000 / present_hz(mpsse);
	for (size_t done = 0; done < size; done += LENGTH_MAX) {
		size_t length = size - done < LENGTH_MAX ? size - done : LENGTH_MAX;

		command_with(mpsse, opcode, length - 1);
		if (opcode == WRITE_BYTES)
			append(mpsse, bytes ? bytes + done : NULL, length);
	}
}

static size_t bytes_lasting(const struct mpsse *mpsse, uint32_t us)
{
	return (size_t)(((uint64_t)us * (present_hz(mpsse) + 1) + 7999999) / 8000000);
}

/* The engine has no timer, but a chip that is not selected ignores the clock. */
static void idle(struct mpsse *mpsse, uint32_t us)
{
	if (mpsse->high_speed) {
		clock_bytes(mpsse, CLK_BYTES, NULL, bytes_lasting(mpsse, us));
		return;
	}

	/* An FT2232D clocks only with data. A slow clock keeps that small. */
	uint16_t divisor = mpsse->divisor;

	mpsse_set_speed(mpsse, DUMMY_BYTES_HZ);
	clock_bytes(mpsse, WRITE_BYTES, NULL, bytes_lasting(mpsse, us));
	set_divisor(mpsse, divisor);
}

void mpsse_clear(struct mpsse *mpsse)
{
	mpsse->size = 0;
	mpsse->reply_size = 0;
	mpsse->duration_us = 0;
	mpsse->out_of_memory = false;
}

void mpsse_start(struct mpsse *mpsse)
{
	set_pins(mpsse, mpsse->pins.value, 1);
	if (mpsse->high_speed)
		append(mpsse, (uint8_t[]){DIS_DIV_5, DIS_ADAPTIVE, DIS_3_PHASE}, 3);
	command(mpsse, LOOPBACK_END);
	command(mpsse, UNKNOWN_COMMAND);
	mpsse->reply_size += strlen(MPSSE_GREETING);
}

uint32_t mpsse_set_speed(struct mpsse *mpsse, uint32_t hz)
{
	uint32_t divisor = hz < top_hz(mpsse) ? top_hz(mpsse) / (hz + 1) : 0;

	set_divisor(mpsse, divisor < UINT16_MAX ? (uint16_t)divisor : UINT16_MAX);
	return present_hz(mpsse);
}

void mpsse_transfer(struct mpsse *mpsse, const struct spi_transfer *transfer)
{
	unsigned pin_ns = mpsse->high_speed ? HIGH_SPEED_PIN_NS : FULL_SPEED_PIN_NS;
	unsigned hold =
		present_hz(mpsse) <= SLOW_CHIP_HZ ? (SLOW_CHIP_NS + pin_ns - 1) / pin_ns : 0;
	unsigned repeats = hold ? hold : 1;
	uint8_t selected = mpsse->pins.value & (uint8_t)~FTDI_PIN_CS;

	if (transfer->command_size || transfer->out_size || transfer->in_size) {
		set_pins(mpsse, selected, repeats);
		clock_bytes(mpsse, WRITE_BYTES, transfer->command, transfer->command_size);
		clock_bytes(mpsse, WRITE_BYTES, transfer->out, transfer->out_size);
		clock_bytes(mpsse, READ_BYTES, NULL, transfer->in_size);
		set_pins(mpsse, selected, hold);
		/* One more, since newer chips want all of those 50 ns between commands. */
		set_pins(mpsse, mpsse->pins.value, repeats + 1);
		mpsse->reply_size += transfer->in_size;
	}
	if (transfer->delay_us)
		idle(mpsse, transfer->delay_us);
}

void mpsse_release(struct mpsse *mpsse)
{
	mpsse->pins.direction = 0;
	set_pins(mpsse, mpsse->pins.value, 1);
}

void mpsse_finish(struct mpsse *mpsse, size_t packet_size)
{
	/*
	 * Only a reply shows that the script has run. One that fills its last packet
	 * would leave the USB transfer open until the latency timer sent a short one.
	 */
	if (packet_size <= STATUS_SIZE || mpsse->reply_size % (packet_size - STATUS_SIZE) == 0) {
		command(mpsse, GET_BITS_LOW);
		mpsse->reply_size++;
	}
	command(mpsse, SEND_IMMEDIATE);
}
