/*
 * A stray or missing byte breaks one page and displaces those after it. If that page is
 * the last of the log, nothing follows to give it away, and it would pass for one that
 * a cut has torn. So broken pages are also tried with one byte less, and with one more.
 */
#include "cli/image/realign.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "wear/page.h"

/* Mending is slow, and a log never has many torn pages in a row. */
#define TRIES_IN_A_ROW 4

/* A page that is not intact, with the byte after it. */
struct suspect {
	uint8_t bytes[SHAPE_PAGE_MAX + 1];
	uint32_t size;
	uint32_t place;
	uint32_t key;
};

struct walk {
	const struct layout *layout;
	const struct sighting *sightings;
	struct survey *survey;
	struct textmode textmode;
	int64_t shift;
	bool any_in_place;
	uint32_t key;	/* of the segment, from its last page that was found */
	unsigned tries; /* left with that key */
};

static uint32_t error_of(const struct suspect *suspect, const uint8_t *page)
{
	return page_syndrome(page, suspect->size, suspect->place) ^ suspect->key;
}

static bool mend_stray_byte(const struct suspect *suspect, uint8_t *page)
{
	memcpy(page, suspect->bytes + 1, suspect->size);
	for (uint32_t at = 0; at < suspect->size; at++) {
		if (!error_of(suspect, page))
			return true;
		page[at] = suspect->bytes[at];
	}
	return false;
}

/* The checksum is linear, so the effects of a byte's 8 bits give those of its 256 values. */
static bool solve_byte(const struct suspect *suspect, uint8_t *page, uint32_t at)
{
	uint32_t errors[256];

	page[at] = 0;
	errors[0] = error_of(suspect, page);
	for (unsigned bit = 1; bit < 256; bit *= 2) {
		page[at] = (uint8_t)bit;

		uint32_t effect = error_of(suspect, page) ^ errors[0];

		for (unsigned value = 0; value < bit; value++)
			errors[bit + value] = errors[value] ^ effect;
	}
	for (unsigned value = 0; value < 256; value++) {
		if (!errors[value]) {
			page[at] = (uint8_t)value;
			return true;
		}
	}
	return false;
}

static bool mend_missing_byte(const struct suspect *suspect, uint8_t *page)
{
	for (uint32_t at = 1; at < suspect->size; at++)
		page[at] = suspect->bytes[at - 1];
	for (uint32_t at = 0; at < suspect->size; at++) {
		if (solve_byte(suspect, page, at))
			return true;
		page[at] = suspect->bytes[at];
	}
	return false;
}

static int64_t shift_of(const struct walk *walk, uint32_t place)
{
	return walk->sightings[place].offset - sight_offset_of(walk->layout, place);
}

/* Whether the next page of the segment that was found shows that nothing slipped at `place`. */
static bool stays_in_step(const struct walk *walk, uint32_t place)
{
	while (++place % shape_segment_pages(walk->layout->shape))
		if (walk->sightings[place].sequence)
			return shift_of(walk, place) == walk->shift;
	return false;
}

/* Call it before counting the page. */
static void note_first(struct walk *walk, int64_t offset, int64_t shift)
{
	struct survey *survey = walk->survey;

	if (survey->displaced || survey->slipped)
		return;
	survey->offset = offset;
	survey->shift = shift;
	survey->from_the_start = !walk->any_in_place;
}

static bool mend_text(struct walk *walk, const struct suspect *suspect, uint8_t *page)
{
	struct sought_page sought = {sight_offset_of(walk->layout, suspect->place) + walk->shift,
				     suspect->size, suspect->place, suspect->key};
	uint32_t taken = textmode_mend(&walk->textmode, walk->layout, sought, page);

	if (!taken)
		return false;
	walk->survey->converted++;
	walk->shift += (int64_t)taken - suspect->size;
	return true;
}

/* Tries the ways in which a file gets spoilt, and fills `page` if one explains it. */
static bool mend(struct walk *walk, const struct suspect *suspect, uint8_t *page)
{
	struct survey *survey = walk->survey;
	uint32_t error = error_of(suspect, suspect->bytes);
	int slip = 0;

	/* The volume corrects a flipped bit by itself. */
	if (page_find_flip(suspect->size, error) >= 0)
		return false;
	if (mend_text(walk, suspect, page))
		return true;
	if (stays_in_step(walk, suspect->place))
		return false;
	if (mend_stray_byte(suspect, page))
		slip = 1;
	else if (mend_missing_byte(suspect, page))
		slip = -1;
	else
		return false;
	note_first(walk, sight_offset_of(walk->layout, suspect->place + 1) + walk->shift, slip);
	survey->slipped++;
	walk->shift += slip;
	return true;
}

/* What an earlier filling of the segment left is intact too, under the key of its neighbours. */
static bool is_stale(const struct walk *walk, const struct suspect *suspect, int64_t offset)
{
	uint32_t key = page_syndrome(suspect->bytes, suspect->size, suspect->place);
	uint8_t other[SHAPE_PAGE_MAX];

	for (int step = -1; step <= 1; step += 2) {
		sight_copy(walk->layout, offset + step * (int64_t)walk->layout->stride,
			   suspect->size, other);
		if (page_syndrome(other, suspect->size, suspect->place + (uint32_t)step) == key)
			return true;
	}
	return false;
}

static bool is_suspect(const struct walk *walk, const struct suspect *suspect, int64_t offset)
{
	const struct sight_header *volume = &walk->layout->newest;
	const uint8_t *bytes = suspect->bytes;

	return suspect->place - volume->first_page < volume->pages &&
	       (bytes[0] != 0xff || memcmp(bytes, bytes + 1, suspect->size - 1) != 0) &&
	       !is_stale(walk, suspect, offset);
}

/* The segment's later pages can be tried with its key. */
static void follow(struct walk *walk, uint32_t key)
{
	walk->key = key;
	walk->tries = TRIES_IN_A_ROW;
}

static void take_unsighted(struct walk *walk, uint32_t place, uint8_t *page)
{
	const struct layout *layout = walk->layout;
	bool is_header = place % shape_segment_pages(layout->shape) == 0;
	bool has_key = is_header || walk->tries;
	int64_t offset = sight_offset_of(layout, place) + walk->shift;
	struct suspect suspect = {
		.size = layout->shape.page_size, .place = place, .key = is_header ? 0 : walk->key};

	walk->tries = is_header || !walk->tries ? 0 : walk->tries - 1;
	sight_copy(layout, offset, suspect.size + 1, suspect.bytes);
	if (!is_header && has_key && !error_of(&suspect, suspect.bytes)) {
		/* It was not sighted because its header had to be mended. */
		follow(walk, walk->key);
	} else if (is_suspect(walk, &suspect, offset)) {
		walk->survey->sound_bytes = MIN(walk->survey->sound_bytes, offset);
		if (has_key && mend(walk, &suspect, page)) {
			follow(walk, is_header ? sight_key_in(page) : walk->key);
			return;
		}
		walk->survey->broken++;
		if (offset + suspect.size >= (int64_t)layout->size)
			walk->survey->complete = false;
	}
	memcpy(page, suspect.bytes, suspect.size);
}

static void take_sighted(struct walk *walk, uint32_t place, uint8_t *page)
{
	const struct layout *layout = walk->layout;
	int64_t offset = walk->sightings[place].offset;

	sight_copy(layout, offset, layout->shape.page_size, page);
	/* A CR before a page's first byte breaks no page. */
	if (page[0] == '\n' && walk->textmode.may_have_gained_crs &&
	    shift_of(walk, place) == walk->shift + 1)
		walk->survey->converted++;
	else
		walk->survey->intact++;
	walk->shift = shift_of(walk, place);
	if (walk->shift) {
		note_first(walk, offset, walk->shift);
		walk->survey->displaced++;
	}
	walk->any_in_place |= !walk->shift;
	follow(walk, walk->sightings[place].key);
	walk->survey->with_lf += memchr(page + 1, '\n', layout->shape.page_size - 1) != NULL;
}

static bool is_complete(const struct layout *layout, const struct sighting *sightings)
{
	uint32_t segment_pages = shape_segment_pages(layout->shape);
	uint8_t head[PAGE_HEAD_SIZE] = {0};

	for (uint32_t place = 0; place < layout->shape.chip->pages; place++) {
		const struct sighting *sighting = &sightings[place];

		if (sighting->sequence == layout->newest.sequence)
			sight_copy(layout, sighting->offset, sizeof(head), head);
		if (place % segment_pages == 0 && !sighting->sequence &&
		    sight_is_in_use(layout, place / segment_pages))
			return false;
	}
	return page_head(head) & PAGE_COMMIT;
}

bool realign(const struct layout *layout, struct textmode textmode, uint8_t *array,
	     struct survey *survey)
{
	struct sighting *sightings = sight_pages(layout);
	struct walk walk = {
		.layout = layout, .sightings = sightings, .survey = survey, .textmode = textmode};

	if (!sightings)
		return false;
	*survey = (struct survey){.sound_bytes = (int64_t)layout->size,
				  .complete = is_complete(layout, sightings)};
	for (uint32_t place = 0; place < layout->shape.chip->pages; place++) {
		uint8_t *page = array + place * layout->shape.page_size;

		if (sightings[place].sequence)
			take_sighted(&walk, place, page);
		else
			take_unsighted(&walk, place, page);
	}
	free(sightings);
	return true;
}
