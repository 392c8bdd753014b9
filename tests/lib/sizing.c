/* Prints the memory table of docs/firmware.md. It is meant for a Cortex-M4: see sizing.sh. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/lib/board.h"

#define KIB 1024U
#define PLENTY (512 * KIB)

static int check(int result)
{
	if (result < 0) {
		fprintf(stderr, "sizing: error %d\n", result);
		exit(EXIT_FAILURE);
	}
	return result;
}

/* Half of the chip, in files of one size with names of 12 bytes, written 4 KiB at a time. */
static void populate(struct board *board, unsigned files)
{
	static const uint8_t data[4 * KIB];
	size_t half = board->model.page_count * board->model.page_size / 2;
	struct dffs *volume;
	char name[24];

	board_set_memory(board, PLENTY);
	check(dffs_format(&board->config, NULL));
	check(dffs_mount(&board->config, &volume));
	for (unsigned i = 0; i < files; i++) {
		snprintf(name, sizeof(name), "%08u.dat", i);

		int file = check(dffs_open(volume, name, DFFS_WRITE | DFFS_CREATE));

		for (size_t left = half / files; left;) {
			size_t size = left < sizeof(data) ? left : sizeof(data);

			left -= (size_t)check(dffs_write(volume, file, data, size));
		}
		check(dffs_close(volume, file));
	}
	check(dffs_unmount(volume));
}

static unsigned least_kib_to_mount(struct board *board)
{
	unsigned fails = 0, works = PLENTY / KIB;

	while (works - fails > 1) {
		unsigned kib = (fails + works) / 2;
		struct dffs *volume;

		board_set_memory(board, kib * KIB);

		int result = dffs_mount(&board->config, &volume);

		if (result == DFFS_ERR_NO_MEMORY) {
			fails = kib;
			continue;
		}
		check(result);
		check(dffs_unmount(volume));
		works = kib;
	}
	return works;
}

int main(void)
{
	static const char *const chips[] = {"AT45DB021D", "AT45DB041D", "AT45DB081D",
					    "AT45DB161D", "AT45DB321E", "AT45DB641E"};
	static const unsigned counts[] = {0, 10, 50, 200, 500};
	static struct board board;

	puts("| Chip | Empty | 10 files | 50 files | 200 files | 500 files |");
	puts("|---|--:|--:|--:|--:|--:|");
	for (size_t i = 0; i < sizeof(chips) / sizeof(chips[0]); i++) {
		board_init(&board, chips[i], PLENTY);
		printf("| %s |", chips[i]);
		for (size_t j = 0; j < sizeof(counts) / sizeof(counts[0]); j++) {
			populate(&board, counts[j]);
			printf(" %u |", least_kib_to_mount(&board));
		}
		putchar('\n');
		board_free(&board);
	}
	return 0;
}
