/*
 * Each transfer is a message of its own, and delays are sleeps. A system call costs
 * little, and controllers disagree on chip select and delays inside a message. The process
 * may be set aside between any two, so this transport lags.
 */
#include "flashio/transport/spidev.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "flashio/flash.h"
#include "flashio/transport/wait.h"

enum {
	DEFAULT_BUFSIZ = 4096,
	LARGEST_MESSAGE = 32768, /* some controllers count bytes in 16 bits */
	DMA_ALIGNMENT = 128,	 /* the kernel rounds each length up, to this on arm64 */

	/* For finding the controller's lowest clock */
	READ_ID = 0x9f,
	CHIP_READY_US = 1000,	  /* from power-up, or from the deepest sleep */
	HIGHEST_LOW_HZ = 3500000, /* every chip stands this before it is known */
	STEP_SHARE = 16,
};

struct spidev {
	struct transport transport;
	int fd;
	uint32_t hz;
	uint32_t accepted_hz; /* the lowest that the controller has taken so far */
	bool is_lowest;	      /* it has refused one just below that */
	uint8_t send[LARGEST_MESSAGE];
};

/* The most that one message may send, and the most that it may receive. */
static size_t message_limit(void)
{
	FILE *file = fopen("/sys/module/spidev/parameters/bufsiz", "re");
	char line[32];
	size_t limit = 0;

	if (file) {
		if (fgets(line, sizeof(line), file))
			limit = strtoul(line, NULL, 10);
		fclose(file);
	}
	if (!limit)
		return DEFAULT_BUFSIZ;
	if (limit > LARGEST_MESSAGE)
		return LARGEST_MESSAGE;
	return limit > DMA_ALIGNMENT ? limit - limit % DMA_ALIGNMENT : limit;
}

static int send_message(struct spidev *spidev, const struct spi_transfer *transfer)
{
	size_t size = transfer->command_size + transfer->out_size;
	struct spi_ioc_transfer parts[] = {
		{.tx_buf = (uintptr_t)spidev->send, .len = (uint32_t)size},
		{.rx_buf = (uintptr_t)transfer->in, .len = (uint32_t)transfer->in_size},
	};

	if (!transport_has_bytes(transfer))
		return 0;
	if (size > spidev->transport.spi.max_send)
		return -EMSGSIZE;
	if (transfer->command_size)
		memcpy(spidev->send, transfer->command, transfer->command_size);
	if (transfer->out_size)
		memcpy(spidev->send + transfer->command_size, transfer->out, transfer->out_size);
	parts[0].speed_hz = parts[1].speed_hz = spidev->hz;

	unsigned long request = size && transfer->in_size ? SPI_IOC_MESSAGE(2) : SPI_IOC_MESSAGE(1);

	if (ioctl(spidev->fd, request, size ? &parts[0] : &parts[1]) < 0)
		return errno == ESHUTDOWN ? -ENODEV : -errno;
	return 0;
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct spidev *spidev = context;
	int *failure = &spidev->transport.failure;

	for (size_t i = 0; i < count && !*failure; i++) {
		*failure = send_message(spidev, &transfers[i]);
		if (!*failure)
			wait_us(transfers[i].delay_us);
	}
	return *failure ? -EIO : 0;
}

/*
 * The kernel does not say how slowly a controller can go. It only refuses a message that asks
 * for less, with EINVAL. So the clock is raised until it takes a lone opcode, which does nothing
 * to a chip but perhaps wake it.
 */
static void find_accepted_clock(struct spidev *spidev)
{
	const struct spi_transfer nothing = {.command = &(uint8_t){READ_ID}, .command_size = 1};
	int error;

	wait_us(CHIP_READY_US);
	while ((error = send_message(spidev, &nothing)) == -EINVAL && spidev->hz < HIGHEST_LOW_HZ) {
		spidev->hz += spidev->hz / STEP_SHARE + 1;
		spidev->is_lowest = true;
	}
	wait_us(CHIP_READY_US);
	spidev->transport.failure = error;
	if (spidev->hz < spidev->accepted_hz)
		spidev->accepted_hz = spidev->hz;
}

/* The controller rounds down, and does not say to what. */
static uint32_t set_speed(void *context, uint32_t hz)
{
	struct spidev *spidev = context;

	spidev->hz = transport_limit_speed(&spidev->transport, hz);
	if (spidev->hz < spidev->accepted_hz && !spidev->is_lowest && !spidev->transport.failure)
		find_accepted_clock(spidev);
	if (spidev->hz < spidev->accepted_hz)
		spidev->hz = spidev->accepted_hz;
	return spidev->hz;
}

static void close_transport(struct transport *transport)
{
	struct spidev *spidev = transport->spi.context;

	close(spidev->fd);
	free(spidev);
}

/* The node keeps whatever its last user set. */
static int configure(struct spidev *spidev)
{
	uint8_t mode = SPI_MODE_0;
	uint8_t bits = 8;

	if (ioctl(spidev->fd, SPI_IOC_WR_MODE, &mode) ||
	    ioctl(spidev->fd, SPI_IOC_WR_BITS_PER_WORD, &bits))
		return -errno;
	set_speed(spidev, FLASH_PROBE_HZ);
	return spidev->transport.failure;
}

int spidev_open(const char *path, uint32_t max_hz, struct transport **opened)
{
	size_t limit = message_limit();
	int fd = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);

	if (fd < 0)
		return -errno;

	struct spidev *spidev = calloc(1, sizeof(*spidev));

	if (!spidev) {
		close(fd);
		return -ENOMEM;
	}
	spidev->fd = fd;
	spidev->accepted_hz = UINT32_MAX;
	spidev->transport = (struct transport){
		.spi = {.run = run,
			.set_speed = set_speed,
			.context = spidev,
			.max_send = limit,
			.max_receive = limit,
			.lags = true},
		.close = close_transport,
		.max_hz = max_hz,
	};

	int error = wait_for_lock(fd);

	if (!error)
		error = configure(spidev);
	return transport_finish_opening(&spidev->transport, error, opened);
}
