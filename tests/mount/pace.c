/*
 * Preloaded before the USB stand-in, this ties the chip's virtual clock to the host's:
 * each transfer takes at least as long as the model says.
 *
 * If DFFS_PACE_LIMIT is set, the chip runs at full speed instead. It stands still while a
 * symbolic link at that path holds a number that its clock, in nanoseconds, has reached.
 */
#include <dlfcn.h>
#include <libusb.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "tests/transport/standin/standin.h"

#define POLL_US 2000

static uint64_t device_ns(void)
{
	static const struct standin *standin;
	const char *images[STANDIN_MAX];

	if (!standin && standin_list(images))
		standin = standin_map(images[0], 0, NULL);
	return standin ? standin->model.now_ns : 0;
}

static bool is_at_limit(const char *link)
{
	char text[32] = "";

	return readlink(link, text, sizeof(text) - 1) > 0 &&
	       device_ns() >= strtoull(text, NULL, 10);
}

static void catch_up(void)
{
	static uint64_t paced_ns;
	uint64_t owed = paced_ns ? device_ns() - paced_ns : 0;

	paced_ns = device_ns();
	nanosleep(&(struct timespec){(time_t)(owed / 1000000000), (long)(owed % 1000000000)}, NULL);
}

__attribute__((visibility("default"))) int
libusb_bulk_transfer(libusb_device_handle *dev_handle, unsigned char endpoint, unsigned char *data,
		     int length, int *actual_length, unsigned int timeout)
{
	__typeof__(libusb_bulk_transfer) *transfer = dlsym(RTLD_NEXT, "libusb_bulk_transfer");
	const char *link = getenv("DFFS_PACE_LIMIT");

	while (link && is_at_limit(link))
		usleep(POLL_US);

	int result = transfer(dev_handle, endpoint, data, length, actual_length, timeout);

	if (!link)
		catch_up();
	return result;
}
