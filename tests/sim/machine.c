/*
 * One core serves as both machines, and it is the host's build, whose structures are larger.
 * To give it as much room as a board has, libdffs and this core each make the same empty files,
 * and the board's pool is enlarged by the difference in what they use.
 */
#include "tests/sim/machine.h"

#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/state.h"
#include "tests/lib/board.h"
#include "tests/support/require.h"

#define BOARD_HZ 8000000U
#define MEASURED_FILES 16

/* The host's own codec spends most of a run's time on its best level. */
static size_t deflate_quickly(void *context, const uint8_t *in, size_t size, uint8_t *out,
			      size_t room)
{
	static struct libdeflate_compressor *compressor;

	(void)context;
	if (!compressor)
		compressor = libdeflate_alloc_compressor(1);
	require(compressor, "no memory for a compressor");
	return libdeflate_deflate_compress(compressor, in, size, out, room);
}

static struct fs_codec codec_of(const struct machines *machines, enum codec codec)
{
	return (struct fs_codec){codec == CODEC_BOTH ? machines->codec.deflate : NULL,
				 codec == CODEC_NONE ? NULL : machines->codec.inflate,
				 machines->codec.context};
}

static const char *measured_name(int number)
{
	static char name[24];

	snprintf(name, sizeof(name), "file-%d", number);
	return name;
}

/* Takes the board's settings from libdffs, and gives its pool's use with no files and with some. */
static void measure_library(struct machines *machines, const char *chip, struct fs_codec codec,
			    size_t memory_size, int64_t used[2])
{
	struct board board;
	struct dffs *volume;

	board_init(&board, chip, memory_size);
	/* Empty files never reach the codec, whose context this is not. */
	board.config.deflate = codec.deflate;
	board.config.inflate = codec.inflate;
	require(!dffs_format(&board.config, NULL) && !dffs_mount(&board.config, &volume),
		"libdffs cannot start in the documented memory");
	used[0] = volume->pool.used;
	for (int i = 0; i < MEASURED_FILES; i++)
		require(!dffs_close(volume,
				    dffs_open(volume, measured_name(i), DFFS_WRITE | DFFS_CREATE)),
			"libdffs cannot make an empty file");
	used[1] = volume->pool.used;
	machines->board = volume->core;
	machines->board.codec = codec;
	machines->memory_size = volume->pool.size;
	machines->headroom = volume->pool.size - volume->pool.limit;
	board_free(&board);
}

static void measure_core(struct machines *machines, struct rig *rig, int64_t used[2])
{
	const struct fs_new empty = {.mode = FS_TYPE_REGULAR | 0644};
	uint32_t ino;

	machines_boot(machines, rig, true);
	require_ok(rig_format(rig, &(struct fs_format){.lazy = true}));
	require_ok(rig_mount(rig));
	used[0] = machines->pool.used;
	for (int i = 0; i < MEASURED_FILES; i++) {
		require_ok(fs_create(rig->fs, FS_ROOT, measured_name(i), &empty, &ino));
		require_ok(fs_sync(rig->fs));
	}
	used[1] = machines->pool.used;
}

void machines_init(struct machines *machines, const char *chip, enum codec codec, uint32_t files,
		   uint32_t extra)
{
	struct rig *rig = rig_new(chip, 0, RIG_HOST);
	int64_t library[2], core[2];

	*machines = (struct machines){.codec = rig->config.codec};
	machines->codec.deflate = deflate_quickly;
	measure_library(machines, chip, codec_of(machines, codec),
			board_memory_for(chip, files) + extra +
				(codec == CODEC_NONE ? 0 : DFFS_MEMORY_INFLATE) +
				(codec == CODEC_BOTH ? DFFS_MEMORY_DEFLATE : 0),
			library);

	const int64_t size = machines->memory_size;

	machines->memory_size *= 2;
	machines->memory = require_memory(NULL, machines->memory_size);
	measure_core(machines, rig, core);
	rig_free(rig);

	const int64_t fixed = core[0] - library[0], for_files = core[1] - library[1] - fixed;

	machines->memory_size = (uint32_t)(size + fixed + for_files * files / MEASURED_FILES);
	machines->memory = require_memory(machines->memory, machines->memory_size);
}

void machines_free(struct machines *machines)
{
	free(machines->memory);
}

void machines_boot(struct machines *machines, struct rig *rig, bool as_board)
{
	const uint32_t hz = rig->flash.chip->max_hz < BOARD_HZ ? rig->flash.chip->max_hz : BOARD_HZ;

	rig_abandon(rig);
	require(!machines->pool.used, "the core leaked %u bytes", machines->pool.used);
	rig_set_style(rig, as_board ? RIG_FIRMWARE : RIG_HOST);
	rig->config.codec = machines->codec;
	if (as_board) {
		const struct fs_config own = rig->config;

		pool_init(&machines->pool, machines->memory, machines->memory_size);
		rig->config = machines->board;
		rig->config.memory.context = &machines->pool;
		rig->config.memory.allocate = pool_allocate;
		rig->config.memory.release = pool_release;
		rig->config.flash = own.flash;
		rig->config.now = own.now;
		rig->config.found = own.found;
		rig->config.context = own.context;
	}
	model_set_speed(&rig->model, hz);
	rig_power_cycle(rig);
}

int machines_mount(struct machines *machines, struct rig *rig)
{
	machines->pool.limit = machines->pool.size;
	int result = rig_mount(rig);

	machines->pool.limit -= machines->headroom;
	return result;
}

int machines_check(struct machines *machines, struct rig *rig, bool repair)
{
	machines->pool.limit = machines->pool.size;
	return rig_check(rig, repair);
}
