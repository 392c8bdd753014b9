#include "tests/support/dice.h"

#include "tests/support/require.h"

/* SplitMix64, so neighbouring seeds give unrelated streams. */
uint64_t dice_bits(struct dice *dice)
{
	uint64_t bits = dice->state += 0x9e3779b97f4a7c15U;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
	return bits ^ bits >> 31;
}

uint32_t dice_roll(struct dice *dice, uint32_t sides)
{
	return (uint32_t)((dice_bits(dice) >> 32) * sides >> 32);
}

uint32_t dice_between(struct dice *dice, uint32_t least, uint32_t most)
{
	return least + dice_roll(dice, most - least + 1);
}

bool dice_one_in(struct dice *dice, uint32_t count)
{
	return dice_roll(dice, count) == 0;
}

uint32_t dice_size(struct dice *dice, uint32_t most)
{
	uint32_t magnitudes = 1;

	while (most >> magnitudes > 4)
		magnitudes++;
	return 1 + dice_roll(dice, most >> dice_roll(dice, magnitudes));
}

void dice_noise(struct dice *dice, uint8_t *data, size_t size)
{
	uint64_t bits = 0;

	for (size_t i = 0; i < size; i++) {
		bits = i % 8 ? bits >> 8 : dice_bits(dice);
		data[i] = (uint8_t)bits;
	}
}

void dice_text(struct dice *dice, uint8_t *data, size_t size)
{
	static const char *const words[] = {"page ",  "block ", "sector ", "segment\n", "erase ",
					    "reads ", "the ",	"of ",	   "buffer, ",	"1024 "};
	const char *word = "";

	for (size_t i = 0; i < size; i++) {
		if (!*word)
			word = words[dice_roll(dice, LENGTH_OF(words))];
		data[i] = (uint8_t)*word++;
	}
}
