/* What a cut does to a page. */
#ifndef DFFS_FLASHIO_MODEL_TEAR_H
#define DFFS_FLASHIO_MODEL_TEAR_H

#include "flashio/model/model.h"

/* Leaves a page of the operation in flight unfinished. `data` is what a program was given. */
void tear_page(struct model *model, uint32_t page, const uint8_t *data);

/* Alters bytes just read from a torn page, if it is of the kind that never reads the same. */
void tear_misread(const struct model *model, uint32_t page, uint32_t offset, uint8_t *data,
		  size_t size);

/* Perhaps settles an unstable page the worse way, and returns whether it did. */
bool tear_fade(struct model *model, uint32_t page);

#endif
