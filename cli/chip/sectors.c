#include "cli/chip/sectors.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "flashio/protect.h"

/* Reads one name and returns what follows it, or NULL. */
static const char *parse_one(const char *text, const struct chip *chip, struct page_range *range)
{
	uint32_t split = protect_span(chip, 0);
	char *rest;

	if (!isdigit((unsigned char)*text))
		return NULL;

	unsigned long sector = strtoul(text, &rest, 10);
	int half = tolower((unsigned char)*rest);

	if (sector >= chip->pages / chip->sector_pages)
		return NULL;
	range->first = (uint32_t)sector * chip->sector_pages;
	range->end = range->first + chip->sector_pages;
	if (sector != 0 || split == chip->sector_pages || (half != 'a' && half != 'b'))
		return rest;
	*(half == 'a' ? &range->end : &range->first) = split;
	return rest + 1;
}

int sectors_parse(const char *command, const char *text, const struct chip *chip,
		  struct page_range *range)
{
	*range = (struct page_range){0, chip->pages};
	if (!text)
		return EXIT_OK;

	const char *rest = parse_one(text, chip, range);

	if (rest && *rest == '-') {
		struct page_range last = {0, 0};

		rest = parse_one(rest + 1, chip, &last);
		range->end = last.end;
	}
	if (rest && !*rest && range->first < range->end)
		return EXIT_OK;
	return message_usage(command, "'%s' is not a sector or a range A-B; the %s has %s", text,
			     chip->name,
			     sectors_describe(chip, (struct page_range){0, chip->pages}).text);
}

struct sector_text sectors_name(const struct chip *chip, uint32_t page)
{
	uint32_t split = protect_span(chip, 0);
	const char *half = page < split ? "a" : "b";
	struct sector_text name;

	if (split == chip->sector_pages || page >= chip->sector_pages)
		half = "";
	snprintf(name.text, sizeof(name.text), "%u%s", page / chip->sector_pages, half);
	return name;
}

static bool is_one(const struct chip *chip, struct page_range range)
{
	return range.end - range.first == protect_span(chip, range.first);
}

static void append(struct sector_text *to, const char *joint, struct sector_text more)
{
	size_t used = strlen(to->text);

	snprintf(to->text + used, sizeof(to->text) - used, "%s%.8s", joint, more.text);
}

static void append_range(struct sector_text *to, const char *joint, const struct chip *chip,
			 struct page_range range)
{
	append(to, joint, sectors_name(chip, range.first));
	if (!is_one(chip, range))
		append(to, "-", sectors_name(chip, range.end - 1));
}

struct sector_text sectors_describe(const struct chip *chip, struct page_range range)
{
	struct sector_text text = {""};

	append_range(&text, is_one(chip, range) ? "sector " : "sectors ", chip, range);
	return text;
}

struct sector_text sectors_list(const struct flash *flash,
				bool (*test)(const struct flash *flash, uint32_t page))
{
	const struct chip *chip = flash->chip;
	struct sector_text list = {""};

	for (uint32_t page = 0; page < chip->pages; page++) {
		struct page_range range = {page, page};

		while (range.end < chip->pages && test(flash, range.end))
			range.end++;
		if (range.end > page)
			append_range(&list, *list.text ? ", " : "", chip, range);
		page = range.end;
	}
	return *list.text ? list : (struct sector_text){"none"};
}
