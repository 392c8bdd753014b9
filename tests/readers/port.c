#include "tests/readers/port.h"

#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tests/support/require.h"

#define RANGES 3U
#define PARTS_OF_A_RANGE 6U

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	struct spi spi = model_spi(context);
	struct spi_transfer one = {command, command_size, out, out_size, NULL, in_size, 0};

	one.in = in;
	return spi.run(spi.context, &one, 1);
}

static void delay(void *context, uint32_t microseconds)
{
	model_advance(context, microseconds * UINT64_C(1000));
}

static size_t inflate(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	static struct libdeflate_decompressor *inflater;
	size_t made;

	(void)context;
	if (!inflater)
		inflater = libdeflate_alloc_decompressor();
	require(inflater, "no memory for an inflater");
	return libdeflate_deflate_decompress(inflater, in, size, out, room, &made) ? 0 : made;
}

static uint32_t crc_unit(void *context, uint32_t crc, const void *data, size_t size)
{
	(void)context;
	return libdeflate_crc32(crc, data, size);
}

struct dffs_boot_config port_config(struct model *model)
{
	static uint8_t memory[DFFS_BOOT_INFLATE_MEMORY];

	return (struct dffs_boot_config){.transfer = transfer,
					 .delay = delay,
					 .inflate = inflate,
					 .crc = crc_unit,
					 .context = model,
					 .inflate_memory = memory};
}

int port_read(struct dffs_boot *boot, uint8_t *data, uint32_t size, uint32_t part)
{
	for (uint32_t at = 0; at < size; at += part) {
		const uint32_t count = MIN(part, size - at);
		const int32_t result = dffs_boot_read(boot, at, data + at, count);

		if (result < 0)
			return result;
		require((uint32_t)result == count, "reading %u bytes at %u gave %d", count, at,
			result);
	}
	return 0;
}

/* In a few parts in a row, since the reader goes on from where the last one ended. */
static int read_a_range(struct dffs_boot *boot, struct dice *dice, const uint8_t *whole,
			uint32_t size)
{
	const uint32_t part = dice_size(dice, 6000);
	uint8_t *data = require_memory(NULL, part);
	uint32_t at = dice_roll(dice, size + 1);
	int32_t result = 0;

	for (uint32_t parts = dice_size(dice, PARTS_OF_A_RANGE); parts && result >= 0; parts--) {
		const uint32_t count = MIN(part, size - at);

		result = dffs_boot_read(boot, at, data, part);
		require(result < 0 ||
				((uint32_t)result == count && !memcmp(data, whole + at, count)),
			"the %u bytes at %u differ from those of the whole file", part, at);
		at += count;
	}
	free(data);
	return MIN(result, 0);
}

int port_load(struct dffs_boot *boot, const char *path, struct dice *dice, uint8_t **data,
	      uint32_t *size)
{
	int error = dffs_boot_open(boot, path, size);

	*data = NULL;
	if (error)
		return error;

	uint8_t *whole = require_memory(NULL, *size);

	/* The first read learns where the pieces are, so it is sometimes not the large one. */
	if (dice_one_in(dice, 2))
		error = port_read(boot, whole, MIN(*size, 1), 1);
	if (!error)
		error = port_read(boot, whole, *size, *size);
	for (uint32_t i = 0; i < RANGES && !error; i++)
		error = read_a_range(boot, dice, whole, *size);
	if (error)
		free(whole);
	else
		*data = whole;
	return error;
}
