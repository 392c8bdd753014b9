/* The user's transfer and delay as a transport. Boards feed their watchdogs in the delay. */
#include "lib/state.h"

#define LONGEST_DELAY_US 20000U
#define BYTES_PER_DELAY 4096U /* 33 ms at 1 MHz */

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
		if (size && config->transfer(config->context, t->command, t->command_size, t->out,
					     t->out_size, t->in, t->in_size))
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
	size_t limit = volume->config.max_transfer;

	if (!limit || limit > BYTES_PER_DELAY)
		limit = BYTES_PER_DELAY;
	return (struct spi){.run = run_transfers,
			    .powered_us = ask_power,
			    .context = volume,
			    .max_send = limit,
			    .max_receive = limit};
}
