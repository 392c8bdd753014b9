/*
 * A board for QEMU's mps2-an386. Its SPI device is the chip model, loaded from an image on the
 * host. When the program ends, the power goes with no unmount, so only what was synced is kept.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "app.h"
#include "flashio/model/model.h"
#include "newlib_dffs.h"

#define CHIP "AT45DB041D"
#define PAGES 2048
#define PAGE_SIZE 264
#define SPI_HZ 20000000

/* Semihosting's own calls, since fopen() now leads to the chip and not to the host. */
int _open(const char *path, int flags, ...);
int _read(int fd, void *data, size_t size);
int _write(int fd, const void *data, size_t size);
long _lseek(int fd, long offset, int whence);

static uint8_t array[PAGES * PAGE_SIZE];
static struct model_page pages[PAGES];
static struct model model;

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	model_select(context);
	model_exchange(context, command, NULL, command_size);
	model_exchange(context, out, NULL, out_size);
	model_exchange(context, NULL, in, in_size);
	model_deselect(context);
	return 0;
}

static void delay(void *context, uint32_t microseconds)
{
	model_advance(context, microseconds * UINT64_C(1000));
}

static int fail(const char *what, const char *detail)
{
	fprintf(stderr, "stdio: %s%s\n", what, detail);
	return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	static uint8_t memory[DFFS_MEMORY_SIZE(DFFS_AT45DB041D, 50)];
	const struct dffs_config config = {.transfer = transfer,
					   .delay = delay,
					   .context = &model,
					   .memory = memory,
					   .memory_size = sizeof(memory)};
	struct dffs *volume;

	if (argc != 2)
		return fail("usage: stdio.elf IMAGE", "");

	int image = _open(argv[1], O_RDWR);

	if (image < 0 || _lseek(image, 0, SEEK_END) != sizeof(array) ||
	    _lseek(image, 0, SEEK_SET) || _read(image, array, sizeof(array)) != sizeof(array) ||
	    model_init(&model, CHIP, PAGE_SIZE, array, pages))
		return fail("cannot read an image of an " CHIP " with 264-byte pages: ", argv[1]);
	model_set_speed(&model, SPI_HZ);

	int error = dffs_mount(&config, &volume);

	if (error)
		return fail("cannot mount: ", dffs_error_text(error));
	newlib_use_volume(volume);

	int status = app_run();

	newlib_use_volume(NULL);
	if (_lseek(image, 0, SEEK_SET) || _write(image, array, sizeof(array)) != sizeof(array))
		return fail("cannot write ", argv[1]);
	return model.breaches ? fail("the datasheet was breached: ", model.first_breach) : status;
}
