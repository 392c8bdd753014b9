/* The modelled array: reading it, and the self-timed operations that change it. */
#ifndef DFFS_FLASHIO_MODEL_ARRAY_H
#define DFFS_FLASHIO_MODEL_ARRAY_H

#include "flashio/model/model.h"
#include "flashio/model/part.h"

#define BLOCK_PAGES 8U

static inline uint8_t *array_cells(const struct model *model, uint32_t page)
{
	return model->array + (size_t)page * model->page_size;
}

bool array_is_blank(const uint8_t *cells, size_t size);

void array_read(struct model *model, uint32_t page, uint32_t offset, uint8_t *data, size_t size);

/* Reads on from the selection's address, into the next page or around the same one. */
void array_send(struct model *model, uint8_t *miso, size_t size, bool continuous);

/* Whether protection, lockdown or the WP pin makes the chip leave `page` alone. */
bool array_is_guarded(const struct model *model, uint32_t page);

/* Makes the chip busy with work that changes no page. */
void array_occupy(struct model *model, enum model_work work, enum model_time time);

/* Starts an operation on the pages, unless they are guarded. A program takes the buffer. */
void array_start(struct model *model, enum model_work work, enum model_time time, uint32_t page,
		 uint32_t count);

/* Ends the operation in flight, which takes effect whole, or torn. */
void array_end(struct model *model, bool torn);

/* Gives each unstable page its chance to settle for good. */
void array_fade(struct model *model);

#endif
