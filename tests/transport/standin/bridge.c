#include "tests/transport/standin/bridge.h"

enum { SPI = 0xa8, I2C = 0xaa, PINS = 0xab };
enum { CS = 0x01, SCK = 0x08, MOSI = 0x20 };
enum { CLOCK_HZ = 1400000, PIN_STEP_NS = 750 };

/* The top two bits of each step of a pin stream */
enum {
	STEP_KIND = 0xc0,
	STEP_PINS = 0x3f,
	STEP_DIRECTION = 0x40,
	STEP_OUTPUT = 0x80,
	STEP_END = 0x20
};

bool bridge_is_listening(const struct standin *standin)
{
	return !standin->reply_size && !standin->stalled;
}

static void run_pins(struct standin *standin, const uint8_t *steps, size_t count)
{
	for (; count && *steps != STEP_END; steps++, count--) {
		if ((*steps & STEP_KIND) == STEP_OUTPUT)
			standin->pin_levels = *steps & STEP_PINS;
		else if ((*steps & STEP_KIND) == STEP_DIRECTION)
			standin->driven_pins = *steps & STEP_PINS;
		else
			standin_misuse(standin, "pin step %02X is not modelled", *steps);

		unsigned low = standin->driven_pins & ~standin->pin_levels;

		if (low & CS && !(low & SCK && standin->driven_pins & MOSI))
			standin_misuse(standin, "selected without SCK low and MOSI driven");
		(low & CS ? model_select : model_deselect)(&standin->model);
		model_advance(&standin->model, PIN_STEP_NS);
	}
	if (!count)
		standin_misuse(standin, "a pin stream has no end");
}

static uint8_t mirror(uint8_t byte)
{
	byte = (uint8_t)(byte << 4 | byte >> 4);
	byte = (uint8_t)((byte & 0x33) << 2 | (byte & 0xcc) >> 2);
	return (uint8_t)((byte & 0x55) << 1 | (byte & 0xaa) >> 1);
}

static void run_spi(struct standin *standin, const uint8_t *bytes, size_t size)
{
	uint8_t mosi[STANDIN_PACKET_SIZE];

	for (size_t i = 0; i < size; i++)
		mosi[i] = mirror(bytes[i]);
	standin_set_speed(standin, CLOCK_HZ);
	model_exchange(&standin->model, mosi, standin->reply, size);
	for (size_t i = 0; i < size; i++)
		standin->reply[i] = mirror(standin->reply[i]);
	standin->reply_size = (uint32_t)size;
}

void bridge_take_packet(struct standin *standin, const uint8_t *bytes, size_t size)
{
	if (size > 1 && bytes[0] == SPI)
		run_spi(standin, bytes + 1, size - 1);
	else if (size > 1 && bytes[0] == PINS)
		run_pins(standin, bytes + 1, size - 1);
	/* Only setting the speed of I2C is modelled; bit 2 would put SPI on two data wires. */
	else if (size < 3 || bytes[0] != I2C || (bytes[1] & 0xfc) != 0x60 || bytes[2])
		standin_misuse(standin, "a packet makes no sense to a CH341A");
}
