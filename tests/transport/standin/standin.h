/*
 * A stand-in is a modelled adapter with a modelled chip on it. The programs under
 * test run unchanged: the stand-in takes the place of libusb, of the spidev or MTD driver
 * or of the programmer.
 *
 *   standin new chip.img chip=AT45DB041D
 *   DFFS_STANDINS=chip.img LD_PRELOAD=libstandin-usb.so dffs mkfs ftdi
 *   standin get chip.img time-ns round-trips breaches
 *
 * DFFS_STANDINS lists images, with colons between; each is one adapter. A program
 * built with ASan also needs ASAN_OPTIONS=verify_asan_link_order=0.
 *
 * IMAGE is the chip's array. IMAGE.state is a `struct standin`, which every process
 * maps, so the chip keeps its power, clock and wear from one command to the next. To
 * sample a live mount, map or pread that file: model.now_ns is the device time,
 * model.counters its split and the counts, and model.breaches and `misuses` should
 * stay 0. The figures hold still between batches. Its pointers are not yours to follow.
 *
 * The clock is virtual, and stands still while the host thinks. It is charged for SCK,
 * for pin changes, for the latency timer, and 250 us for each USB round trip: a
 * control transfer, or a bulk write with the reads that answer it. Each transfer of a
 * CH347 costs half of that. A write to a CH341A also waits for a USB frame of its own.
 */
#ifndef DFFS_TESTS_TRANSPORT_STANDIN_H
#define DFFS_TESTS_TRANSPORT_STANDIN_H

#include "flashio/model/model.h"

#define STANDIN_MAX 8
#define STANDIN_TEXT_SIZE 128
#define STANDIN_PACKET_SIZE 32 /* of a CH341A */

enum standin_type {
	STANDIN_FT232H,
	STANDIN_FT2232H,
	STANDIN_FT4232H,
	STANDIN_FT2232D,
	STANDIN_FT232R,
	STANDIN_CH341A,
	STANDIN_CH347T,
	STANDIN_CH347F,
};

enum standin_mishap {
	STANDIN_UNPLUG, /* the chip loses its power, in the transfer's first operation if any */
	STANDIN_GLITCH, /* that one transfer is lost */
	STANDIN_STALL,	/* the adapter stays on the bus, and does nothing more */
};

struct standin {
	struct model model;
	char chip[STANDIN_TEXT_SIZE];

	/* A USB adapter */
	enum standin_type type;
	uint32_t vendor, product, release; /* 0 for the type's own */
	char serial[STANDIN_TEXT_SIZE];
	uint32_t port; /* that the chip is wired to */
	/*
	 * The board's buffer passes the bus only with these pins driven high, and these low.
	 * A JTAGkey, known by its product ID, has one that ADBUS4 must hold low.
	 */
	uint32_t enable_high, enable_low;
	bool denied; /* to this user */

	/* A CH341A or CH347, which keeps these from one user to the next */
	uint32_t reply_size; /* bytes from the chip that the host has still to fetch */
	uint8_t reply[STANDIN_PACKET_SIZE];
	uint32_t pin_levels;
	uint32_t frame_us;	/* CH341A: the host starts one write in each such frame */
	uint64_t next_frame_ns; /* the first that has had none */
	bool is_set_up;		/* CH347: since it was plugged in */
	uint32_t acknowledged;	/* CH347: the opcode whose acknowledgement is unread, or 0 */

	/* spidev and serprog */
	uint32_t limit;		/* bytes each way in a transfer */
	uint32_t serial_buffer; /* serprog: bytes that may be sent ahead */
	uint32_t lowest_hz;	/* spidev: the controller refuses a slower clock */
	uint32_t loader_ms;	/* serprog: a boot loader runs until no byte has come for so long */
	bool lenient; /* serprog: is behind a UART, and so has neither fault of the USB firmwares */
	bool minimal; /* serprog: nothing optional; the clock then follows the host's */

	uint32_t lag_ms; /* that each transfer takes on the host's clock */

	/* What goes wrong, and in which transfer: 1 is the next, and 0 is never. */
	enum standin_mishap mishap;
	uint32_t mishap_at;
	bool unplugged;
	bool stalled;
	uint32_t plugs; /* what was opened before the last one is dead */

	/* What has been seen */
	uint64_t transfers;
	uint64_t latency_waits; /* replies that had to wait for the timer */
	uint32_t hz;
	uint32_t driven_pins;
	bool kernel_driver; /* ftdi_sio has the chip's port */
	uint32_t misuses;   /* of the adapter; the model counts those of the chip */
	char first_misuse[STANDIN_TEXT_SIZE];

	struct model_page pages[];
};

/* These three end the process if a file is missing or wrong. */

/* Maps IMAGE.state, first making it afresh if `page_count` is not 0. `fd` may be NULL. */
struct standin *standin_map(const char *image, uint32_t page_count, int *fd);

/* Maps the image, making it blank if it is missing. */
uint8_t *standin_map_array(const char *image, size_t size);

/* Points the model into this process. Only one process at a time may drive it. */
void standin_attach(struct standin *standin, const char *image);

/* The images in DFFS_STANDINS, as they were when first asked for. Returns their number. */
size_t standin_list(const char *images[STANDIN_MAX]);

__attribute__((format(printf, 2, 3))) void standin_misuse(struct standin *standin,
							  const char *format, ...);

bool standin_is_ch347(const struct standin *standin);

/* The USB interface that leads to the chip. */
uint32_t standin_chip_port(const struct standin *standin);

void standin_set_speed(struct standin *standin, uint32_t hz);

/*
 * These bracket a transfer. The first returns whether the mishap falls on it; the
 * second, called only then, brings it about.
 */
bool standin_begin_transfer(struct standin *standin);
void standin_suffer(struct standin *standin);

#endif
