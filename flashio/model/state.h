/* The inside of a modelled chip. It is here so that callers can allocate a model. */
#ifndef DFFS_FLASHIO_MODEL_STATE_H
#define DFFS_FLASHIO_MODEL_STATE_H

#include <stdint.h>

struct model_part;

struct model_state {
	uint32_t hz;
};

#endif
