/*
 * The kernel's spidev driver, as a preloaded library. The node is IMAGE.state, for
 * the first image in DFFS_STANDINS. Once it is in use, clock_nanosleep() moves the
 * virtual clock instead of sleeping.
 */
#include <errno.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "tests/transport/standin/sleep.h"

enum { DMA_ALIGNMENT = 128 };

static struct standin *standin;
static const char *image;
static int state_fd;
static bool attached;
static uint32_t plugs;

/* As awkward as the last user could have left them. */
static uint32_t mode = SPI_MODE_1;
static uint32_t word_bits = 16;
static uint32_t default_hz = 125000000;

static bool find_standin(void)
{
	const char *images[STANDIN_MAX];

	if (!standin && standin_list(images)) {
		image = images[0];
		standin = standin_map(image, 0, &state_fd);
		plugs = standin->plugs;
	}
	return standin;
}

static bool is_node(int fd)
{
	struct stat node;
	struct stat state;

	return find_standin() && !fstat(fd, &node) && !fstat(state_fd, &state) &&
	       node.st_dev == state.st_dev && node.st_ino == state.st_ino;
}

static bool fits(const struct spi_ioc_transfer *parts, size_t count)
{
	size_t sent = 0;
	size_t received = 0;

	for (size_t i = 0; i < count; i++) {
		size_t size = (parts[i].len + DMA_ALIGNMENT - 1) / DMA_ALIGNMENT * DMA_ALIGNMENT;

		sent += parts[i].tx_buf ? size : 0;
		received += parts[i].rx_buf ? size : 0;
	}
	return sent <= standin->limit && received <= standin->limit;
}

static int run_message(const struct spi_ioc_transfer *parts, size_t count)
{
	struct model *model = &standin->model;
	int total = 0;

	if (standin->unplugged || standin->plugs != plugs)
		return -ESHUTDOWN;
	if (!fits(parts, count))
		return -EMSGSIZE;
	for (const struct spi_ioc_transfer *part = parts; part < parts + count; part++)
		if (part->speed_hz && part->speed_hz < standin->lowest_hz)
			return -EINVAL;
	if (!attached)
		standin_attach(standin, image);
	attached = true;
	sleep_on(standin);

	bool doomed = standin_begin_transfer(standin);

	model_round_trip(model);
	for (const struct spi_ioc_transfer *part = parts; part < parts + count; part++) {
		if (mode != SPI_MODE_0 ||
		    (part->bits_per_word ? part->bits_per_word : word_bits) != 8)
			standin_misuse(standin, "not bytes in mode 0");
		if (part->cs_change || part->delay_usecs)
			standin_misuse(standin, "cs_change and delay_usecs are not modelled");
		standin_set_speed(standin, part->speed_hz ? part->speed_hz : default_hz);
		if (part == parts)
			model_select(model);
		model_exchange(model, (const uint8_t *)(uintptr_t)part->tx_buf,
			       (uint8_t *)(uintptr_t)part->rx_buf, part->len);
		total += (int)part->len;
	}
	model_deselect(model);
	if (!doomed)
		return total;
	standin_suffer(standin);
	return standin->unplugged ? -ESHUTDOWN : -EIO;
}

static int run_request(unsigned long request, void *argument)
{
	if (request == SPI_IOC_WR_MODE)
		mode = *(uint8_t *)argument;
	else if (request == SPI_IOC_WR_BITS_PER_WORD)
		word_bits = *(uint8_t *)argument;
	else if (request == SPI_IOC_WR_MAX_SPEED_HZ)
		default_hz = *(uint32_t *)argument;
	else if (_IOC_NR(request) == 0)
		return run_message(argument, _IOC_SIZE(request) / sizeof(struct spi_ioc_transfer));
	else
		return -ENOTTY;
	return 0;
}

EXPORTED int ioctl(int fd, unsigned long request, ...)
{
	va_list arguments;

	va_start(arguments, request);

	void *argument = va_arg(arguments, void *);

	va_end(arguments);
	if (_IOC_TYPE(request) != SPI_IOC_MAGIC || !is_node(fd))
		return NEXT(ioctl)(fd, request, argument);

	int result = run_request(request, argument);

	if (result >= 0)
		return result;
	errno = -result;
	return -1;
}

EXPORTED FILE *fopen64(const char *filename, const char *modes)
{
	static char line[16];

	if (strcmp(filename, "/sys/module/spidev/parameters/bufsiz") != 0 || !find_standin())
		return NEXT(fopen64)(filename, modes);
	return fmemopen(line, (size_t)snprintf(line, sizeof(line), "%u\n", standin->limit), "r");
}
