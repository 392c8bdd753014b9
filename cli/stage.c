#include "cli/stage.h"

#include <stdlib.h>
#include <string.h>

#include "fs/host.h"

struct stage *stage_open(const struct chip *chip, uint32_t page_size)
{
	size_t size = (size_t)chip->pages * page_size;
	struct stage *stage =
		calloc(1, sizeof(*stage) + chip->pages * sizeof(*stage->pages) + size);

	if (!stage)
		return NULL;

	uint8_t *array = memset(stage->pages + chip->pages, 0xff, size);

	if (!model_init(&stage->model, chip->name, page_size, array, stage->pages)) {
		struct spi spi = model_spi(&stage->model);

		if (!flash_open(&stage->flash, &spi, stage->scratch, sizeof(stage->scratch)) &&
		    !host_config_init(&stage->config, &stage->flash))
			return stage;
	}
	free(stage);
	return NULL;
}

void stage_close(struct stage *stage)
{
	if (stage)
		host_config_release(&stage->config);
	free(stage);
}
