/*
 * A board's turn at an image, for scripts/check-release, which builds it against each release.
 * The volume must hold what DIRECTORY does. Then both get the same small synced changes.
 *
 *	turn CHIP IMAGE DIRECTORY SEED
 */
#define _POSIX_C_SOURCE 200809L
#include <dffs.h>
#include <dirent.h>
#include <fcntl.h>
#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "flashio/chip.h"
#include "flashio/model/model.h"
#include "tests/support/dice.h"
#include "tests/support/require.h"

#define FILES 12U
#define FILE_SIZE 8000U
#define RECORD_MAX 200U
#define CHANGES_MAX 1500U
#define ARRAY_MAX (2048U * 264U)

/* The first release names no size: its index grows with the data. */
#ifdef DFFS_MEMORY_SIZE
#define MEMORY_FOR(pages)                                                                          \
	(DFFS_MEMORY_SIZE((pages) > 1024 ? DFFS_AT45DB041D : DFFS_AT45DB021D, 20) +                \
	 DFFS_MEMORY_INFLATE)
#else
#define MEMORY_FOR(pages) ((size_t)(pages) << 10)
#endif

static struct model model;
static struct dffs *volume;
static struct dice dice;
static uint8_t expected[ARRAY_MAX], seen[ARRAY_MAX];

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	struct spi_transfer one = {command, command_size, out, out_size, NULL, in_size, 0};

	(void)context;
	one.in = in;
	return model_spi(&model).run(&model, &one, 1);
}

static void delay(void *context, uint32_t microseconds)
{
	(void)context;
	model_advance(&model, microseconds * UINT64_C(1000));
}

static size_t inflate(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	size_t made;

	return libdeflate_deflate_decompress(context, in, size, out, room, &made) ? 0 : made;
}

static void compare_file(const char *name)
{
	const int plain = require_ok(open(name, O_RDONLY)),
		  file = dffs_open(volume, name, DFFS_READ);
	const ssize_t size = read(plain, expected, sizeof(expected));
	const int result = file < 0 ? file : dffs_read(volume, file, seen, sizeof(seen));

	require(result == size && !memcmp(expected, seen, (size_t)size),
		"%s differs: reading its %zd bytes gave %d", name, size, result);
	dffs_close(volume, file);
	close(plain);
}

static void compare_all(void)
{
	static struct dffs_entry entry;
	DIR *directory = opendir(".");
	int unmatched = 0;

	require(directory, "cannot list the directory");
	for (const struct dirent *plain; (plain = readdir(directory));)
		unmatched += plain->d_name[0] != '.';
	closedir(directory);
	for (uint32_t at = 0; dffs_list(volume, "/", &at, &entry) > 0; unmatched--)
		compare_file(entry.name);
	require(!unmatched, "the volume lacks %d files", unmatched);
}

/* Appends or overwrites. A full volume may refuse, and the directory gets only what it took. */
static void change(void)
{
	const uint32_t size = dice_size(&dice, RECORD_MAX);
	char name[16];

	snprintf(name, sizeof(name), "file-%u", dice_roll(&dice, FILES));
	const int file = dffs_open(volume, name, DFFS_WRITE | DFFS_CREATE);

	if (file == DFFS_ERR_NO_SPACE)
		return;
	require(file >= 0, "opening %s gave %d", name, file);
	const int plain = require_ok(open(name, O_WRONLY | O_CREAT, 0644));
	int64_t offset = dffs_seek(volume, file, 0, DFFS_FROM_END);

	if (offset > FILE_SIZE || dice_one_in(&dice, 2))
		offset = dffs_seek(volume, file, dice_roll(&dice, FILE_SIZE), DFFS_FROM_START);
	dice_noise(&dice, expected, size);
	const int taken = dffs_write(volume, file, expected, size);

	require(taken == DFFS_ERR_NO_SPACE ||
			(taken > 0 && pwrite(plain, expected, (size_t)taken, offset) == taken),
		"writing %s gave %d", name, taken);
	require(!dffs_close(volume, file), "cannot sync %s", name);
	close(plain);
}

static void boot(const struct dffs_config *config)
{
	model_power_on(&model);
	const int result = dffs_mount(config, &volume);

	require(!result, "mounting gave %d", result);
}

/* It writes back what is there, so the contents are the same wherever the cut falls. */
static void work_until_cut(void)
{
	const int file = dffs_open(volume, "cold", DFFS_READ | DFFS_WRITE);
	const int size = dffs_read(volume, file, seen, RECORD_MAX);

	require(size == RECORD_MAX, "reading the cold file gave %d", size);
	model.faults.cut_at_operation = dice_size(&dice, 40);
	model.faults.tear = MODEL_TEAR_PART_DONE;
	while (dffs_seek(volume, file, 0, DFFS_FROM_START) == 0 &&
	       dffs_write(volume, file, seen, RECORD_MAX) > 0 && !dffs_sync(volume))
		continue;
	model.faults.cut_at_operation = 0;
}

int main(int argc, char **argv)
{
	static uint8_t array[ARRAY_MAX];
	static struct model_page pages[2048];
	const struct chip *chip = argc == 5 ? chip_by_name(argv[1]) : NULL;

	require(chip && chip->pages * chip->page_size <= ARRAY_MAX,
		"usage: turn CHIP IMAGE DIRECTORY SEED, for a chip of up to 4 Mbit");
	const ssize_t size = chip->pages * chip->page_size;
	const int image = open(argv[2], O_RDWR);
	const struct dffs_config config = {.transfer = transfer,
					   .delay = delay,
					   .inflate = inflate,
					   .context = libdeflate_alloc_decompressor(),
					   .memory = require_memory(NULL, MEMORY_FOR(chip->pages)),
					   .memory_size = MEMORY_FOR(chip->pages)};

	require(read(image, array, sizeof(array)) == size && !chdir(argv[3]),
		"cannot read %s, or enter %s", argv[2], argv[3]);
	require_ok(model_init(&model, chip->name, chip->page_size, array, pages));
	model.random = dice.state = strtoul(argv[4], NULL, 10);
	boot(&config);
	compare_all();
	for (uint32_t changes = dice_size(&dice, CHANGES_MAX); changes; changes--)
		change();
	for (uint32_t cuts = dice_one_in(&dice, 2) ? dice_size(&dice, 12) : 0; cuts; cuts--) {
		work_until_cut();
		boot(&config);
	}
	compare_all();
	require(dice_one_in(&dice, 2) || !dffs_unmount(volume), "cannot unmount");
	require(!model.breaches, "datasheet breached: %s", model.first_breach);
	require(pwrite(image, array, (size_t)size, 0) == size, "cannot write %s", argv[2]);
	return 0;
}
