#include "cli/chip/wanted.h"

#include <stdlib.h>
#include <string.h>

#include "cli/cause.h"
#include "cli/image/load.h"
#include "cli/input.h"
#include "cli/message.h"
#include "flashio/image.h"
#include "wear/wear.h"

int wanted_read(struct wanted *wanted)
{
	struct dump *file = &wanted->file;
	int status = input_read(file->name, IMAGE_SIZE_MAX, &wanted->input, &file->size);

	file->bytes = wanted->input;
	file->tracks_gaps = wanted->merge;
	return cause_note(CAUSE_BAD_INPUT, status);
}

/* Old bytes in a volume's blank pages would damage it, so a volume never has gaps. */
static void close_gaps_in_volume(struct dump *file)
{
	struct wear_identity volume;

	if (!file->gaps || wear_identify(file->bytes, file->size, &volume))
		return;

	uint64_t start = (uint64_t)volume.first_page * volume.page_size;
	uint64_t size = (uint64_t)volume.pages * volume.page_size;

	if (start + size <= file->size)
		memset(file->gaps + start, 0, (size_t)size);
}

int wanted_place(struct wanted *wanted, const char *command, const struct flash *flash)
{
	struct shape shape = {flash->chip, flash->page_size};
	enum load_purpose purpose = wanted->raw ? LOAD_RAW : LOAD_RESTORE;
	struct page_range *range = &wanted->range;
	int status = sectors_parse(command, wanted->sectors, shape.chip, range);

	if (status)
		return status;
	wanted->page_size = shape.page_size;
	if (wanted->sectors)
		status = load_part(&wanted->file, purpose, shape, range->first * shape.page_size,
				   range->end * shape.page_size);
	else
		status = load_array(&wanted->file, purpose, &shape);
	if (!status)
		close_gaps_in_volume(&wanted->file);
	return cause_note(CAUSE_BAD_INPUT, status);
}

const uint8_t *wanted_page(const struct wanted *wanted, uint32_t page)
{
	return wanted->file.bytes + page * wanted->page_size;
}

bool wanted_touches(const struct wanted *wanted, struct page_range pages)
{
	const uint8_t *gaps = wanted->file.gaps;

	return !gaps || memchr(gaps + pages.first * wanted->page_size, 0,
			       (pages.end - pages.first) * wanted->page_size);
}

/* A file with gaps has been decoded or moved, so the bytes are the dump's own. */
void wanted_fill_gaps(struct wanted *wanted, uint32_t page, const uint8_t *held)
{
	struct dump *file = &wanted->file;
	size_t start = page * wanted->page_size;

	for (size_t i = 0; file->gaps && i < wanted->page_size; i++)
		if (file->gaps[start + i])
			file->owned[start + i] = held[i];
}

void wanted_free(struct wanted *wanted)
{
	free(wanted->file.gaps);
	free(wanted->file.owned);
	free(wanted->input);
}
