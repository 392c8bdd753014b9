#include "fs/host.h"

#include <errno.h>
#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>

#define CACHE_BYTES (4608U << 10) /* an AT45DB321 fits */
#define RUN_PAGES 32
#define QUICK_LEVEL 1
#define BEST_LEVEL 12
#define ALMOST_NOTHING 32 /* one part in this many */

struct codec {
	struct libdeflate_compressor *quick;
	struct libdeflate_compressor *best;
	struct libdeflate_decompressor *decompressor;
};

static void *allocate(void *context, size_t size)
{
	(void)context;
	return malloc(size);
}

static void release(void *context, void *block, size_t size)
{
	(void)context;
	(void)size;
	free(block);
}

static struct fs_time time_of(struct timespec time)
{
	return (struct fs_time){time.tv_sec, (uint32_t)time.tv_nsec};
}

struct fs_time host_now(void *context)
{
	struct timespec time;

	(void)context;
	clock_gettime(CLOCK_REALTIME, &time);
	return time_of(time);
}

/*
 * The best level is slow, so a quick pass first weeds out data that will not shrink, and data that
 * shrinks to almost nothing: a chip can hold a gigabyte of that, and little more can be saved.
 */
static size_t deflate(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	struct codec *codec = context;
	uint8_t trial[FS_EXTENT_SIZE];

	if (size <= sizeof(trial)) {
		size_t quick = libdeflate_deflate_compress(codec->quick, in, size, trial, size);

		if (quick <= size / ALMOST_NOTHING && quick <= room) {
			memcpy(out, trial, quick);
			return quick;
		}
	}
	return libdeflate_deflate_compress(codec->best, in, size, out, room);
}

static size_t inflate(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	struct codec *codec = context;
	size_t produced;

	if (libdeflate_deflate_decompress(codec->decompressor, in, size, out, room, &produced))
		return 0;
	return produced;
}

int host_config_init(struct fs_config *config, struct flash *flash)
{
	struct codec *codec = malloc(sizeof(*codec));

	*config = (struct fs_config){
		.flash = flash,
		.memory = {.allocate = allocate, .release = release},
		.codec = {.deflate = deflate, .inflate = inflate, .context = codec},
		.now = host_now,
		.cache_pages = CACHE_BYTES / flash->page_size,
		.run_pages = RUN_PAGES,
	};
	if (!codec)
		return -ENOMEM;
	codec->quick = libdeflate_alloc_compressor(QUICK_LEVEL);
	codec->best = libdeflate_alloc_compressor(BEST_LEVEL);
	codec->decompressor = libdeflate_alloc_decompressor();
	if (codec->quick && codec->best && codec->decompressor)
		return 0;
	host_config_release(config);
	return -ENOMEM;
}

void host_config_release(struct fs_config *config)
{
	struct codec *codec = config->codec.context;

	if (!codec)
		return;
	libdeflate_free_compressor(codec->quick);
	libdeflate_free_compressor(codec->best);
	libdeflate_free_decompressor(codec->decompressor);
	free(codec);
	config->codec = (struct fs_codec){0};
}

struct timespec host_timespec(struct fs_time time)
{
	return (struct timespec){.tv_sec = (time_t)time.seconds, .tv_nsec = (long)time.nanoseconds};
}

struct fs_stat host_stat(const struct stat *stat)
{
	return (struct fs_stat){
		.mode = stat->st_mode,
		.uid = stat->st_uid,
		.gid = stat->st_gid,
		.device = (uint32_t)stat->st_rdev,
		.size = (uint32_t)stat->st_size,
		.atime = time_of(stat->st_atim),
		.mtime = time_of(stat->st_mtim),
	};
}

uint32_t host_free_bytes(const struct fs_info *info)
{
	return info->used < info->capacity ? info->capacity - info->used : 0;
}

bool host_keeps_xattr(const char *name)
{
	static const char *const prefixes[] = {"user.", "trusted.", "security."};

	for (size_t i = 0; i < sizeof(prefixes) / sizeof(*prefixes); i++)
		if (!strncmp(name, prefixes[i], strlen(prefixes[i])))
			return true;
	return !strcmp(name, HOST_ACCESS_ACL) || !strcmp(name, HOST_DEFAULT_ACL);
}
