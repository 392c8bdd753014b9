/*
 * For a library that is built with switches: uses the chip that is named, destroys some pages, and
 * prints what each step gave.
 */
#include <dffs.h>
#include <stdio.h>
#include <string.h>

#include "tests/lib/board.h"

#define FILE_SIZE 40000

static struct board board;
static uint8_t written[FILE_SIZE], seen[FILE_SIZE];

static int say(const char *step, int result)
{
	printf("%s: %s\n", step, result < 0 ? dffs_error_text(result) : "ok");
	return result;
}

static int write_file(void)
{
	struct dffs *volume;
	int result = dffs_mount(&board.config, &volume);

	if (result)
		return result;
	for (size_t i = 0; i < FILE_SIZE; i++)
		written[i] = (uint8_t)(i * i >> 3);
	result = dffs_write(volume, dffs_open(volume, "/file", DFFS_WRITE | DFFS_CREATE), written,
			    FILE_SIZE);
	return result < 0 ? result : dffs_unmount(volume);
}

/* A read that is short is followed by the error that stopped it. */
static int read_file(uint32_t flags)
{
	struct dffs *volume;

	board_restart(&board);
	board.config.flags = flags;

	int result = dffs_mount(&board.config, &volume), done = 0;
	const int file = result ? result : dffs_open(volume, "/file", DFFS_READ);

	for (result = file; result >= 0 && done < FILE_SIZE; done += result)
		result = dffs_read(volume, file, seen + done, (size_t)(FILE_SIZE - done));
	return result < 0 ? result : memcmp(written, seen, FILE_SIZE) ? DFFS_ERR_FORMAT : 0;
}

int main(int argc, char **argv)
{
	if (argc != 2)
		return 2;
	board_init(&board, argv[1], board_memory_for(argv[1], 20));
	model_set_speed(&board.model, 1000000);
	if (say("format", dffs_format(&board.config, NULL)))
		return 0;
	say("write", write_file());
	say("read", read_file(0));
	say("DFFS_REPAIR", read_file(DFFS_REPAIR));
	say("DFFS_SALVAGE", read_file(DFFS_SALVAGE));
	for (uint32_t page = 20; page < board.model.page_count; page += 64)
		if (model_holds_data(&board.model, page))
			memset(board.model.array + page * board.model.page_size, 0, 100);

	const int result = read_file(0);

	printf("damage: %s\n",
	       result == DFFS_ERR_IO || result == DFFS_ERR_DAMAGED ? "noticed" : "missed");
	return board.model.breaches != 0;
}
