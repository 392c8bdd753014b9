/*
 * One port of an FTDI chip: its two FIFOs, its latency timer and its MPSSE engine.
 * It shares no constant with the transport.
 */
#ifndef DFFS_TESTS_TRANSPORT_ENGINE_H
#define DFFS_TESTS_TRANSPORT_ENGINE_H

#include "tests/transport/standin/standin.h"

#define ENGINE_FIFO_MAX 4096

struct engine_type {
	const char *product_name;
	uint16_t product, release;
	uint8_t ports, mpsse_ports;
	uint16_t packet_size; /* 512 makes it a high-speed chip */
	uint16_t command_fifo, reply_fifo;
};

extern const struct engine_type engine_types[];

struct engine_fifo {
	uint8_t bytes[ENGINE_FIFO_MAX];
	size_t size;
};

struct engine {
	struct standin *standin;
	const struct engine_type *type;
	unsigned port;

	struct engine_fifo commands, replies;
	bool send_now;
	uint32_t latency_ms;
	uint64_t last_packet_ns;

	bool running; /* in MPSSE mode */
	bool divide_by_5;
	uint16_t divisor;
	uint8_t value, direction;
	bool selected;
	bool clocked;	  /* since it was selected */
	uint64_t edge_ns; /* of chip select, or of the clock while selected */
	uint8_t opcode;	  /* of a data command with bytes `remaining` */
	size_t remaining;
};

void engine_init(struct engine *engine, struct standin *standin, unsigned port);

/* Whether the chip is wired to this port. No other touches the model. */
bool engine_has_chip(const struct engine *engine);

void engine_set_mode(struct engine *engine, uint8_t mode, uint8_t direction);

/* Takes as many bytes as it can before it stalls, and returns their number. */
size_t engine_write(struct engine *engine, const uint8_t *bytes, size_t size);

/*
 * Adds packets to the `*filled` bytes of an IN transfer, and returns whether that has
 * ended. With `patient` it always does, if need be by waiting for the latency timer.
 */
bool engine_read(struct engine *engine, uint8_t *buffer, int size, int *filled, bool patient);

#endif
