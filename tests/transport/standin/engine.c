#include "tests/transport/standin/engine.h"

#include <string.h>

const struct engine_type engine_types[] = {
	[STANDIN_FT232H] = {"Single RS232-HS", 0x6014, 0x0900, 1, 1, 512, 1024, 1024},
	[STANDIN_FT2232H] = {"Dual RS232-HS", 0x6010, 0x0700, 2, 2, 512, 4096, 4096},
	[STANDIN_FT4232H] = {"Quad RS232-HS", 0x6011, 0x0800, 4, 2, 512, 2048, 2048},
	[STANDIN_FT2232D] = {"Dual RS232", 0x6010, 0x0500, 2, 1, 64, 128, 384},
	[STANDIN_FT232R] = {"FT232R USB UART", 0x6001, 0x0600, 1, 0, 64, 128, 256},
	/* For their descriptors only: bridge.c and framer.c do the work. */
	[STANDIN_CH341A] = {"USB UART-LPT", 0x5512, 0x0304, 1, 0, 32, 0, 0},
	[STANDIN_CH347T] = {"USB To UART+SPI+I2C", 0x55db, 0x0241, 3, 0, 512, 0, 0},
	[STANDIN_CH347F] = {"USB To UART+SPI+I2C", 0x55de, 0x0100, 5, 0, 512, 0, 0},
};

enum { SCK = 1, MOSI = 2, MISO = 4, CS = 8 };
enum { JTAGKEY = 0xcff8, JTAGKEY_BUFFER = 0x10 };
enum { MODE_MPSSE = 2, STATUS_SIZE = 2, BAD_COMMAND = 0xfa };

/* The bits of a data command */
enum { OUT_ON_FALLING = 0x01, WRITES = 0x10, READS = 0x20, NOT_DATA = 0x80 };

enum {
	SET_LOW_PINS = 0x80,
	GET_LOW_PINS = 0x81,
	SET_HIGH_PINS = 0x82,
	LOOPBACK_OFF = 0x85,
	SET_DIVISOR = 0x86,
	SEND_NOW = 0x87,
	/* High-speed chips only */
	DIVIDE_BY_5_OFF = 0x8a,
	DIVIDE_BY_5_ON = 0x8b,
	THREE_PHASE_OFF = 0x8d,
	IDLE_BYTES = 0x8f,
	ADAPTIVE_OFF = 0x97,
	/* The two that programs send on purpose, to see them rejected */
	PROBE_1 = 0xaa,
	PROBE_2 = 0xab,
};

static size_t smaller(size_t a, size_t b)
{
	return a < b ? a : b;
}

static void drop(struct engine_fifo *fifo, size_t size)
{
	fifo->size -= size;
	memmove(fifo->bytes, fifo->bytes + size, fifo->size);
}

static size_t reply_room(const struct engine *engine)
{
	return engine->type->reply_fifo - engine->replies.size;
}

static void reply(struct engine *engine, uint8_t byte)
{
	engine->replies.bytes[engine->replies.size++] = byte;
}

static bool is_high_speed(const struct engine *engine)
{
	return engine->type->packet_size == 512;
}

bool engine_has_chip(const struct engine *engine)
{
	return engine->port == standin_chip_port(engine->standin);
}

static void spend(struct engine *engine, uint64_t ns)
{
	if (engine_has_chip(engine))
		model_advance(&engine->standin->model, ns);
}

static uint32_t clock_hz(const struct engine *engine)
{
	return (engine->divide_by_5 ? 6000000U : 30000000U) / (engine->divisor + 1U);
}

static void set_clock(struct engine *engine, bool divide_by_5, uint16_t divisor)
{
	engine->divide_by_5 = divide_by_5;
	engine->divisor = divisor;
	if (engine_has_chip(engine))
		standin_set_speed(engine->standin, clock_hz(engine));
}

/* Each edge of chip select, and the first clock after it, must keep its distance from the last. */
static void mark_edge(struct engine *engine)
{
	const struct model *model = &engine->standin->model;

	if (engine->edge_ns && model->now_ns - engine->edge_ns < model_select_ns(model))
		standin_misuse(engine->standin, "chip select is not given its time");
	engine->edge_ns = model->now_ns;
}

static void set_pins(struct engine *engine, uint8_t value, uint8_t direction)
{
	struct standin *standin = engine->standin;
	unsigned high = value & direction;
	unsigned low = ~(unsigned)value & direction;

	engine->value = value;
	engine->direction = direction;
	if (!engine_has_chip(engine))
		return;
	standin->driven_pins = direction;
	if (direction & MISO)
		standin_misuse(standin, "MISO is driven against the chip");

	/* Chip select has a pull-up. */
	unsigned enable_low = standin->product == JTAGKEY ? JTAGKEY_BUFFER : standin->enable_low;
	bool selected = low & CS && (high & standin->enable_high) == standin->enable_high &&
			(low & enable_low) == enable_low;

	if (selected && !(low & SCK && direction & MOSI))
		standin_misuse(standin, "selected without SCK low and MOSI driven");
	if (selected != engine->selected)
		mark_edge(engine);
	engine->clocked &= selected;
	if (selected && !engine->selected)
		model_select(&standin->model);
	if (!selected && engine->selected)
		model_deselect(&standin->model);
	engine->selected = selected;
}

static void clock_bytes(struct engine *engine, const uint8_t *out, uint8_t *in, size_t size)
{
	if (engine->selected) {
		struct model *model = &engine->standin->model;

		/* MISO changes on the falling edge, and is sampled half a clock later. */
		if (in && 500000000 / clock_hz(engine) < model_output_ns(model))
			standin_misuse(engine->standin, "MISO is sampled before it is valid");
		if (!engine->clocked)
			mark_edge(engine);
		model_exchange(model, out, in, size);
		engine->clocked = true;
		engine->edge_ns = model->now_ns;
		return;
	}
	spend(engine, size * 8000000000ULL / clock_hz(engine));
	if (in)
		memset(in, 0xff, size);
}

/* Goes on with a data command. Returns the command bytes used, or -1 if it is stalled. */
static long continue_data(struct engine *engine, const uint8_t *bytes, size_t available)
{
	bool writes = engine->opcode & WRITES;
	bool reads = engine->opcode & READS;
	size_t size = smaller(engine->remaining, writes ? available : SIZE_MAX);

	if (reads)
		size = smaller(size, reply_room(engine));
	if (!size)
		return -1;
	clock_bytes(engine, writes ? bytes : NULL,
		    reads ? engine->replies.bytes + engine->replies.size : NULL, size);
	engine->remaining -= size;
	if (reads)
		engine->replies.size += size;
	return writes ? (long)size : 0;
}

static void begin_data(struct engine *engine, uint8_t opcode, size_t size)
{
	if (opcode != (WRITES | OUT_ON_FALLING) && opcode != READS &&
	    opcode != (WRITES | READS | OUT_ON_FALLING))
		standin_misuse(engine->standin, "command %02X is not whole bytes in mode 0",
			       opcode);
	engine->opcode = opcode;
	engine->remaining = size;
}

static void reject(struct engine *engine, uint8_t opcode)
{
	if (opcode != PROBE_1 && opcode != PROBE_2)
		standin_misuse(engine->standin, "command %02X is not for this adapter", opcode);
	reply(engine, BAD_COMMAND);
	reply(engine, opcode);
}

static void run_short_command(struct engine *engine, uint8_t opcode)
{
	if (opcode == GET_LOW_PINS)
		reply(engine, engine->value | (uint8_t)~engine->direction);
	else if (opcode == SEND_NOW)
		engine->send_now = true;
	else if (is_high_speed(engine) && (opcode == DIVIDE_BY_5_OFF || opcode == DIVIDE_BY_5_ON))
		set_clock(engine, opcode == DIVIDE_BY_5_ON, engine->divisor);
	else if (opcode != LOOPBACK_OFF &&
		 !(is_high_speed(engine) && (opcode == THREE_PHASE_OFF || opcode == ADAPTIVE_OFF)))
		reject(engine, opcode);
}

static void run_long_command(struct engine *engine, const uint8_t bytes[3])
{
	uint16_t argument = (uint16_t)(bytes[1] | bytes[2] << 8);

	if (bytes[0] == SET_LOW_PINS) {
		set_pins(engine, bytes[1], bytes[2]);
		spend(engine, is_high_speed(engine) ? 50 : 250);
	} else if (bytes[0] == SET_DIVISOR) {
		set_clock(engine, engine->divide_by_5, argument);
	} else if (bytes[0] == IDLE_BYTES) {
		clock_bytes(engine, NULL, NULL, argument + 1U);
	} else if (bytes[0] != SET_HIGH_PINS) {
		begin_data(engine, bytes[0], argument + 1U);
	}
}

/* Returns as continue_data(). */
static long next_command(struct engine *engine, const uint8_t *bytes, size_t available)
{
	if (!available)
		return -1;

	uint8_t opcode = bytes[0];
	bool is_long = !(opcode & NOT_DATA) || opcode == SET_LOW_PINS || opcode == SET_HIGH_PINS ||
		       opcode == SET_DIVISOR || (opcode == IDLE_BYTES && is_high_speed(engine));

	if (is_long ? available < 3 : reply_room(engine) < 2)
		return -1;
	if (is_long)
		run_long_command(engine, bytes);
	else
		run_short_command(engine, opcode);
	return is_long ? 3 : 1;
}

static void run(struct engine *engine)
{
	struct engine_fifo *commands = &engine->commands;
	size_t used = engine->running ? 0 : commands->size;

	while (engine->running && !engine->standin->stalled) {
		long step = (engine->remaining ? continue_data : next_command)(
			engine, commands->bytes + used, commands->size - used);

		if (step < 0)
			break;
		used += (size_t)step;
	}
	drop(commands, used);
}

void engine_init(struct engine *engine, struct standin *standin, unsigned port)
{
	*engine = (struct engine){
		.standin = standin,
		.type = &engine_types[standin->type],
		.port = port,
		.latency_ms = 16,
		.last_packet_ns = standin->model.now_ns,
	};
}

void engine_set_mode(struct engine *engine, uint8_t mode, uint8_t direction)
{
	engine->running = mode == MODE_MPSSE && engine->port < engine->type->mpsse_ports;
	engine->remaining = 0;
	set_clock(engine, true, 0);
	set_pins(engine, 0, mode ? direction : 0);
	/* A UART drives TXD and RTS. */
	if (!mode && engine_has_chip(engine))
		engine->standin->driven_pins = SCK | MISO;
}

size_t engine_write(struct engine *engine, const uint8_t *bytes, size_t size)
{
	struct engine_fifo *commands = &engine->commands;
	size_t done = 0;

	for (;;) {
		size_t taken = smaller(size - done, engine->type->command_fifo - commands->size);

		if (!taken)
			return done;
		memcpy(commands->bytes + commands->size, bytes + done, taken);
		commands->size += taken;
		done += taken;
		run(engine);
	}
}

static void send_packet(struct engine *engine, uint8_t *buffer, int *filled, size_t size)
{
	uint8_t *packet = buffer + *filled;

	packet[0] = is_high_speed(engine) ? 0x32 : 0x31;
	packet[1] = 0x60;
	memcpy(packet + STATUS_SIZE, engine->replies.bytes, size);
	drop(&engine->replies, size);
	*filled += (int)(STATUS_SIZE + size);
	if (!engine->replies.size)
		engine->send_now = false;
	engine->last_packet_ns = engine->standin->model.now_ns;
	run(engine);
}

bool engine_read(struct engine *engine, uint8_t *buffer, int size, int *filled, bool patient)
{
	size_t payload = (size_t)engine->type->packet_size - STATUS_SIZE;

	/* Only a short packet or a full buffer ends a transfer. */
	while (engine->replies.size >= payload) {
		send_packet(engine, buffer, filled, payload);
		if (size - *filled < engine->type->packet_size)
			return true;
	}

	uint64_t now_ns = engine->standin->model.now_ns;
	uint64_t due_ns = engine->last_packet_ns + engine->latency_ms * 1000000ULL;

	if (!(engine->send_now && engine->replies.size) && now_ns < due_ns) {
		if (!patient)
			return false;
		engine->standin->latency_waits++;
		spend(engine, due_ns - now_ns);
	}
	send_packet(engine, buffer, filled, engine->replies.size);
	return true;
}
