#include "tests/transport/standin/programmer.h"

#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

enum {
	NOP = 0x00,
	VERSION = 0x01,
	COMMAND_MAP = 0x02,
	NAME = 0x03,
	SERIAL_BUFFER = 0x04,
	BUSES = 0x05,
	OPERATION_BUFFER = 0x07,
	WRITE_LIMIT = 0x08,
	CLEAR = 0x0b,
	DELAY = 0x0e,
	EXECUTE = 0x0f,
	SYNC = 0x10,
	READ_LIMIT = 0x11,
	SET_BUS = 0x12,
	SPI = 0x13,
	SET_CLOCK = 0x14,
	SET_DRIVERS = 0x15,
	OPCODES,
};

enum { ACK = 0x06, NAK = 0x15, BUS_SPI = 8, TOP_HZ = 24000000, TRANSFER_MAX = 1 << 24 };
enum { PACKET_SIZE = 64, ACM_READ_SIZE = 2 * PACKET_SIZE };

static const struct {
	enum { MISSING, ALWAYS, OPTIONAL } support;
	uint8_t parameter_size;
} commands[OPCODES] = {
	[NOP] = {ALWAYS, 0},
	[VERSION] = {ALWAYS, 0},
	[COMMAND_MAP] = {ALWAYS, 0},
	[NAME] = {OPTIONAL, 0},
	[SERIAL_BUFFER] = {OPTIONAL, 0},
	[BUSES] = {OPTIONAL, 0},
	[OPERATION_BUFFER] = {OPTIONAL, 0},
	[WRITE_LIMIT] = {OPTIONAL, 0},
	[CLEAR] = {OPTIONAL, 0},
	[DELAY] = {OPTIONAL, 4},
	[EXECUTE] = {OPTIONAL, 0},
	[SYNC] = {ALWAYS, 0},
	[READ_LIMIT] = {OPTIONAL, 0},
	[SET_BUS] = {OPTIONAL, 1},
	[SPI] = {ALWAYS, 6},
	[SET_CLOCK] = {OPTIONAL, 4},
	[SET_DRIVERS] = {OPTIONAL, 1},
};

struct programmer {
	struct standin *standin;
	int fd;
	bool is_usb;
	uint64_t queued_us;
	uint64_t host_ns; /* when the last command came */
	size_t command_size;
	size_t answer_size;
	size_t held_size;
	uint8_t held[PACKET_SIZE];
	uint8_t sent[TRANSFER_MAX];
	uint8_t answer[1 + TRANSFER_MAX];
};

static uint64_t host_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool receive(struct programmer *programmer, uint8_t *bytes, size_t size)
{
	programmer->command_size += size;
	for (size_t done = 0; done < size;) {
		ssize_t moved = read(programmer->fd, bytes + done, size - done);

		if (moved <= 0)
			return false;
		done += (size_t)moved;
	}
	return true;
}

static void answer(struct programmer *programmer, uint32_t number, size_t size)
{
	for (; size--; number >>= 8)
		programmer->answer[programmer->answer_size++] = (uint8_t)number;
}

static void refuse(struct programmer *programmer, uint8_t opcode)
{
	standin_misuse(programmer->standin, "serprog command %02X had to be refused", opcode);
	programmer->answer[0] = NAK;
}

static bool supports(const struct programmer *programmer, unsigned opcode)
{
	return opcode < OPCODES &&
	       (commands[opcode].support == ALWAYS ||
		(commands[opcode].support == OPTIONAL && !programmer->standin->minimal));
}

static size_t backlog(const struct programmer *programmer)
{
	int waiting = 0;

	ioctl(programmer->fd, FIONREAD, &waiting);
	return (size_t)waiting;
}

static void run_spi(struct programmer *programmer, size_t send_size, size_t receive_size)
{
	struct standin *standin = programmer->standin;
	struct model *model = &standin->model;

	if (!receive(programmer, programmer->sent, send_size))
		return;
	if (send_size > standin->limit || (receive_size > standin->limit && !standin->minimal) ||
	    !standin->driven_pins) {
		refuse(programmer, SPI);
		return;
	}
	/*
	 * Whatever buffer they advertise, stm32-vserprog clocks the rest of the USB packet into the
	 * chip and pico-serprog loses it. Both then hang until they are restarted.
	 */
	if (backlog(programmer) && !standin->lenient) {
		standin_misuse(standin, "a command follows an SPI operation before its answer");
		standin->stalled = true;
		return;
	}

	bool doomed = standin_begin_transfer(standin);

	model_select(model);
	model_exchange(model, programmer->sent, NULL, send_size);
	model_exchange(model, NULL, programmer->answer + 1, receive_size);
	model_deselect(model);
	programmer->answer_size += receive_size;
	if (doomed) {
		standin_suffer(standin);
		programmer->answer[0] = (uint8_t)~ACK;
	}
}

static void run_command(struct programmer *programmer, uint8_t opcode, uint64_t parameter)
{
	struct standin *standin = programmer->standin;

	switch (opcode) {
	case VERSION:
		answer(programmer, 1, 2);
		break;
	case COMMAND_MAP:
		answer(programmer, 0, 32);
		for (unsigned i = 0; i < OPCODES; i++)
			programmer->answer[1 + i / 8] |=
				(uint8_t)(supports(programmer, i) << i % 8);
		break;
	case NAME:
		answer(programmer, 0, 16);
		memcpy(programmer->answer + 1, "stand-in", sizeof("stand-in"));
		break;
	case SERIAL_BUFFER:
	case OPERATION_BUFFER:
		answer(programmer, standin->serial_buffer, 2);
		break;
	case BUSES:
		answer(programmer, BUS_SPI, 1);
		break;
	case WRITE_LIMIT:
	case READ_LIMIT:
		answer(programmer, standin->limit, 3);
		break;
	case DELAY:
		programmer->queued_us += parameter;
		break;
	case EXECUTE:
	case CLEAR:
		model_advance(&standin->model,
			      opcode == EXECUTE ? programmer->queued_us * 1000 : 0);
		programmer->queued_us = 0;
		break;
	case SYNC:
		programmer->answer[0] = NAK;
		answer(programmer, ACK, 1);
		break;
	case SPI:
		run_spi(programmer, parameter % TRANSFER_MAX, parameter / TRANSFER_MAX);
		break;
	case SET_CLOCK:
		standin_set_speed(
			standin,
			TOP_HZ / ((TOP_HZ - 1) / (uint32_t)(parameter ? parameter : 1) + 1));
		answer(programmer, standin->hz, 4);
		break;
	case SET_DRIVERS:
		standin->driven_pins = (uint32_t)parameter;
		break;
	default:
		break;
	}
}

/* A command by itself may be as long as the limit; only sending ahead needs the buffer. */
static void check_backlog(struct programmer *programmer, uint8_t opcode)
{
	struct standin *standin = programmer->standin;
	size_t waiting = backlog(programmer);

	if (!waiting)
		model_round_trip(&standin->model);
	else if (opcode != NOP && programmer->command_size + waiting > standin->serial_buffer)
		standin_misuse(standin, "the serial buffer overflows");
}

/* As an Arduino Mega's does, it swallows every byte, and each one makes it wait afresh. */
static void run_boot_loader(struct programmer *programmer)
{
	struct pollfd input = {.fd = programmer->fd, .events = POLLIN};

	while (poll(&input, 1, (int)programmer->standin->loader_ms) > 0 &&
	       receive(programmer, programmer->sent, 1))
		continue;
	programmer->standin->loader_ms = 0;
}

/*
 * stm32-vserprog sends the ACK and the data in separate packets, and no empty packet after a
 * full one. Linux's cdc-acm passes on only a read that is full or has had a short packet. So a
 * last packet that half fills a read stays with the kernel until the next answer pushes it out.
 */
static bool send_answer(struct programmer *programmer, uint8_t opcode)
{
	size_t size = programmer->answer_size, held = programmer->held_size;
	bool sticks = opcode == SPI && programmer->is_usb && !programmer->standin->lenient &&
		      (size - 1) % ACM_READ_SIZE == PACKET_SIZE;

	if (held && write(programmer->fd, programmer->held, held) <= 0)
		return false;
	programmer->held_size = sticks ? PACKET_SIZE : 0;
	size -= programmer->held_size;
	memcpy(programmer->held, programmer->answer + size, programmer->held_size);
	return write(programmer->fd, programmer->answer, size) > 0;
}

static bool serve_command(struct programmer *programmer)
{
	struct standin *standin = programmer->standin;
	uint8_t opcode;
	uint8_t bytes[8] = {0};

	programmer->command_size = 0;
	if (!receive(programmer, &opcode, 1))
		return false;
	if (standin->loader_ms) {
		run_boot_loader(programmer);
		return true;
	}

	uint64_t now_ns = host_ns();

	if (standin->minimal)
		model_advance(&standin->model, now_ns - programmer->host_ns);
	programmer->host_ns = now_ns;
	programmer->answer_size = 0;
	answer(programmer, ACK, 1);
	if (!supports(programmer, opcode)) {
		refuse(programmer, opcode);
	} else if (receive(programmer, bytes, commands[opcode].parameter_size)) {
		uint64_t parameter;

		memcpy(&parameter, bytes, sizeof(parameter));
		run_command(programmer, opcode, le64toh(parameter));
	}
	check_backlog(programmer, opcode);
	if (standin->unplugged)
		return false;
	return standin->stalled || send_answer(programmer, opcode);
}

static void serve(struct standin *standin, int fd)
{
	static struct programmer programmer;

	programmer.standin = standin;
	programmer.fd = fd;
	programmer.is_usb = isatty(fd);
	programmer.host_ns = host_ns();
	if (standin->minimal)
		standin->driven_pins = 1;
	while (serve_command(&programmer))
		continue;
	close(fd);
}

static void announce(const char *place)
{
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	signal(SIGPIPE, SIG_IGN);
	puts(place);
	fflush(stdout);
}

void programmer_serve_pty(struct standin *standin)
{
	int fd = posix_openpt(O_RDWR | O_NOCTTY);

	/* Holding the far end open keeps the terminal alive between its users. */
	if (fd < 0 || grantpt(fd) || unlockpt(fd) || open(ptsname(fd), O_RDWR | O_NOCTTY) < 0)
		err(EXIT_FAILURE, "cannot make a terminal");
	announce(ptsname(fd));
	serve(standin, fd);
}

void programmer_serve_tcp(struct standin *standin)
{
	struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
	socklen_t size = sizeof(address);
	int listener = socket(AF_INET, SOCK_STREAM, 0);
	char place[32];

	if (listener < 0 || bind(listener, (struct sockaddr *)&address, size) ||
	    listen(listener, 1) || getsockname(listener, (struct sockaddr *)&address, &size))
		err(EXIT_FAILURE, "cannot listen");
	snprintf(place, sizeof(place), "127.0.0.1:%u", ntohs(address.sin_port));
	announce(place);

	for (int fd; !standin->unplugged && (fd = accept(listener, NULL, NULL)) >= 0;) {
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
		serve(standin, fd);
	}
}
