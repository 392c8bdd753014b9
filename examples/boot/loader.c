/*
 * A boot loader. It starts /app.bin, or /rescue.bin if that cannot be read.
 *
 * To update itself, the program writes /app.new, closes it and renames it to /app.bin. A rename is
 * atomic, so after a power cut at any point this finds the old program or the new one, whole.
 */
#include "board.h"

#define VECTORS_SIZE 8U /* the first stack pointer, and where to begin */

static struct dffs_boot boot;

/* Returns whether the whole program is in place. */
static bool load(const char *path)
{
	uint8_t part[256];
	uint32_t size = 0;
	int32_t result = dffs_boot_open(&boot, path, &size);

	if (result || size < VECTORS_SIZE || size > BOARD_PROGRAM_MAX) {
		board_report(path, result);
		return false;
	}
	for (uint32_t done = 0; done < size; done += (uint32_t)result) {
		result = dffs_boot_read(&boot, done, part, sizeof(part));
		if (result < 0) {
			board_report(path, result);
			return false;
		}
		board_store(done, part, (uint32_t)result);
	}
	return true;
}

void loader_run(void)
{
	static const struct dffs_boot_config config = {.transfer = board_transfer,
						       .delay = board_delay};
	static const char *const programs[] = {"/app.bin", "/rescue.bin"};
	const int error = dffs_boot_mount(&boot, &config);

	if (error) {
		board_report("the volume", error);
		return;
	}
	for (size_t i = 0; i < sizeof(programs) / sizeof(*programs); i++)
		if (load(programs[i]))
			board_start(programs[i]);
}
