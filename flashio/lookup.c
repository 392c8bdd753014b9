/* Finding a part from what a person gives: its name, or a file. Firmware needs neither. */
#include <stdbool.h>
#include <string.h>

#include "flashio/at45.h"
#include "flashio/chip.h"

static int upper_case(char letter)
{
	return letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter;
}

/* Each AT25PE part, and the E part whose ID it has. */
static const struct at25pe {
	char name[sizeof(((struct chip *)0)->name)];
	const char *twin;
} at25pes[] = {
	{"AT25PE20", "AT45DB021E"},
	{"AT25PE40", "AT45DB041E"},
	{"AT25PE80", "AT45DB081E"},
	{"AT25PE16", "AT45DB161E"},
};

#define AT25PE_COUNT (sizeof(at25pes) / sizeof(at25pes[0]))

/* Whether `code` is that name, perhaps the letter `variant`, and perhaps an ordering suffix. */
static bool is_code_of(const char *code, const char *name, char variant)
{
	for (; *name; name++)
		if (upper_case(*code++) != *name)
			return false;
	if (variant && upper_case(*code) == variant)
		code++;
	return *code == '\0' || *code == '-';
}

static const struct at25pe *at25pe_by_name(const char *name)
{
	for (size_t i = 0; i < AT25PE_COUNT; i++)
		if (is_code_of(name, at25pes[i].name, 0))
			return &at25pes[i];
	return NULL;
}

const struct chip *chip_by_name(const char *name)
{
	const struct at25pe *at25pe = at25pe_by_name(name);
	const struct chip *chip;

	/* The AT45DB041B answers as the original does, and is driven as one. */
	for (size_t i = 0; (chip = chip_at(i)); i++)
		if (is_code_of(at25pe ? at25pe->twin : name, chip->name,
			       chip->series == CHIP_AT45_ORIGINAL ? 'B' : 0))
			return chip;
	return NULL;
}

bool chip_describe_at25pe(const struct chip *twin, struct chip *at25pe)
{
	/* They are known only from excerpts, as this part is, and get its cautious figures. */
	const struct chip *cautious =
		chip_by_name(twin->page_size > 264 ? "AT45DB161E" : "AT45DB021E");

	for (size_t i = 0; i < AT25PE_COUNT; i++) {
		if (strcmp(at25pes[i].twin, twin->name) != 0)
			continue;
		*at25pe = *twin;
		memcpy(at25pe->name, at25pes[i].name, sizeof(at25pe->name));
		at25pe->wake_us = cautious->wake_us;
		at25pe->rewrite_limit = cautious->rewrite_limit;
		at25pe->max_hz = cautious->max_hz;
		at25pe->times = cautious->times;
		return true;
	}
	return false;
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
	bool binary = at25pe_by_name(name) || has_mark(suffix, "SL954") ||
		      has_mark(suffix, "SL955") ||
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
