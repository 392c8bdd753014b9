#include "cli/tree/rehearsal.h"

#include <errno.h>

#include "cli/stage.h"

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
	struct stage *stage = stage_open(shape.chip, shape.page_size);
	struct fs_format on_blank = *format;

	on_blank.blank = true;

	int error = stage ? pack_volume(pack, &stage->config, &on_blank) : -ENOMEM;

	if (!error && digest)
		*digest = hash(stage->model.array, shape_size(shape));
	stage_close(stage);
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
