/* Seeded random numbers that are the same on every machine. */
#ifndef DFFS_TESTS_SUPPORT_DICE_H
#define DFFS_TESTS_SUPPORT_DICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct dice {
	uint64_t state; /* any seed */
};

uint64_t dice_bits(struct dice *dice);

/* From 0 to `sides` - 1. */
uint32_t dice_roll(struct dice *dice, uint32_t sides);

uint32_t dice_between(struct dice *dice, uint32_t least, uint32_t most);

bool dice_one_in(struct dice *dice, uint32_t count);

/* From 1 to `most`, with every order of magnitude equally likely. */
uint32_t dice_size(struct dice *dice, uint32_t most);

/* Bytes that do not compress, and words that do. */
void dice_noise(struct dice *dice, uint8_t *data, size_t size);
void dice_text(struct dice *dice, uint8_t *data, size_t size);

#endif
