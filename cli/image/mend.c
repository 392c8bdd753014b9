/*
 * A conversion cannot simply be reversed, since a line end may have been there before it.
 * But text keeps to one style, and other data has few bytes that look like line ends. So each
 * style is tried with a few exceptions, and the checksum picks the guess that is right.
 */
#include "cli/image/mend.h"

#include <string.h>
#include <zlib.h>

/* Losing CRs leaves a CR LF only where there were two CRs: in under one line of this many. */
#define LINES_PER_DOUBLE_CR 1024
/* The more guesses, the likelier that one fits by chance. So many line ends get fewer. */
#define ENDS_FOR_EVERY_CHOICE 10
#define ENDS_FOR_PAIRS 200
/* About a second's worth. */
#define SLOW_GUESSES_IN_A_FILE 300000

/* Which of the line ends in a page a conversion has made. */
enum style { NONE_OF_THEM, ALL_OF_THEM, HALF_OF_EACH_CR_LF, STYLES };

struct trial {
	struct textmode *file;
	struct sought_page sought;
	const uint8_t *bytes; /* of the file: twice the page, and one more */

	/* The guess. */
	const char *before, *after; /* a line end, and what the conversion makes of it */
	enum style style;
	bool excepted[SHAPE_PAGE_MAX]; /* for each line end in turn */

	/* What it gives. */
	uint8_t page[SHAPE_PAGE_MAX];
	uint32_t taken;
	uint32_t ends;
};

struct textmode textmode_start(const uint8_t *bytes, size_t size)
{
	const uint8_t *end = bytes + size;
	size_t lfs = 0, with_cr = 0;

	for (const uint8_t *at = bytes; (at = memchr(at, '\n', (size_t)(end - at))); at++) {
		lfs++;
		with_cr += at > bytes && at[-1] == '\r';
	}
	return (struct textmode){
		.lfs = lfs,
		.may_have_gained_crs = lfs && with_cr == lfs,
		.may_have_lost_crs = lfs && with_cr <= lfs / LINES_PER_DOUBLE_CR,
		.lacks_cr = !memchr(bytes, '\r', size),
		.slow_guesses_left = SLOW_GUESSES_IN_A_FILE,
	};
}

/* Whether the guess has the conversion make the page's next line end, which is at `at`. */
static bool was_made(struct trial *trial, const uint8_t *at, bool after_cr)
{
	bool made = trial->style == ALL_OF_THEM;

	if (trial->style == HALF_OF_EACH_CR_LF)
		made = *at == '\r' ? after_cr : !after_cr && at[1] == '\n';
	return made != trial->excepted[trial->ends++];
}

static bool fits(struct trial *trial)
{
	const uint8_t *after = (const uint8_t *)trial->after;
	const uint8_t *at = trial->bytes;
	uint8_t *page = trial->page;
	uint32_t size = trial->sought.size, filled = 0;

	trial->ends = 0;
	while (filled < size) {
		bool is_end = at[0] == after[0] && (!after[1] || at[1] == after[1]);

		if (is_end && was_made(trial, at, filled && page[filled - 1] == '\r')) {
			for (const char *byte = trial->before; *byte && filled < size; byte++)
				page[filled++] = (uint8_t)*byte;
			at += strlen(trial->after);
		} else {
			page[filled++] = *at++;
		}
	}
	trial->taken = (uint32_t)(at - trial->bytes);
	return page_syndrome(page, size, trial->sought.place) == trial->sought.key;
}

/* Tries each choice of `count` more exceptions among the first `ends` line ends. */
static bool fits_with(struct trial *trial, uint32_t count, uint32_t ends)
{
	if (!count)
		return fits(trial);
	for (uint32_t end = count - 1; end < ends; end++) {
		trial->excepted[end] = true;
		if (fits_with(trial, count - 1, end))
			return true;
		trial->excepted[end] = false;
	}
	return false;
}

/* Whether to try `count` exceptions among `ends` line ends. */
static bool can_afford(struct textmode *file, uint32_t count, uint32_t ends)
{
	uint32_t guesses = 1;

	if (count <= 1)
		return true;
	if (count > ends / 2 || ends > (count == 2 ? ENDS_FOR_PAIRS : ENDS_FOR_EVERY_CHOICE))
		return false;
	for (uint32_t chosen = 0; chosen < count; chosen++)
		guesses = guesses * (ends - chosen) / (chosen + 1);
	if (guesses > file->slow_guesses_left)
		return false;
	file->slow_guesses_left -= guesses;
	return true;
}

static bool undo(struct trial *trial, const char *before, const char *after)
{
	/* Only a conversion of one byte to another leaves half of a CR LF as it was. */
	enum style styles = strlen(before) == strlen(after) ? STYLES : HALF_OF_EACH_CR_LF;
	uint32_t ends[STYLES] = {0};

	trial->before = before;
	trial->after = after;
	for (uint32_t count = 0; count <= ENDS_FOR_EVERY_CHOICE / 2; count++) {
		for (trial->style = 0; trial->style < styles; trial->style++) {
			if (can_afford(trial->file, count, ends[trial->style]) &&
			    fits_with(trial, count, ends[trial->style]))
				return true;
			if (!count)
				ends[trial->style] = trial->ends;
		}
	}
	return false;
}

uint32_t mend_line_ends(struct textmode *file, const struct layout *layout,
			struct sought_page sought, uint8_t *page)
{
	uint8_t buffer[2 * SHAPE_PAGE_MAX + 1];
	struct trial trial = {.file = file,
			      .sought = sought,
			      .bytes = sight_bytes(layout, sought.offset, sizeof(buffer), buffer)};

	if ((file->may_have_gained_crs && undo(&trial, "\n", "\r\n")) ||
	    (!file->lfs && undo(&trial, "\n", "\r")) ||
	    (file->lacks_cr && undo(&trial, "\r", "\n")) ||
	    (file->may_have_lost_crs && undo(&trial, "\r\n", "\n"))) {
		memcpy(page, trial.page, sought.size);
		return trial.taken;
	}
	return 0;
}

/*
 * `page` holds the file's bytes moved by one. They are put back one at a time, so that the slip
 * lies at each position in turn, until changing that byte by no more than `most` makes it intact.
 */
static bool find_slip(const uint8_t *bytes, struct sought_page sought, uint32_t most, uint8_t *page)
{
	uint32_t error = page_syndrome(page, sought.size, sought.place) ^ sought.key;
	uint32_t change = sight_correction(error, sought.size, 0), at = 0;

	for (; change > most && at + 1 < sought.size; at++) {
		change ^= page[at] ^ bytes[at];
		change = (uint32_t)get_crc_table()[change & UINT8_MAX] ^ change >> 8;
		page[at] = bytes[at];
	}
	page[at] ^= (uint8_t)change;
	return change <= most;
}

uint32_t mend_slip(const struct layout *layout, struct sought_page sought, uint8_t *page)
{
	uint8_t buffer[SHAPE_PAGE_MAX + 1];
	const uint8_t *bytes = sight_bytes(layout, sought.offset, sizeof(buffer), buffer);

	memcpy(page, bytes + 1, sought.size);
	if (find_slip(bytes, sought, 0, page))
		return sought.size + 1;
	memcpy(page + 1, bytes, sought.size - 1);
	return find_slip(bytes, sought, UINT8_MAX, page) ? sought.size - 1 : 0;
}
