/* The user's transfer and delay as a transport. Boards feed their watchdogs in the delay. */
#include <string.h>

#include "lib/state.h"

#define LONGEST_DELAY_US 20000U
#define BYTES_PER_DELAY 4096U /* 33 ms at 1 MHz */

/*
 * dffs.h promises buffers that suit DMA. Commands and pages are in such buffers already. But the
 * drivers read short answers to any address, even onto the stack, so those go through `answer`.
 */
static int run_transfer(struct dffs *volume, const struct spi_transfer *t)
{
	const struct dffs_config *config = &volume->config;
	bool is_short = t->in_size && t->in_size <= sizeof(volume->answer);
	int error =
		config->transfer(config->context, t->command, t->command_size, t->out, t->out_size,
				 is_short ? (uint8_t *)volume->answer : t->in, t->in_size);

	if (is_short)
		memcpy(t->in, volume->answer, t->in_size);
	return error;
}

static int run_transfers(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct dffs *volume = context;
	const struct dffs_config *config = &volume->config;

	for (const struct spi_transfer *t = transfers; t < transfers + count; t++) {
		uint32_t size = (uint32_t)(t->command_size + t->out_size + t->in_size);

		if (volume->unwatched + size > BYTES_PER_DELAY) {
			config->delay(config->context, 0);
			volume->unwatched = 0;
		}
		volume->unwatched += size;
		if (size && run_transfer(volume, t))
			return -EIO;
		for (uint32_t left = t->delay_us, part; left; left -= part) {
			part = left < LONGEST_DELAY_US ? left : LONGEST_DELAY_US;
			config->delay(config->context, part);
			volume->unwatched = 0;
		}
	}
	return 0;
}

static uint32_t ask_power(void *context)
{
	const struct dffs_config *config = &((struct dffs *)context)->config;

	return config->powered_us ? config->powered_us(config->context) : 0;
}

struct spi callbacks_spi(struct dffs *volume)
{
	/* Rounded down, so that each part of a page begins aligned too. */
	size_t limit = volume->config.max_transfer / DFFS_DMA_ALIGNMENT * DFFS_DMA_ALIGNMENT;

	if (!limit || limit > BYTES_PER_DELAY)
		limit = BYTES_PER_DELAY;
	return (struct spi){.run = run_transfers,
			    .powered_us = ask_power,
			    .context = volume,
			    .max_send = limit,
			    .max_receive = limit};
}
