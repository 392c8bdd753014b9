/* Whole volumes: joins the user's callbacks and memory to the core. */
#include "lib/state.h"

#include <errno.h>
#include <string.h>

#include "flashio/mode.h"
#include "wear/bytes.h"

#define READING_FLAGS ((uint32_t)(DFFS_READ_ONLY | DFFS_SALVAGE))
#define LEAST_TRANSFER 64U

/* The index comes first: pages are programmed in runs of one more for this much memory. */
#define MEMORY_PAGES_PER_RUN_PAGE 256U

/*
 * The read cache borrows half of the memory beyond this much, which is about what the smallest
 * volume needs with no files. It gives that back as the index grows.
 */
#define MEMORY_BEFORE_BORROWING 10240U

/* One part in this many is kept for the next mount, which passes through stale records. */
#define MOUNT_HEADROOM_SHARE 32U

static struct fs_time read_clock(void *context)
{
	const struct dffs_config *config = context;

	return (struct fs_time){.seconds = config->now(config->context)};
}

/*
 * Under a wrong CRC a volume would look blank, and the board would format it. This is the
 * standard's check value, taken in two odd pieces so as to try how the unit carries on.
 */
static bool is_right_crc(const struct dffs_config *config)
{
	static const char digits[] = "123456789";
	uint32_t begun = config->crc(config->context, 0, digits, 3);

	return config->crc(config->context, begun, digits + 3, 6) == 0xcbf43926;
}

/* A program that was built with an older header has only `reserved` in this place. */
STATIC_ASSERT(config_keeps_its_layout, offsetof(struct dffs_config, powered_us) ==
					       offsetof(struct dffs_config, reserved[2]));

/* What a later version may give a meaning to is refused, so that none ignores it. */
static bool is_valid(const struct dffs_config *config)
{
	return config && config->transfer && config->delay && config->memory &&
	       (config->inflate || !config->deflate) &&
	       (WEAR_REPAIRS ? config->flags <= READING_FLAGS || config->flags == DFFS_REPAIR
			     : config->flags <= DFFS_READ_ONLY) &&
	       (!config->max_transfer || config->max_transfer >= LEAST_TRANSFER) &&
	       (!config->crc || is_right_crc(config)) && !config->reserved[3];
}

/* The pool follows the volume, at a multiple of its alignment. */
#define VOLUME_SIZE ((sizeof(struct dffs) + POOL_ALIGNMENT - 1) / POOL_ALIGNMENT * POOL_ALIGNMENT)

static struct dffs *place_volume(const struct dffs_config *config)
{
	size_t padding = -(uintptr_t)config->memory % POOL_ALIGNMENT;

	if (config->memory_size < padding + VOLUME_SIZE)
		return NULL;

	struct dffs *volume = (void *)((uint8_t *)config->memory + padding);

	memset(volume, 0, sizeof(*volume));
	volume->config = *config;
	pool_init(&volume->pool, (uint8_t *)volume + VOLUME_SIZE,
		  config->memory_size - padding - VOLUME_SIZE);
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

	struct spi spi = callbacks_spi(volume);
	int error = flash_open(&volume->flash, &spi, (uint8_t *)volume->scratch,
			       sizeof(volume->scratch));

	if (error)
		return error == -EBADMSG || error == -ENOTSUP ? -ENODEV : error;

	volume->flash.crc = config->crc;
	volume->flash.crc_context = config->context;

	uint32_t size = volume->pool.size, page_size = volume->flash.page_size;

	volume->core = (struct fs_config){
		.flash = &volume->flash,
		.memory = {.allocate = pool_allocate,
			   .release = pool_release,
			   .context = &volume->pool},
		.codec = {config->deflate, config->inflate, config->context},
		.now = config->now ? read_clock : NULL,
		.context = &volume->config,
		.borrowed_pages = excess_of(size, MEMORY_BEFORE_BORROWING) / 2 / page_size,
		.run_pages = 1 + size / page_size / MEMORY_PAGES_PER_RUN_PAGE,
		.for_board = true,
		.read_only = !WEAR_WRITES || (config->flags & READING_FLAGS),
		.salvage = WEAR_REPAIRS && (config->flags & DFFS_SALVAGE),
	};
	*started = volume;
	return 0;
}

#if WEAR_WRITES
int dffs_format(const struct dffs_config *config, const struct dffs_layout *layout)
{
	static const struct dffs_layout whole_chip;
	struct dffs *volume;

	if (!layout)
		layout = &whole_chip;
	if (memcmp(layout->reserved, whole_chip.reserved, sizeof(layout->reserved)) != 0)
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
		.lazy = true,
	};

	return public_result(fs_format(&volume->core, &format));
}
#endif

#if WEAR_WRITES && WEAR_REPAIRS
int dffs_repair(const struct dffs_config *config)
{
	struct dffs *volume;
	int error = start(config, &volume);

	return public_result(error ? error : fs_check(&volume->core, !volume->core.read_only));
}
#endif

static bool may_repair(const struct dffs *volume)
{
	return WEAR_WRITES && WEAR_REPAIRS && (volume->config.flags & DFFS_REPAIR);
}

static int mount(struct dffs *volume)
{
	int error;

	volume->fs = NULL;
	volume->pool.limit = volume->pool.size;
	error = fs_mount(&volume->core, &volume->fs);
	volume->pool.limit -= volume->pool.limit / MOUNT_HEADROOM_SHARE;
	return error;
}

/* Repairs the volume, which is not mounted, and mounts it with the same files open. */
static int repair_and_mount(struct dffs *volume)
{
	int result;
	uint32_t size;

	volume->fs = NULL;
	volume->pool.limit = volume->pool.size;
	volume->repaired = true;
	result = fs_check(&volume->core, true);
	if (result >= 0)
		result = mount(volume);
	for (struct open_file *open = volume->files; open < volume->files + DFFS_OPEN_MAX; open++) {
		if (open->flags && !result &&
		    fs_glance(volume->fs, open->ino, &size) == FS_TYPE_REGULAR)
			fs_hold(volume->fs, open->ino);
		else
			open->flags = 0;
	}
	return result;
}

int dffs_mount(const struct dffs_config *config, struct dffs **volume)
{
	struct dffs *started;
	int error = start(config, &started);

	if (!error)
		error = mount(started);
	if (!error && may_repair(started) && fs_is_damaged(started->fs)) {
		fs_abandon(started->fs);
		error = -EUCLEAN;
	}
	if (error == -EUCLEAN && may_repair(started))
		error = repair_and_mount(started);
	*volume = error ? NULL : started;
	return public_result(error);
}

bool mount_attempt(struct dffs *volume, int *result)
{
	if (*result == FIRST_ATTEMPT) {
		volume->attempts = 1;
		volume->flash.may_sleep = true;
		*result = DFFS_ERR_IO;
		return volume->fs;
	}
	if (*result < 0 && may_repair(volume) && volume->attempts++ == 1 &&
	    fs_is_damaged(volume->fs)) {
		/* If changes that were accepted are lost with it, the caller must hear of that. */
		int lost = fs_unmount(volume->fs), error = repair_and_mount(volume);

		if (!lost && !error)
			return true;
		*result = error ? error : -EIO;
	}
	/* A board that repairs when a mount says so would otherwise never be told. */
	if (*result < 0 && volume->fs)
		fs_record_damage(volume->fs);
	*result = public_result(*result);
	return false;
}

int dffs_unmount(struct dffs *volume)
{
	volume->flash.may_sleep = true;
	return volume->fs ? public_result(fs_unmount(volume->fs)) : DFFS_ERR_IO;
}

int dffs_sleep(struct dffs *volume)
{
	enum chip_series series = CHIP_SERIES(volume->flash.chip);

	volume->flash.may_sleep = true;
	if (series == CHIP_AT45_ORIGINAL)
		return 0;
	return mode_sleep(&volume->flash, series != CHIP_AT45_D) ? DFFS_ERR_IO : 0;
}

#if WEAR_WRITES
int dffs_sync(struct dffs *volume)
{
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		result = fs_sync(volume->fs);
	return result;
}

static int idle(struct dffs *volume)
{
	bool dirty = fs_is_dirty(volume->fs);
	int result = dirty ? fs_sync(volume->fs) : fs_idle(volume->fs);

	if (result >= 0 && may_repair(volume) && fs_is_damaged(volume->fs))
		return -EROFS;
	return result ? result : dirty;
}

int dffs_idle(struct dffs *volume)
{
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		result = idle(volume);
	return result;
}

int dffs_space(struct dffs *volume, struct dffs_usage *usage)
{
	uint32_t fixed =
		(uint32_t)((uint8_t *)volume->pool.base - (uint8_t *)volume->config.memory);
	struct fs_health health;
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		result = fs_count(volume->fs);
	if (result)
		return result;
	fs_get_health(volume->fs, &health);
	*usage = (struct dffs_usage){
		.capacity = health.capacity,
		.free = health.free,
		.memory_used = fixed + volume->pool.used - health.wear.borrowed_bytes,
	};
	usage->memory_peak = usage->memory_used + health.wear.freed_bytes;
	return 0;
}

int dffs_get_health(struct dffs *volume, struct dffs_health *health)
{
	const struct chip *chip = volume->flash.chip;
	struct fs_health found = {.damaged = true, .failure = -EIO};

	if (volume->fs)
		fs_get_health(volume->fs, &found);
	*health = (struct dffs_health){
		.troubles = (found.damaged ? DFFS_DAMAGED : 0) |
			    (found.worn_out ? DFFS_WORN_OUT : 0) |
			    (found.failure && !found.worn_out ? DFFS_FAILED : 0) |
			    (volume->repaired ? DFFS_REPAIRED : 0),
		.highest_erases = found.wear.highest_erases,
		.mean_erases = found.wear.mean_erases,
		.rated_erases = CHIP_ENDURANCE,
		.oldest_page = found.wear.oldest,
		.rewrite_limit = found.wear.rewrite_limit,
		.segments = found.wear.segments,
		.retired_segments = found.wear.retired,
		.chip = chip->name,
	};
	memcpy(health->chip_id, chip->id, sizeof(chip->id));
	return 0;
}
#endif
