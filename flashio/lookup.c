/* Finding a part from what a person gives: its name, or a file. Firmware needs neither. */
#include <stdbool.h>
#include <string.h>

#include "flashio/at45.h"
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

static bool has_mark(const char *suffix, const char *mark)
{
	for (; *suffix; suffix++) {
		size_t alike = 0;

		while (mark[alike] && upper_case(suffix[alike]) == mark[alike])
			alike++;
		if (!mark[alike])
			return true;
	}
	return false;
}

uint32_t chip_shipped_page_size(const struct chip *chip, const char *name)
{
	const char *suffix = name + strcspn(name, "-");
	bool binary = has_mark(suffix, "SL954") || has_mark(suffix, "SL955") ||
		      (chip->series == CHIP_AT45_E && has_mark(suffix, "2B"));

	return binary && chip->binary_page_size ? chip->binary_page_size : chip->page_size;
}

const char *chip_name_by_status(uint8_t status)
{
	static const char *const names[] = {
		[1] = "AT45DB011 or 011B", [2] = "AT45DB021 or 021B", [4] = "AT45DB081 or 081B",
		[5] = "AT45DB161 or 161B", [6] = "AT45DB321 or 321B", [7] = "AT45DB642",
	};

	return names[(status & AT45_DENSITY) >> 3];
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
