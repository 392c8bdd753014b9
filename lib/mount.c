/* Whole volumes: joins the user's callbacks and memory to the core. */
#include "lib/state.h"

#include <errno.h>
#include <string.h>

#define KNOWN_FLAGS ((uint32_t)(DFFS_READ_ONLY | DFFS_SALVAGE))

/* The index comes first: buffers beyond the least take a page each for this much memory. */
#define MEMORY_PAGES_PER_BUFFER_PAGE 256U
#define BUFFER_PAGES_MAX 32U

/* One part in this many is kept for the next mount, which passes through stale records. */
#define MOUNT_HEADROOM_SHARE 32U

static int run_transfers(void *context, const struct spi_transfer *transfers, size_t count)
{
	const struct dffs_config *config = context;

	for (const struct spi_transfer *t = transfers; t < transfers + count; t++) {
		if ((t->command_size || t->out_size || t->in_size) &&
		    config->transfer(config->context, t->command, t->command_size, t->out,
				     t->out_size, t->in, t->in_size))
			return -EIO;
		if (t->delay_us)
			config->delay(config->context, t->delay_us);
	}
	return 0;
}

static struct fs_time read_clock(void *context)
{
	const struct dffs_config *config = context;

	return (struct fs_time){.seconds = config->now(config->context)};
}

static bool is_zero(const void *data, size_t size)
{
	const uint8_t *bytes = data;

	while (size && !bytes[size - 1])
		size--;
	return size == 0;
}

/* What a later version may give a meaning to is refused, so that none ignores it. */
static bool is_valid(const struct dffs_config *config)
{
	return config && config->transfer && config->delay && config->memory &&
	       (config->inflate || !config->deflate) && !(config->flags & ~KNOWN_FLAGS) &&
	       is_zero(config->reserved, sizeof(config->reserved));
}

static struct dffs *place_volume(const struct dffs_config *config)
{
	size_t padding = -(uintptr_t)config->memory % _Alignof(struct dffs);

	if (config->memory_size < padding + sizeof(struct dffs))
		return NULL;

	struct dffs *volume = (void *)((uint8_t *)config->memory + padding);

	memset(volume, 0, sizeof(*volume));
	volume->config = *config;
	pool_init(&volume->pool, volume + 1, config->memory_size - padding - sizeof(*volume));
	return volume;
}

/* Lays out the user's memory, finds the chip, and says how the core is to use them. */
static int start(const struct dffs_config *config, struct dffs **started)
{
	if (!is_valid(config))
		return -EINVAL;

	struct dffs *volume = place_volume(config);

	if (!volume)
		return -ENOMEM;

	struct spi spi = {.run = run_transfers, .context = &volume->config};
	int error = flash_open(&volume->flash, &spi, volume->scratch, sizeof(volume->scratch));

	if (error)
		return error == -EBADMSG || error == -ENOTSUP ? -ENODEV : error;

	size_t extra = config->memory_size / volume->flash.page_size / MEMORY_PAGES_PER_BUFFER_PAGE;
	uint32_t pages = extra < BUFFER_PAGES_MAX ? (uint32_t)extra : BUFFER_PAGES_MAX;

	volume->core = (struct fs_config){
		.flash = &volume->flash,
		.memory = {.allocate = pool_allocate,
			   .release = pool_release,
			   .context = &volume->pool},
		.codec = {config->deflate, config->inflate, config->context},
		.now = config->now ? read_clock : NULL,
		.context = &volume->config,
		.cache_pages = 2 + pages,
		.run_pages = 1 + pages,
		.read_only = config->flags != 0,
		.salvage = config->flags & DFFS_SALVAGE,
	};
	*started = volume;
	return 0;
}

int dffs_format(const struct dffs_config *config, const struct dffs_layout *layout)
{
	static const struct dffs_layout whole_chip;
	struct dffs *volume;

	if (!layout)
		layout = &whole_chip;
	if (!is_zero(layout->reserved, sizeof(layout->reserved)))
		return DFFS_ERR_INVALID;

	int error = start(config, &volume);

	if (error)
		return public_result(error);
	if (volume->core.read_only)
		return DFFS_ERR_READ_ONLY;

	struct fs_format format = {
		.label = layout->label,
		.volume_id = config->now ? (uint32_t)config->now(config->context) : 0,
		.first_sector = layout->first_sector,
		.sector_count = layout->sector_count,
		.compress = config->inflate != NULL,
	};

	return public_result(fs_format(&volume->core, &format));
}

int dffs_repair(const struct dffs_config *config)
{
	struct dffs *volume;
	int error = start(config, &volume);

	return public_result(error ? error : fs_check(&volume->core, !volume->core.read_only));
}

int dffs_mount(const struct dffs_config *config, struct dffs **volume)
{
	struct dffs *started;
	int error = start(config, &started);

	if (!error)
		error = fs_mount(&started->core, &started->fs);
	if (!error)
		started->pool.limit -= started->pool.limit / MOUNT_HEADROOM_SHARE;
	*volume = error ? NULL : started;
	return public_result(error);
}

int dffs_unmount(struct dffs *volume)
{
	return public_result(fs_unmount(volume->fs));
}

int dffs_sync(struct dffs *volume)
{
	return public_result(fs_sync(volume->fs));
}

int dffs_idle(struct dffs *volume)
{
	if (!fs_is_dirty(volume->fs))
		return public_result(fs_idle(volume->fs));

	int error = dffs_sync(volume);

	return error ? error : 1;
}

int dffs_space(struct dffs *volume, struct dffs_usage *usage)
{
	uint32_t fixed = (uint32_t)((uint8_t *)(volume + 1) - (uint8_t *)volume->config.memory);
	struct fs_info info;

	fs_get_info(volume->fs, &info);
	*usage = (struct dffs_usage){
		.capacity = info.capacity,
		.free = info.used < info.capacity ? info.capacity - info.used : 0,
		.memory_used = fixed + volume->pool.used,
		.memory_peak = fixed + volume->pool.peak,
	};
	return 0;
}
