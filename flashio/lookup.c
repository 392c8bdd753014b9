/* Finding a part from what a person gives: its name, or a file. Firmware needs neither. */
#include <stdbool.h>

#include "flashio/chip.h"

static int upper_case(char letter)
{
	return letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter;
}

static bool is_named(const struct chip *chip, const char *name)
{
	for (const char *letter = chip->name; *letter; letter++)
		if (upper_case(*name++) != *letter)
			return false;
	/* The AT45DB041B answers as the original does, and is driven as one. */
	if (chip->series == CHIP_AT45_ORIGINAL && upper_case(*name) == 'B')
		name++;
	return *name == '\0' || *name == '-';
}

const struct chip *chip_by_name(const char *name)
{
	for (size_t i = 0; chip_at(i); i++)
		if (is_named(chip_at(i), name))
			return chip_at(i);
	return NULL;
}

const struct chip *chip_by_size(size_t size, uint32_t *page_size)
{
	for (size_t i = 0; size && chip_at(i); i++) {
		const struct chip *chip = chip_at(i);

		if (size == chip->pages * chip->page_size ||
		    size == chip->pages * chip->binary_page_size) {
			*page_size = (uint32_t)size / chip->pages;
			return chip;
		}
	}
	return NULL;
}
