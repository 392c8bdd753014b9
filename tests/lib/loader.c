/* A boot loader: copies one file out of an AT45DB041D, whose array is on standard input. */
#include <dffs.h>
#include <stdio.h>

#include "flashio/model/model.h"

#define PAGES 2048
#define PAGE_SIZE 264

static struct model model;

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	model_select(context);
	model_exchange(context, command, NULL, command_size);
	model_exchange(context, out, NULL, out_size);
	model_exchange(context, NULL, in, in_size);
	model_deselect(context);
	return 0;
}

static void delay(void *context, uint32_t microseconds)
{
	model_advance(context, microseconds * UINT64_C(1000));
}

static int copy_out(struct dffs *volume, const char *path)
{
	int file = dffs_open(volume, path, DFFS_READ), size = file;
	char data[512];

	while (file >= 0 && (size = dffs_read(volume, file, data, sizeof(data))) > 0)
		fwrite(data, 1, (size_t)size, stdout);
	return size;
}

int main(int argc, char **argv)
{
	static uint8_t array[PAGES * PAGE_SIZE], memory[DFFS_MEMORY_SIZE(DFFS_AT45DB041D, 20)];
	static struct model_page pages[PAGES];
	const struct dffs_config config = {.transfer = transfer,
					   .delay = delay,
					   .context = &model,
					   .memory = memory,
					   .memory_size = sizeof(memory)};
	struct dffs *volume;
	int error;

	if (argc != 2 || fread(array, sizeof(array), 1, stdin) != 1 ||
	    model_init(&model, "AT45DB041D", PAGE_SIZE, array, pages))
		return 2;
	error = dffs_mount(&config, &volume);
	if (!error)
		error = copy_out(volume, argv[1]);
	if (error)
		fprintf(stderr, "%s: %s\n", argv[1], dffs_error_text(error));
	return error || model.breaches || model.counters.operations;
}
