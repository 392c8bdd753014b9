/* The model's dice, and its record of breaches. */
#ifndef DFFS_FLASHIO_MODEL_JUDGE_H
#define DFFS_FLASHIO_MODEL_JUDGE_H

#include "flashio/model/model.h"

/* Scatters the bits of `value`; the same value always gives the same result. */
uint64_t judge_mix(uint64_t value);

/* A number from 0 to `bound` - 1. */
uint32_t judge_roll(struct model *model, uint32_t bound);

/* Takes one from a countdown that is running, and says whether that ended it. */
bool judge_counts_down(uint32_t *countdown);

/* Flags a breach by the present command, naming its opcode and page. */
void judge_breach(struct model *model, const char *what);

#endif
