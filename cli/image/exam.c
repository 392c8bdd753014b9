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

PRINTF_LIKE(2) static bool conclude(struct exam *exam, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(exam->problem, sizeof(exam->problem), format, arguments);
	va_end(arguments);
	return true;
}

/* Returns false if out of memory. */
static bool find_volume(const struct dump *dump, struct textmode file, struct exam *exam)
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
	return exam->array && realign(layout, file, exam->array, &exam->survey);
}

static uint32_t pages_of(const struct survey *survey)
{
	return survey->intact + survey->converted;
}

/*
 * Examines a changed copy of the dump. Returns whether that brings out a volume, or more pages
 * with an LF. If there are then more pages in all, it replaces `exam`.
 */
static bool try_instead(const struct dump *copy, struct textmode file, struct exam *exam)
{
	struct exam second = {0};
	bool better = find_volume(copy, file, &second) && second.has_volume &&
		      (!exam->has_volume || second.survey.with_lf > exam->survey.with_lf);

	if (better && pages_of(&second.survey) > pages_of(&exam->survey)) {
		free(exam->array);
		*exam = second;
		exam->layout.bytes = NULL;
	} else {
		free(second.array);
	}
	return better;
}

/* Takes the CR from every LF, or gives each one, from the first broken page on. */
static bool undo_text_mode(const struct dump *dump, const struct textmode *file, struct exam *exam)
{
	uint8_t *bytes = malloc(dump->size + file->lfs);
	struct dump copy = {.bytes = bytes, .addressed = dump->addressed, .address = dump->address};

	for (size_t i = 0; bytes && i < dump->size; i++) {
		bool is_end = dump->bytes[i] == '\n' && (int64_t)i >= exam->survey.sound_bytes;

		if (is_end && file->may_have_gained_crs)
			copy.size--;
		else if (is_end)
			bytes[copy.size++] = '\r';
		bytes[copy.size++] = dump->bytes[i];
	}

	bool undone = bytes && try_instead(&copy, textmode_start(bytes, copy.size), exam);

	free(bytes);
	return undone;
}

/* A line end in the volume's ID spoils every header. Nothing has moved before the first. */
static bool undo_first_header(const struct dump *dump, struct textmode *file, struct exam *exam)
{
	struct sight_header header;
	uint8_t page[SHAPE_PAGE_MAX];

	if (!sight_next_header(&exam->layout, 0, &header))
		return false;

	uint32_t size = header.shape.page_size;
	struct sought_page sought = {header.offset, size,
				     (uint32_t)((header.offset - exam->layout.origin) / size), 0};
	uint32_t taken = textmode_mend(file, &exam->layout, sought, page);
	bool in_step = taken == size && (size_t)header.offset + size <= dump->size;
	uint8_t *bytes = in_step ? malloc(dump->size) : NULL;

	if (bytes) {
		memcpy(bytes, dump->bytes, dump->size);
		memcpy(bytes + header.offset, page, size);
		try_instead(&(struct dump){.bytes = bytes, .size = dump->size}, *file, exam);
	}
	free(bytes);
	return taken;
}

static bool has_changed_line_ends(const struct dump *dump, struct textmode file, struct exam *exam)
{
	const struct survey *survey = &exam->survey;
	bool converted = survey->converted;

	if (exam->has_volume && !survey->displaced && !survey->slipped && !survey->broken)
		return converted;

	/* Most small volumes have no CR LF, so that alone is not worth a trial. */
	bool worth_a_trial = file.may_have_gained_crs || (file.may_have_lost_crs && survey->broken);

	if ((worth_a_trial && undo_text_mode(dump, &file, exam)) || converted)
		return true;
	if (exam->has_volume || dump->addressed || foreign_file(dump->bytes, dump->size).what)
		return false;
	return undo_first_header(dump, &file, exam) ||
	       (file.may_have_gained_crs && file.lfs >= TELLING_LINE_ENDS &&
		!shape_by_size(dump->size).chip);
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
	struct textmode file = textmode_start(dump->bytes, dump->size);

	if (!find_volume(dump, file, exam))
		return message_error("out of memory");
	if (has_changed_line_ends(dump, file, exam))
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
