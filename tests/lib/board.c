#include "tests/lib/board.h"

#include <stdlib.h>
#include <string.h>

#include "flashio/chip.h"

/* The library's own CRC would take most of a test's time. extras.c holds it against this one. */
#ifdef BOARD_HAS_CRC_UNIT
#include <libdeflate.h>
#endif

#define SPI_HZ 5000000

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	struct board *board = context;
	struct spi spi = model_spi(&board->model);
	struct spi_transfer one = {command, command_size, out, out_size, NULL, in_size, 0};

	one.in = in;
	return spi.run(spi.context, &one, 1);
}

static void delay(void *context, uint32_t microseconds)
{
	struct board *board = context;

	model_advance(&board->model, microseconds * UINT64_C(1000));
}

static int64_t now(void *context)
{
	return ((struct board *)context)->seconds;
}

#ifdef BOARD_HAS_CRC_UNIT
static uint32_t crc_unit(void *context, uint32_t crc, const void *data, size_t size)
{
	(void)context;
	return libdeflate_crc32(crc, data, size);
}
#endif

static void *allocate_filled(size_t size, int byte)
{
	void *block = malloc(size);

	if (!block)
		abort();
	return memset(block, byte, size);
}

void board_init(struct board *board, const char *chip, size_t memory_size)
{
	const struct chip *part = chip_by_name(chip);

	*board = (struct board){
		.config = {.transfer = transfer, .delay = delay, .now = now, .context = board}};
	if (!part || model_init(&board->model, part->name, part->page_size,
				allocate_filled(part->pages * part->page_size, 0xff),
				allocate_filled(part->pages * sizeof(struct model_page), 0)))
		abort();
#ifdef BOARD_HAS_CRC_UNIT
	board->config.crc = crc_unit;
#endif
	model_set_speed(&board->model, SPI_HZ);
	board_set_memory(board, memory_size);
}

void board_free(struct board *board)
{
	free(board->config.memory);
	free(board->model.array);
	free(board->model.pages);
}

size_t board_memory_for(const char *chip, size_t files)
{
	static const struct {
		const char *start;
		size_t value;
	} sizes[] = {
		{"AT25DF021A", DFFS_AT25DF021A}, {"AT45DB011", DFFS_AT45DB011D},
		{"AT45DB021", DFFS_AT45DB021D},	 {"AT45DB041", DFFS_AT45DB041D},
		{"AT45DB081", DFFS_AT45DB081D},	 {"AT45DB161", DFFS_AT45DB161D},
		{"AT45DB321", DFFS_AT45DB321D},	 {"AT45DB641", DFFS_AT45DB641E},
		{"AT45DB642", DFFS_AT45DB642D},
	};

	for (size_t i = 0; i < sizeof(sizes) / sizeof(*sizes); i++)
		if (!strncmp(chip, sizes[i].start, strlen(sizes[i].start)))
			return DFFS_MEMORY_SIZE(sizes[i].value, files);
	return 0;
}

void board_set_memory(struct board *board, size_t size)
{
	free(board->config.memory);
	board->config.memory = allocate_filled(size, 0xa5);
	board->config.memory_size = size;
}

void board_restart(struct board *board)
{
	model_cut(&board->model);
	model_power_on(&board->model);
	board_set_memory(board, board->config.memory_size);
}
