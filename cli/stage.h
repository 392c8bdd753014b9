/* A modelled chip in memory, for trying what must not touch the real one. */
#ifndef DFFS_CLI_STAGE_H
#define DFFS_CLI_STAGE_H

#include "flashio/model/model.h"
#include "fs/fs.h"

struct stage {
	struct model model; /* its array may be filled before a volume is opened */
	struct flash flash;
	struct fs_config config;
	uint8_t scratch[4096];
	struct model_page pages[];
};

/* A blank chip, ready for `config`. Returns NULL if out of memory. */
struct stage *stage_open(const struct chip *chip, uint32_t page_size);

/* Accepts NULL. */
void stage_close(struct stage *stage);

#endif
