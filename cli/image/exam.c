#include "cli/image/exam.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/image/foreign.h"
#include "cli/message.h"

/* Records whose addresses are out by less than this have lost or gained bytes. */
#define SMALLEST_BASE 256
/* In bytes that are not text, this many line ends are never all CR LF by chance. */
#define TELLING_LINE_ENDS 4
/* And where there are this many broken pages, and bytes outside ASCII, CR and LF both occur. */
#define TELLING_PAGES 8
#define TELLING_HIGH_BYTES 2048

PRINTF_LIKE(2) static bool conclude(struct exam *exam, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(exam->problem, sizeof(exam->problem), format, arguments);
	va_end(arguments);
	return true;
}

/* Returns false if out of memory. */
static bool find_volume(const struct dump *dump, struct exam *exam)
{
	struct layout *layout = &exam->layout;

	*exam = (struct exam){.layout = {.bytes = dump->bytes,
					 .size = dump->size,
					 .origin = -(int64_t)dump->address}};
	/* An archive or a filesystem may have an image inside. */
	exam->has_volume = sight_layout(layout) && (layout->anchored || dump->addressed ||
						    !foreign_file(dump->bytes, dump->size).what);
	if (!exam->has_volume)
		return true;
	if (dump->addressed && !layout->anchored &&
	    llabs(layout->first_origin - layout->origin) >= SMALLEST_BASE) {
		layout->origin = layout->first_origin;
		sight_layout(layout);
	}
	exam->array = malloc(shape_size(layout->shape));
	return exam->array && realign(layout, exam->array, &exam->survey);
}

struct line_ends {
	size_t dos;  /* CR LF */
	size_t bare; /* LF alone */
};

static struct line_ends count_line_ends(const struct dump *dump)
{
	const uint8_t *end = dump->bytes + dump->size;
	struct line_ends ends = {0};

	for (const uint8_t *at = dump->bytes; (at = memchr(at, '\n', (size_t)(end - at))); at++)
		++*(at > dump->bytes && at[-1] == '\r' ? &ends.dos : &ends.bare);
	return ends;
}

/*
 * For a file whose line ends are all of one kind: whether giving it the other kind makes a
 * page with one intact. If that makes for more intact pages in all, it replaces `exam`.
 */
static bool undo_text_mode(const struct dump *dump, struct line_ends ends, struct exam *exam)
{
	uint8_t *bytes = malloc(dump->size + ends.bare);
	struct dump undone = {
		.bytes = bytes, .addressed = dump->addressed, .address = dump->address};
	struct exam second = {0};

	for (size_t i = 0; bytes && i < dump->size; i++) {
		if (dump->bytes[i] == '\n' && ends.dos)
			undone.size--;
		else if (dump->bytes[i] == '\n')
			bytes[undone.size++] = '\r';
		bytes[undone.size++] = dump->bytes[i];
	}

	bool found = bytes && find_volume(&undone, &second) && second.survey.with_lf;

	free(bytes);
	if (found && second.survey.intact > exam->survey.intact) {
		free(exam->array);
		*exam = second;
		exam->layout.bytes = NULL;
	} else {
		free(second.array);
	}
	return found;
}

/* Where most pages hold both a CR and an LF, no page can show that one became the other. */
static bool lacks_a_line_end(const struct dump *dump)
{
	size_t high = 0;

	if (memchr(dump->bytes, '\r', dump->size) && memchr(dump->bytes, '\n', dump->size))
		return false;
	for (size_t i = 0; i < dump->size; i++)
		high += dump->bytes[i] >= 0x80 && dump->bytes[i] != 0xff;
	return high >= TELLING_HIGH_BYTES;
}

static bool has_changed_line_ends(const struct dump *dump, struct exam *exam)
{
	const struct survey *survey = &exam->survey;
	struct sight_header header;

	if (exam->has_volume && !survey->displaced && !survey->slipped && !survey->broken)
		return survey->swapped;

	struct line_ends ends = count_line_ends(dump);
	/* Most small volumes have no CR LF, so that alone is not worth a trial. */
	bool may_have_lost_crs = !ends.dos && ends.bare && (!exam->has_volume || survey->broken);

	if ((may_have_lost_crs || (ends.dos && !ends.bare)) && undo_text_mode(dump, ends, exam))
		return true;
	/* The trial can fail, as some LFs never had a CR. But one gap breaks only its own pages. */
	if (may_have_lost_crs && exam->has_volume && survey->shift < 0 &&
	    survey->broken >= TELLING_PAGES - survey->shift / exam->layout.shape.page_size)
		return true;
	if (exam->has_volume)
		return survey->swapped ||
		       (survey->broken >= TELLING_PAGES && lacks_a_line_end(dump));
	if (dump->addressed || foreign_file(dump->bytes, dump->size).what)
		return false;
	if (sight_next_header(&exam->layout, 0, &header) && lacks_a_line_end(dump))
		return true;
	return ends.dos >= TELLING_LINE_ENDS && !ends.bare && !shape_by_size(dump->size).chip;
}

static bool is_utf16(const struct dump *dump, struct exam *exam)
{
	if (dump->size < 2 || dump->addressed || shape_by_size(dump->size).chip ||
	    (memcmp(dump->bytes, "\xff\xfe", 2) != 0 && memcmp(dump->bytes, "\xfe\xff", 2) != 0))
		return false;
	return conclude(exam,
			"was saved as UTF-16 text, as by '>' in PowerShell, which loses data; "
			"dump the chip again, straight to a file");
}

/* Blank flash has become the letter U+00FF, or the replacement character. */
static bool is_utf8(const struct dump *dump, struct exam *exam)
{
	static const char *const runs[] = {"\xc3\xbf\xc3\xbf\xc3\xbf\xc3\xbf",
					   "\xef\xbf\xbd\xef\xbf\xbd\xef\xbf\xbd"};

	if (memchr(dump->bytes, 0xff, dump->size))
		return false;
	for (size_t i = 0; i < sizeof(runs) / sizeof(*runs); i++)
		if (memmem(dump->bytes, dump->size, runs[i], strlen(runs[i])))
			return conclude(exam, "was saved as UTF-8 text, which has changed its "
					      "bytes; copy it again as binary");
	return false;
}

/* No header is intact, but one lies where pages of the binary size would put it. */
static bool has_short_pages(struct exam *exam)
{
	struct sight_header header = {.offset = INT32_MIN};

	while (sight_next_header(&exam->layout, header.offset + 1, &header)) {
		struct shape shape = header.shape;
		uint32_t read = shape.chip->binary_page_size;
		int64_t segment = (int64_t)read * shape_segment_pages(shape);
		int64_t at = header.offset - exam->layout.origin;

		if (read && read != shape.page_size && at > 0 && at % segment == 0)
			return conclude(exam,
					"has only %u of each %u bytes of a dffs volume, as if "
					"the %s had binary pages, and the rest is gone; read the "
					"chip again with %u-byte pages, as 'dffs chip dump' does",
					read, shape.page_size, shape.chip->name, shape.page_size);
	}
	return false;
}

static bool is_out_of_place(const struct dump *dump, struct exam *exam)
{
	const struct survey *survey = &exam->survey;
	const struct layout *layout = &exam->layout;
	uint32_t sector_pages = layout->shape.chip->sector_pages;
	int64_t shift = survey->shift, bytes = llabs(shift);

	if (!survey->displaced && !survey->slipped)
		return false;
	if (survey->from_the_start && bytes % ((int64_t)sector_pages * layout->stride) == 0)
		return conclude(exam,
				"holds a volume that is out of place: it belongs in sectors %u-%u "
				"of " SHAPE ", and can be restored only there",
				layout->newest.first_page / sector_pages,
				(layout->newest.first_page + layout->newest.pages - 1) /
					sector_pages,
				SHAPE_OF(layout->shape));
	return conclude(exam,
			"has pages out of place: %" PRId64
			" %s been %s at or before offset %" PRId64 "; copy or dump it again",
			bytes, bytes == 1 ? "byte has" : "bytes have",
			shift > 0 ? "inserted" : "dropped", survey->offset + dump->address);
}

static bool is_blank_between(const struct dump *dump, int64_t first, int64_t end)
{
	for (int64_t at = MAX(first, 0); at < MIN(end, (int64_t)dump->size); at++)
		if (dump->bytes[at] != 0xff)
			return false;
	return true;
}

static bool has_wrong_size(const struct dump *dump, struct exam *exam)
{
	const struct layout *layout = &exam->layout;
	int64_t end = sight_offset_of(layout, layout->shape.chip->pages);
	size_t size = dump->size, expected = (size_t)(end - layout->origin);
	char sizes[160];

	if (dump->addressed && is_blank_between(dump, 0, layout->origin) &&
	    is_blank_between(dump, end, INT64_MAX))
		return false;
	if (dump->addressed)
		return conclude(exam,
				"holds a volume for " SHAPE ", but also data at addresses "
				"outside that chip; keep only the chip's, with 'srec_cat -crop'",
				SHAPE_OF(layout->shape));
	if (size == expected)
		return false;
	snprintf(sizes, sizeof(sizes), "it has %zu bytes, and " SHAPE "%s has %zu", size,
		 SHAPE_OF(layout->shape),
		 layout->stride == layout->shape.page_size ? "" : ", each padded,", expected);
	if (size > expected)
		return conclude(exam, "is padded: %s; copy that many with 'head -c %zu'", sizes,
				expected);
	if (exam->survey.complete)
		return conclude(exam,
				"is cut short after the end of its log, as if a blank tail was "
				"trimmed: %s; if nothing else was there, put the tail back with "
				"\"head -c %zu /dev/zero | tr '\\0' '\\377' >>FILE\"",
				sizes, expected - size);
	return conclude(exam,
			"is cut short, and part of the volume is gone: %s; copy or dump it again",
			sizes);
}

int exam_run(const struct dump *dump, struct exam *exam)
{
	if (!find_volume(dump, exam))
		return message_error("out of memory");
	if (has_changed_line_ends(dump, exam))
		conclude(exam, "was copied in text mode, which has changed its line ends; copy it "
			       "again as binary");
	else if (exam->has_volume && !is_out_of_place(dump, exam))
		has_wrong_size(dump, exam);
	else if (!exam->has_volume && !is_utf16(dump, exam) && !is_utf8(dump, exam))
		has_short_pages(exam);
	return EXIT_OK;
}

int exam_refuse(const struct exam *exam, const char *name)
{
	if (!*exam->problem)
		return EXIT_OK;
	return message_error("%s %s%s", name, exam->problem,
			     exam->has_volume
				     ? "\nTo read it as it is, use 'dffs extract --salvage' "
				       "or 'dffs mount -o salvage'."
				     : "");
}
