/* What the wires do to the bits on their way. */
#ifndef DFFS_FLASHIO_MODEL_NOISE_H
#define DFFS_FLASHIO_MODEL_NOISE_H

#include "flashio/model/model.h"

/* Decides whether the selection that has just begun is missed, or falls in a burst. */
void noise_select(struct model *model);

/* A byte of an opcode or address, as the chip hears it. */
uint8_t noise_spoil_header(struct model *model, uint8_t byte);

bool noise_reaches_data(const struct model *model);

/* Spoils the first `size` of the `rest` bytes that the host has yet to send. */
void noise_spoil_data(struct model *model, uint8_t *mosi, size_t size, size_t rest);

void noise_spoil_miso(struct model *model, uint8_t *miso, size_t size);

#endif
