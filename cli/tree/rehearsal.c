#include "cli/tree/rehearsal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/model/model.h"
#include "fs/host.h"

struct stage {
	struct model model;
	struct flash flash;
	struct fs_config config;
	uint8_t scratch[4096];
	struct model_page pages[];
};

static int perform(struct stage *stage, struct pack *pack, const struct fs_format *format)
{
	struct spi spi = model_spi(&stage->model);
	struct fs_format on_blank = *format;
	int error = flash_open(&stage->flash, &spi, stage->scratch, sizeof(stage->scratch));

	if (!error)
		error = host_config_init(&stage->config, &stage->flash);
	if (error)
		return error;
	on_blank.blank = true;
	error = pack_volume(pack, &stage->config, &on_blank);
	host_config_release(&stage->config);
	return error;
}

int rehearse(struct pack *pack, const struct chip *chip, uint32_t page_size,
	     const struct fs_format *format)
{
	size_t size = (size_t)chip->pages * page_size;
	struct stage *stage = malloc(sizeof(*stage) + chip->pages * sizeof(*stage->pages));
	uint8_t *array = malloc(size);
	int error = -ENOMEM;

	if (stage && array)
		error = model_init(&stage->model, chip->name, page_size, memset(array, 0xff, size),
				   stage->pages);
	if (!error)
		error = perform(stage, pack, format);
	free(array);
	free(stage);
	return error;
}

static const struct chip *largest_chip(void)
{
	const struct chip *largest = chip_at(0);
	const struct chip *chip;

	for (size_t i = 1; (chip = chip_at(i)); i++)
		if (chip->pages * chip->page_size > largest->pages * largest->page_size)
			largest = chip;
	return largest;
}

/*
 * Only packing shows how well a tree compresses, so it is packed on the largest chip.
 * What does not fit even there is taken to compress like the part that did.
 */
uint64_t rehearsal_estimate(const struct pack *pack, const struct fs_format *format)
{
	const struct fs_format whole = {.label = format->label, .compress = format->compress};
	const struct chip *chip = largest_chip();
	struct pack trial = *pack;
	int error = rehearse(&trial, chip, chip->page_size, &whole);

	if (error && error != -EDQUOT)
		trial = *pack;
	return trial.share > 0 ? (uint64_t)(trial.info.used / trial.share) : trial.info.used;
}
