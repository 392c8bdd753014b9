/*
 * Every command gets an ACK and its answer, or a NAK. Each is answered before the next is
 * sent: common firmwares promise a large buffer, yet lose what follows an SPI operation.
 */
#include "flashio/transport/serprog.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/flash.h"
#include "flashio/transport/wait.h"

enum opcode {
	NOP = 0x00,
	QUERY_VERSION = 0x01,
	QUERY_COMMANDS = 0x02,
	QUERY_NAME = 0x03,
	QUERY_BUSES = 0x05,
	QUERY_WRITE_LIMIT = 0x08,
	CLEAR_OPERATIONS = 0x0b,
	ADD_DELAY = 0x0e,
	RUN_OPERATIONS = 0x0f,
	SYNCHRONISE = 0x10,
	QUERY_READ_LIMIT = 0x11,
	SET_BUS = 0x12,
	SPI_OPERATION = 0x13,
	SET_SPEED = 0x14,
	SET_DRIVERS = 0x15,
};

enum {
	ACK = 0x06,
	NAK = 0x15,
	BUS_SPI = 0x08,
	LENGTH_MAX = 0xffffff,
	SPI_HEADER_SIZE = 7,

	COMMAND_MAX = 2048, /* what a terminal or socket takes in at once */
	UNKNOWN_WRITE_LIMIT = 256,

	USB_PACKET_SIZE = 64,

	SYNC_STEP_MS = 250,
	SYNC_NOPS = 8,
	SYNC_FLOOD_NOPS = 256,
	SYNC_FLOODS = COMMAND_MAX / SYNC_FLOOD_NOPS + 1,
	BOOT_MS = 2000, /* that an Arduino may take to start */
};

struct serprog {
	struct transport transport;
	struct stream stream;
	uint8_t commands[32]; /* a bit for each opcode that the programmer has */
	uint32_t hz;
	uint8_t command[COMMAND_MAX]; /* the one being made: opcode, then parameters */
};

static void put_number(uint8_t *bytes, size_t size, size_t number)
{
	for (size_t i = 0; i < size; i++)
		bytes[i] = (uint8_t)(number >> 8 * i);
}

static uint32_t get_number(const uint8_t *bytes, size_t size)
{
	uint32_t number = 0;

	while (size--)
		number = number << 8 | bytes[size];
	return number;
}

static bool has(const struct serprog *serprog, enum opcode opcode)
{
	return serprog->commands[opcode / 8] >> opcode % 8 & 1;
}

/* Returns -ECANCELED for a NAK. */
static int read_answer(struct serprog *serprog, uint8_t *bytes, size_t size, uint32_t patience_ms)
{
	uint8_t verdict;
	int error = stream_read(&serprog->stream, &verdict, 1, patience_ms);

	if (error)
		return error;
	if (verdict != ACK)
		return verdict == NAK ? -ECANCELED : -EPROTO;
	return stream_read(&serprog->stream, bytes, size, patience_ms);
}

/*
 * Sends `size` bytes of serprog->command, whose work takes `duration_us`, and reads the answer.
 * A refusal is not a failure of the transport.
 */
static bool exchange(struct serprog *serprog, size_t size, uint8_t *answer, size_t answer_size,
		     uint64_t duration_us)
{
	uint32_t patience_ms = TRANSPORT_PATIENCE_MS + (uint32_t)(2 * duration_us / 1000);
	int error = serprog->transport.failure;

	if (!error)
		error = stream_write(&serprog->stream, serprog->command, size, patience_ms);
	if (!error)
		error = read_answer(serprog, answer, answer_size, patience_ms);
	if (error != -ECANCELED)
		serprog->transport.failure = error;
	return !error;
}

/* Runs a command that has no parameter. */
static bool fetch(struct serprog *serprog, enum opcode opcode, uint8_t *answer, size_t size,
		  uint64_t duration_us)
{
	serprog->command[0] = (uint8_t)opcode;
	return exchange(serprog, 1, answer, size, duration_us);
}

static int require(struct serprog *serprog, bool done)
{
	if (!done && !serprog->transport.failure)
		serprog->transport.failure = -EPROTO;
	return serprog->transport.failure;
}

/* Runs a command whose parameter and answer are numbers. False if it is missing or refused. */
static bool ask(struct serprog *serprog, enum opcode opcode, uint32_t parameter,
		size_t parameter_size, uint32_t *answer, size_t answer_size)
{
	uint8_t bytes[sizeof(*answer)] = {0};

	if (!has(serprog, opcode))
		return false;
	serprog->command[0] = (uint8_t)opcode;
	put_number(serprog->command + 1, parameter_size, parameter);
	if (!exchange(serprog, 1 + parameter_size, bytes, answer_size, 0))
		return false;
	if (answer)
		*answer = get_number(bytes, answer_size);
	return true;
}

static uint32_t query(struct serprog *serprog, enum opcode opcode, size_t size, uint32_t fallback)
{
	uint32_t answer;

	return ask(serprog, opcode, 0, 0, &answer, size) ? answer : fallback;
}

/*
 * stm32-vserprog sends no empty packet after data that fills its last one, so Linux may go on
 * waiting for more. Reading a byte too many ends the data in a short packet, and harms nothing.
 */
static size_t padding_for(const struct spi *spi, size_t in_size)
{
	return in_size && in_size % USB_PACKET_SIZE == 0 && in_size < spi->max_receive;
}

static bool run_spi_operation(struct serprog *serprog, const struct spi_transfer *transfer)
{
	size_t size = transfer->command_size + transfer->out_size;
	const struct spi *spi = &serprog->transport.spi;
	uint8_t *bytes = serprog->command + SPI_HEADER_SIZE;
	size_t padding = padding_for(spi, transfer->in_size);
	uint8_t unwanted;

	if (size > spi->max_send || transfer->in_size > spi->max_receive) {
		serprog->transport.failure = -EMSGSIZE;
		return false;
	}
	serprog->command[0] = SPI_OPERATION;
	put_number(serprog->command + 1, 3, size);
	put_number(serprog->command + 4, 3, transfer->in_size + padding);
	if (transfer->command_size)
		memcpy(bytes, transfer->command, transfer->command_size);
	if (transfer->out_size)
		memcpy(bytes + transfer->command_size, transfer->out, transfer->out_size);
	if (!exchange(serprog, SPI_HEADER_SIZE + size, transfer->in, transfer->in_size,
		      (uint64_t)(size + transfer->in_size) * 8000000 / serprog->hz))
		return false;
	serprog->transport.failure =
		stream_read(&serprog->stream, &unwanted, padding, TRANSPORT_PATIENCE_MS);
	return !serprog->transport.failure;
}

static bool delay(struct serprog *serprog, uint32_t us)
{
	if (has(serprog, ADD_DELAY) && has(serprog, RUN_OPERATIONS))
		return ask(serprog, ADD_DELAY, us, 4, NULL, 0) &&
		       fetch(serprog, RUN_OPERATIONS, NULL, 0, us);
	wait_us(us);
	return true;
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct serprog *serprog = context;
	bool done = !serprog->transport.failure;

	for (const struct spi_transfer *at = transfers; done && at < transfers + count; at++) {
		if (transport_has_bytes(at))
			done = run_spi_operation(serprog, at);
		if (done && at->delay_us)
			done = delay(serprog, at->delay_us);
	}
	return require(serprog, done) ? -EIO : 0;
}

/* A programmer that cannot go as slowly as `hz` takes its lowest clock. */
static uint32_t set_speed(void *context, uint32_t hz)
{
	struct serprog *serprog = context;
	uint32_t chosen;

	hz = transport_limit_speed(&serprog->transport, hz);
	if (ask(serprog, SET_SPEED, hz, 4, &chosen, 4) && chosen)
		serprog->hz = chosen;
	return serprog->hz;
}

static void close_transport(struct transport *transport)
{
	struct serprog *serprog = transport->spi.context;

	ask(serprog, SET_DRIVERS, 0, 1, NULL, 0);
	stream_close(&serprog->stream);
	free(serprog);
}

/* Reads until NAK and ACK come in a row, or with `to_silence`, until nothing more comes. */
static int skip_input(const struct stream *stream, bool to_silence, uint64_t deadline)
{
	uint8_t previous = 0;
	uint8_t byte;

	while (wait_now_ms() < deadline) {
		int error = stream_read(stream, &byte, 1, SYNC_STEP_MS);

		if (error || (!to_silence && previous == NAK && byte == ACK))
			return error;
		previous = byte;
	}
	return -ETIMEDOUT;
}

/* NOPs complete whatever command the last user left half sent. Only SYNCHRONISE gives NAK, ACK. */
static int try_to_synchronise(const struct stream *stream, size_t nops, uint64_t deadline)
{
	uint8_t bytes[SYNC_FLOOD_NOPS + 1] = {NOP};

	bytes[nops] = SYNCHRONISE;

	int error = stream_write(stream, bytes, nops + 1, SYNC_STEP_MS);

	if (!error)
		error = skip_input(stream, false, deadline);
	if (error)
		return error;

	/* That pair may have been old data. If nothing comes before the next, it was not. */
	error = stream_write(stream, &bytes[nops], 1, SYNC_STEP_MS);
	if (!error)
		error = stream_read(stream, bytes, 2, SYNC_STEP_MS);
	if (!error && (bytes[0] != NAK || bytes[1] != ACK))
		error = skip_input(stream, true, deadline);
	return error;
}

/* Old answers can mimic the handshake, so the version has to come out right as well. */
static int shake_hands(struct serprog *serprog, size_t nops, uint64_t deadline)
{
	const struct stream *stream = &serprog->stream;
	uint8_t version[2];
	int error = try_to_synchronise(stream, nops, deadline);

	if (!error)
		error = stream_write(stream, &(uint8_t){QUERY_VERSION}, 1, SYNC_STEP_MS);
	if (!error)
		error = read_answer(serprog, version, sizeof(version), SYNC_STEP_MS);
	if (!error)
		return get_number(version, sizeof(version)) == 1 ? 0 : -EPROTONOSUPPORT;
	return error == -ECANCELED || error == -EPROTO ? skip_input(stream, true, deadline) : error;
}

/*
 * Most programmers answer at once. But opening its port restarts an Arduino, and a Mega's boot
 * loader stays in charge for as long as bytes keep coming. Once it has heard one, it also waits
 * several times longer. So a programmer that is silent is restarted, and left in peace.
 */
static int synchronise(struct serprog *serprog)
{
	uint64_t deadline = wait_now_ms() + BOOT_MS + 2 * (uint64_t)TRANSPORT_PATIENCE_MS;
	int error = shake_hands(serprog, SYNC_NOPS, deadline);

	if (error == -ETIMEDOUT) {
		stream_restart_board(&serprog->stream);
		wait_us(BOOT_MS * 1000);
	}
	for (int flood = 0; flood < SYNC_FLOODS && error == -ETIMEDOUT; flood++)
		error = shake_hands(serprog, SYNC_FLOOD_NOPS, deadline);
	return error;
}

/* A length limit of 0 stands for 2^24. */
static size_t within(uint32_t limit, size_t most)
{
	return limit && limit < most ? limit : most;
}

static int configure(struct serprog *serprog, char name[SERPROG_NAME_SIZE])
{
	struct spi *spi = &serprog->transport.spi;

	if (require(serprog, fetch(serprog, QUERY_COMMANDS, serprog->commands,
				   sizeof(serprog->commands), 0)))
		return serprog->transport.failure;
	if (!has(serprog, SPI_OPERATION) || !(query(serprog, QUERY_BUSES, 1, BUS_SPI) & BUS_SPI))
		return -ENOTSUP;

	/* The limits are those of SPI only once it is the only bus. */
	ask(serprog, SET_BUS, BUS_SPI, 1, NULL, 0);
	spi->max_send = within(query(serprog, QUERY_WRITE_LIMIT, 3, UNKNOWN_WRITE_LIMIT),
			       COMMAND_MAX - SPI_HEADER_SIZE);
	spi->max_receive = within(query(serprog, QUERY_READ_LIMIT, 3, 0), LENGTH_MAX);

	memset(name, 0, SERPROG_NAME_SIZE);
	if (has(serprog, QUERY_NAME))
		fetch(serprog, QUERY_NAME, (uint8_t *)name, SERPROG_NAME_SIZE - 1, 0);
	ask(serprog, CLEAR_OPERATIONS, 0, 0, NULL, 0);
	if (has(serprog, SET_SPEED)) {
		spi->set_speed = set_speed;
		set_speed(serprog, FLASH_PROBE_HZ);
	}
	ask(serprog, SET_DRIVERS, 1, 1, NULL, 0);
	return serprog->transport.failure;
}

int serprog_open(const struct stream *stream, uint32_t max_hz, char name[SERPROG_NAME_SIZE],
		 struct transport **opened)
{
	struct serprog *serprog = calloc(1, sizeof(*serprog));

	if (!serprog) {
		stream_close(stream);
		return -ENOMEM;
	}
	serprog->transport = (struct transport){
		.spi = {.run = run, .context = serprog, .lags = true},
		.close = close_transport,
		.max_hz = max_hz,
		.is_slow = true,
	};
	serprog->stream = *stream;
	serprog->hz = FLASH_PROBE_HZ;

	int error = synchronise(serprog);

	if (!error)
		error = configure(serprog, name);
	return transport_finish_opening(&serprog->transport, error, opened);
}
