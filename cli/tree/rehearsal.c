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

/* FNV-1a. A CRC would not do: over pages that end in their own, it is the same for any data. */
static uint32_t hash(const uint8_t *bytes, size_t size)
{
	uint64_t state = 0xcbf29ce484222325;

	while (size--)
		state = (state ^ *bytes++) * 0x100000001b3;
	return (uint32_t)(state ^ state >> 32);
}

int rehearse(struct pack *pack, struct shape shape, const struct fs_format *format,
	     uint32_t *digest)
{
	size_t size = shape_size(shape);
	struct stage *stage = malloc(sizeof(*stage) + shape.chip->pages * sizeof(*stage->pages));
	uint8_t *array = malloc(size);
	int error = -ENOMEM;

	if (stage && array)
		error = model_init(&stage->model, shape.chip->name, shape.page_size,
				   memset(array, 0xff, size), stage->pages);
	if (!error)
		error = perform(stage, pack, format);
	if (!error && digest)
		*digest = hash(array, size);
	free(array);
	free(stage);
	return error;
}

/*
 * Only packing shows how well a tree compresses, so it is packed on the largest chip.
 * What does not fit even there is taken to compress like the part that did.
 */
uint64_t rehearsal_estimate(const struct pack *pack, const struct fs_format *format)
{
	const struct fs_format whole = {.label = format->label, .compress = format->compress};
	struct pack trial = *pack;
	int error = rehearse(&trial, shape_largest(), &whole, NULL);

	if (error && error != -EDQUOT)
		trial = *pack;
	return trial.share > 0 ? (uint64_t)(trial.info.used / trial.share) : trial.info.used;
}
