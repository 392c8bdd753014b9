/*
 * One walk through the file, a page at a time. Only a page that is neither intact nor blank is
 * mended or searched, so what the volume's files hold is never taken for pages.
 *
 * Each trial fits by chance once in 2^32, and a search makes millions. So one recovered page
 * proves nothing. "How displaced pages are found" in docs/dumps.md derives the odds.
 */
#include "cli/image/realign.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* How many pages after one that was found are mended. A log has few torn pages in a row. */
#define MENDS_IN_A_ROW 4
/* Mending a header wherever its magic turns up is slow, and a volume has at most 256. */
#define HEADER_MENDS_MAX 1024
#define SEGMENT_PAGES_MAX 128

enum how { AS_IT_IS, SLIPPED, CONVERTED };

/* A page in the file. */
struct position {
	int64_t offset;
	uint32_t place;
};

struct walk {
	const struct layout *layout;
	uint32_t size, segment_pages;
	struct textmode textmode;
	struct survey *survey;
	uint8_t *array;
	uint32_t *sequences; /* for each page of the array, that of its segment; 0 if not found */
	/* The checksum is linear: a page's key at index i of a segment is that at 0, XOR these. */
	uint32_t stamps[SEGMENT_PAGES_MAX];
	struct header newest; /* of those that have been found */
	uint32_t newest_place;
	struct position next;	 /* where the walk is */
	struct position follows; /* just after the last page that was found */
	struct header segment;	 /* of that page; the sequence number is 0 until there is one */
	bool was_recovered;	 /* that page */
	unsigned conversions;	 /* in a row, up to it */
	unsigned header_mends;
};

static int64_t shift_of(const struct walk *walk, struct position at)
{
	return at.offset - sight_offset_of(walk->layout, at.place);
}

static struct position after(const struct walk *walk, struct position at)
{
	return (struct position){at.offset + walk->layout->stride, at.place + 1};
}

static bool is_header(const struct walk *walk, uint32_t place)
{
	return place % walk->segment_pages == 0;
}

/* Whether a page's key is known: it is a header, or in the segment of the last page found. */
static bool has_key(const struct walk *walk, uint32_t place, uint32_t *key)
{
	*key = is_header(walk, place) ? 0 : sight_key_of(&walk->segment);
	return is_header(walk, place) ||
	       (walk->segment.sequence &&
		place / walk->segment_pages == (walk->follows.place - 1) / walk->segment_pages);
}

static bool is_intact(const struct walk *walk, struct position at)
{
	uint32_t key;

	return has_key(walk, at.place, &key) && sight_key(walk->layout, at.offset, at.place) == key;
}

/* Erased, or filled with zeros. */
static bool is_blank(const struct walk *walk, int64_t offset)
{
	uint8_t buffer[SHAPE_PAGE_MAX];
	const uint8_t *page = sight_bytes(walk->layout, offset, walk->size, buffer);

	return !memcmp(page, page + 1, walk->size - 1);
}

static bool is_in_volume(const struct walk *walk, int64_t place)
{
	const struct wear_identity *volume = &walk->newest.identity;

	return place >= volume->first_page && place < volume->first_page + volume->pages;
}

/* Moved by whole pages, it may be what an earlier filling left there, under another key. */
static bool may_be_stale(const struct walk *walk, struct position at)
{
	const struct layout *layout = walk->layout;
	int64_t distance = at.offset - layout->origin;
	uint32_t here = (uint32_t)(distance / layout->stride);

	return distance % layout->stride == 0 &&
	       sight_key(layout, at.offset, here) ==
		       sight_key(layout, at.offset - layout->stride, here - 1);
}

static void count_recovered(struct walk *walk, struct position at, enum how how,
			    struct position end)
{
	struct survey *survey = walk->survey;
	bool is_ours = walk->segment.identity.volume_id == walk->layout->header.identity.volume_id;
	bool in_a_row = walk->was_recovered && at.place == walk->follows.place &&
			at.offset == walk->follows.offset;

	walk->conversions = how == CONVERTED ? 1 + (in_a_row ? walk->conversions : 0) : 0;
	if (is_ours && in_a_row)
		survey->proved |=
			how == AS_IT_IS ? !may_be_stale(walk, at) : walk->conversions >= 3;
	if (!survey->recovered) {
		survey->offset = how == AS_IT_IS ? at.offset : end.offset - shift_of(walk, end);
		survey->shift = shift_of(walk, end);
	}
	survey->recovered = true;
	survey->displaced |= how == AS_IT_IS;
	survey->converted |= how == CONVERTED;
}

/* Puts a page in the array, unless that has a better one. One that is in its place wins a tie. */
static void put(struct walk *walk, struct position at, const uint8_t *page, uint32_t sequence)
{
	if (at.place >= walk->layout->shape.chip->pages || sequence < walk->sequences[at.place] ||
	    (sequence && sequence == walk->sequences[at.place] && shift_of(walk, at)))
		return;
	memcpy(walk->array + (size_t)at.place * walk->size, page, walk->size);
	walk->sequences[at.place] = sequence;
}

/* Goes on after a page of `walk->segment` that is intact, and took `taken` bytes of the file. */
static bool take(struct walk *walk, struct position at, const uint8_t *page, enum how how,
		 uint32_t taken)
{
	struct position end = after(walk, at);

	end.offset += (int64_t)taken - walk->size;
	if (is_header(walk, at.place) &&
	    !shape_equal(sight_header(page, &walk->segment), walk->layout->shape))
		walk->segment.sequence = 0;
	if (is_header(walk, at.place) && walk->segment.sequence >= walk->newest.sequence &&
	    at.place < walk->layout->shape.chip->pages) {
		walk->newest = walk->segment;
		walk->newest_place = at.place;
	}

	bool recovered = walk->segment.sequence && (how != AS_IT_IS || shift_of(walk, at));

	if (recovered)
		count_recovered(walk, at, how, end);
	walk->was_recovered = recovered;
	put(walk, at, page, walk->segment.sequence);
	walk->next = walk->follows = end;
	return true;
}

static bool take_as_it_is(struct walk *walk, struct position at)
{
	uint8_t buffer[SHAPE_PAGE_MAX];

	return take(walk, at, sight_bytes(walk->layout, at.offset, sizeof(buffer), buffer),
		    AS_IT_IS, walk->size);
}

/* Whether a later page of the segment shows that no byte was gained or lost at `at`. */
static bool stays_in_step(const struct walk *walk, struct position at)
{
	for (at = after(walk, at); !is_header(walk, at.place); at = after(walk, at))
		if (is_intact(walk, at))
			return true;
	return false;
}

/* Tries the ways in which a file gets spoilt, and goes on if one explains the page at `at`. */
static bool mend(struct walk *walk, struct position at, uint32_t key)
{
	struct sought_page sought = {at.offset, walk->size, at.place, key};
	uint32_t error = sight_key(walk->layout, at.offset, at.place) ^ key;
	uint8_t page[SHAPE_PAGE_MAX] = {0};

	/* A page with no error would fit the first guess. The volume corrects one flipped bit. */
	if (!error || page_find_flip(walk->size, error) >= 0)
		return false;

	uint32_t taken = mend_line_ends(&walk->textmode, walk->layout, sought, page);
	enum how how = taken ? CONVERTED : SLIPPED;

	if (!taken && !stays_in_step(walk, at))
		taken = mend_slip(walk->layout, sought, page);
	if (!taken || !page_is_plausible(page, walk->size) ||
	    (is_header(walk, at.place) && !sight_header(page, &(struct header){0}).chip))
		return false;
	return take(walk, at, page, how, taken);
}

/* The number that a page at `offset` would have, if nothing has moved since the walk's last. */
static int64_t place_near(const struct walk *walk, int64_t offset)
{
	return walk->next.place + (offset - walk->next.offset) / walk->layout->stride;
}

static bool find_header(struct walk *walk, int64_t offset, const uint8_t *page)
{
	const struct layout *layout = walk->layout;
	struct position at = {.offset = offset};
	struct header header;

	if (bytes_load(page + PAGE_HEAD_SIZE, sizeof(uint32_t)) != HEADER_MAGIC)
		return false;
	if (!shape_equal(sight_header(page, &header), layout->shape) ||
	    !sight_header_place(page, layout->shape, &at.place)) {
		/* Line ends in pages that nothing could mend have moved it, and spoilt it too. */
		at.place = (uint32_t)(place_near(walk, offset) + walk->segment_pages / 2);
		at.place -= at.place % walk->segment_pages;
		return walk->survey->converted && walk->header_mends++ < HEADER_MENDS_MAX &&
		       mend(walk, at, 0);
	}
	/* The other sectors may hold a copy of the volume, and its free segments an older one. */
	if (!layout->shift && !is_in_volume(walk, place_near(walk, offset)) &&
	    llabs((int64_t)at.place - place_near(walk, offset)) >= layout->shape.chip->sector_pages)
		return false;
	if (header.identity.volume_id != layout->header.identity.volume_id &&
	    header.sequence <= layout->header.sequence && shift_of(walk, at))
		return false;
	return take_as_it_is(walk, at);
}

/* Looks at `offset` for any later page of `segment`, which begins with the page `first`. */
static bool find_page(struct walk *walk, int64_t offset, const struct header *segment,
		      uint32_t first)
{
	uint32_t key = sight_key_of(segment), stamp = sight_key(walk->layout, offset, first) ^ key;
	struct position at = {offset, first + 1};

	while (!is_header(walk, at.place) && walk->stamps[at.place - first] != stamp)
		at.place++;
	if (is_header(walk, at.place))
		return false;

	/* So many trials fit by chance now and then. It must be expected, or the next must agree.
	 */
	struct position second = after(walk, at);
	bool is_close =
		at.place - walk->follows.place < 2 || offset <= after(walk, walk->follows).offset;
	bool is_expected = segment == &walk->segment
				   ? is_close
				   : first / walk->segment_pages == walk->newest.next;

	if (!is_expected && !walk->survey->proved &&
	    (sight_key(walk->layout, second.offset, second.place) != key ||
	     may_be_stale(walk, second)))
		return false;
	walk->segment = *segment;
	return take_as_it_is(walk, at);
}

/* Goes on from any page that begins at `offset`. */
static bool find(struct walk *walk, int64_t offset)
{
	uint8_t buffer[SHAPE_PAGE_MAX];
	const uint8_t *page = sight_bytes(walk->layout, offset, sizeof(buffer), buffer);
	uint32_t pages = walk->segment_pages;
	int64_t here = place_near(walk, offset), last = (int64_t)walk->follows.place - 1;

	if (!page_is_plausible(page, walk->size))
		return false;
	if (find_header(walk, offset, page))
		return true;
	if (walk->segment.sequence && here < last + 2 * (int64_t)pages &&
	    find_page(walk, offset, &walk->segment, (uint32_t)(last - last % pages)))
		return true;
	if (!is_in_volume(walk, here))
		return false;

	/* The very newest segment may have lost its header. */
	struct header lost = walk->newest;

	lost.sequence++;
	return find_page(walk, offset, &lost, (uint32_t)(here - here % pages));
}

/*
 * Looks for a page that begins in the broken one. It can share no more than a few bytes with a
 * page that is sound, and those only by coincidence.
 */
static bool search(struct walk *walk)
{
	struct position next = after(walk, walk->next);
	int64_t padding = walk->layout->stride - walk->size, slack = PAGE_CRC_SIZE;
	int64_t end = next.offset - padding - slack;

	if (is_intact(walk, next) || is_blank(walk, next.offset) ||
	    sight_is_paired(walk->layout, next.offset, next.place))
		end = next.offset - walk->size + slack;
	for (int64_t offset = walk->next.offset - padding - slack; offset <= end; offset++)
		if (find(walk, offset))
			return true;
	return false;
}

/* Returns whether it has found a page, and gone on after it. */
static bool step(struct walk *walk)
{
	struct position at = walk->next;
	uint32_t key;

	if (is_blank(walk, at.offset))
		return false;
	if (is_intact(walk, at))
		return take_as_it_is(walk, at);
	if (find(walk, at.offset))
		return true;
	if (sight_is_paired(walk->layout, at.offset, at.place))
		return false;
	if (is_in_volume(walk, at.place) && has_key(walk, at.place, &key) &&
	    (is_header(walk, at.place) || at.place - walk->follows.place < MENDS_IN_A_ROW) &&
	    mend(walk, at, key))
		return true;
	if (at.offset + walk->size >= (int64_t)walk->layout->size && is_in_volume(walk, at.place))
		walk->survey->complete = false;
	return search(walk);
}

static void walk_through(struct walk *walk)
{
	const struct layout *layout = walk->layout;
	uint8_t page[SHAPE_PAGE_MAX];

	*walk->survey = (struct survey){.complete = true};
	walk->segment.sequence = 0;
	for (walk->next = (struct position){layout->origin, 0};
	     walk->next.offset < (int64_t)layout->size;) {
		if (step(walk))
			continue;
		put(walk, walk->next, sight_bytes(layout, walk->next.offset, walk->size, page), 0);
		walk->next = after(walk, walk->next);
	}
}

static bool is_complete(const struct walk *walk)
{
	const uint8_t *page = walk->array + (size_t)walk->newest_place * walk->size;
	uint32_t head = 0, pages = walk->layout->shape.chip->pages;
	struct header newest;

	if (header_decode(page, walk->size, &newest))
		return false;
	for (uint32_t place = 0; place < pages; place++) {
		uint32_t segment = place / walk->segment_pages;

		if (walk->sequences[place] == newest.sequence)
			head = page_head(walk->array + (size_t)place * walk->size);
		if (is_header(walk, place) && newest.map[segment / 8] >> segment % 8 & 1 &&
		    sight_offset_of(walk->layout, place) >= (int64_t)walk->layout->size)
			return false;
	}
	return head & PAGE_COMMIT || (head & PAGE_OWN && head & PAGE_AFTER_COMMIT);
}

bool realign(const struct layout *layout, struct textmode textmode, uint8_t *array,
	     struct survey *survey)
{
	static const uint8_t zeros[SHAPE_PAGE_MAX];
	struct walk walk = {
		.layout = layout,
		.size = layout->shape.page_size,
		.segment_pages = geometry_segment_pages(layout->shape.chip),
		.textmode = textmode,
		.survey = survey,
		.array = array,
		.sequences = calloc(layout->shape.chip->pages, sizeof(*walk.sequences)),
		.newest = layout->header,
	};

	if (!walk.sequences)
		return false;
	for (uint32_t i = 0; i < walk.segment_pages; i++)
		walk.stamps[i] =
			page_syndrome(zeros, walk.size, i) ^ page_syndrome(zeros, walk.size, 0);
	memset(array, 0xff, shape_size(layout->shape));
	walk_through(&walk);
	/* Only now is it known which sequence number a lost header would have had. */
	if (walk.newest.sequence > layout->header.sequence && !survey->converted)
		walk_through(&walk);
	survey->complete = survey->complete && is_complete(&walk);
	free(walk.sequences);
	return true;
}
