/*
 * usage: slips IMAGE STEP
 *
 * Inserts a byte, and drops one, at every STEPth offset of the image's written pages, and at
 * every offset of the last page of each run of them. The file keeps its size, which would
 * otherwise give it away. Each result must be noticed or lose no page, and must salvage whole.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/image/load.h"
#include "cli/message.h"
#include "flashio/image.h"
#include "wear/page.h"
#include "wear/wear.h"

enum { SEGMENT_PAGES = 32, AT_VOLUME_ID = 23, AT_SEQUENCE = 27 };

static const uint8_t *sound;
static size_t size, page_size, first, end; /* the last two bound the volume */
static unsigned tried, noticed;

int message_error(const char *format, ...)
{
	(void)format;
	return EXIT_FAILED;
}

void message_warning(const char *format, ...)
{
	(void)format;
}

/* Whether the page there belongs to its segment's header: neither blank nor left over. */
static bool is_written(size_t offset)
{
	uint32_t place = (uint32_t)(offset / page_size);
	const uint8_t *header = sound + (place - place % SEGMENT_PAGES) * page_size;

	return offset >= first && offset < end &&
	       page_syndrome(sound + place * page_size, (uint32_t)page_size, place) ==
		       (place % SEGMENT_PAGES ? page_key(bytes_load(header + AT_VOLUME_ID, 4),
							 bytes_load(header + AT_SEQUENCE, 4))
					      : 0);
}

/* The volume corrects one flipped bit in a page. */
static bool has_every_page(const uint8_t *array)
{
	for (size_t page = first; page < end; page += page_size) {
		int flips = 0;

		if (!memcmp(array + page, sound + page, page_size) || !is_written(page))
			continue;
		for (size_t at = page; at < page + page_size; at++)
			flips += __builtin_popcount(array[at] ^ sound[at]);
		if (flips > 1)
			return false;
	}
	return true;
}

/* As fsck asks before it says "clean". */
static bool passes(const uint8_t *file)
{
	bool doubtful;

	return !load_check("", file, size, &doubtful) && !doubtful;
}

static void judge(const uint8_t *file, const char *what, size_t offset)
{
	struct dump dump = {.name = "", .bytes = file, .size = size};
	struct shape shape = {0};
	bool taken = !load_array(&dump, LOAD_DEVICE, &shape) && passes(file);

	tried++;
	noticed += !taken;
	if (taken && !has_every_page(file))
		errx(EXIT_FAILURE, "a byte %s at %zu went unnoticed", what, offset);
	if (taken)
		return;
	if (load_array(&dump, LOAD_SALVAGE, &shape) || !has_every_page(dump.bytes))
		errx(EXIT_FAILURE, "a byte %s at %zu was not salvaged", what, offset);
	free(dump.owned);
}

static void slip(uint8_t *file, size_t offset)
{
	const uint8_t strays[] = {0, 0xff, '\r', sound[offset], (uint8_t)(offset / 5)};

	memcpy(file, sound, offset);
	file[offset] = strays[offset % sizeof(strays)];
	memcpy(file + offset + 1, sound + offset, size - offset - 1);
	judge(file, "inserted", offset);
	memcpy(file + offset, sound + offset + 1, size - offset - 1);
	file[size - 1] = 0xff;
	judge(file, "dropped", offset);
}

int main(int argc, char **argv)
{
	struct wear_identity volume;
	struct image *image;
	size_t step = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;

	if (!step || image_open(argv[1], true, &image))
		errx(EXIT_FAILURE, "usage: slips IMAGE STEP");
	sound = image_array(image, &size);
	if (wear_identify(sound, size, &volume) || !passes(sound))
		errx(EXIT_FAILURE, "the image is not sound");
	page_size = volume.page_size;
	first = volume.first_page * page_size;
	/* Keeping the size takes a byte off the chip's last page, which the volume then misses. */
	end = MIN(first + volume.pages * page_size, size - page_size);

	uint8_t *file = malloc(size);

	for (size_t offset = 0; file && offset < end; offset++)
		if (is_written(offset) && (offset % step == 0 || !is_written(offset + page_size)))
			slip(file, offset);
	printf("%u slips, %u noticed\n", tried, noticed);
	free(file);
	image_close(image);
	return noticed ? EXIT_SUCCESS : EXIT_FAILURE;
}
