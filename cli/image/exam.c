#include "cli/image/exam.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/image/foreign.h"
#include "cli/message.h"
#include "cli/stage.h"

/* Records whose addresses are out by less than this have lost or gained bytes. */
#define SMALLEST_BASE 256
/* In bytes that are not text, this many line ends are never all CR LF by chance. */
#define TELLING_LINE_ENDS 4

#define TEXT_MODE "was copied in text mode, which has changed its line ends; copy it as binary"
#define SALVAGE "\nTo read it as it is, use 'dffs extract --salvage' or 'dffs mount -o salvage'."

PRINTF_LIKE(2) static bool conclude(struct exam *exam, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(exam->problem, sizeof(exam->problem), format, arguments);
	va_end(arguments);
	return true;
}

/* A line end in the volume's ID spoils every header, so the first must be mended to find it. */
static bool mend_first_header(struct layout *layout, struct textmode *file)
{
	int64_t offset = sight_next_magic(layout, INT32_MIN);
	uint8_t page[SHAPE_PAGE_MAX] = {0};
	const struct chip *chip;

	for (size_t i = 0; offset < (int64_t)layout->size && (chip = chip_at(i / 2)); i++) {
		uint32_t size = i % 2 ? chip->binary_page_size : chip->page_size;
		uint32_t place = size ? (uint32_t)((offset - layout->origin) / size) : 0;

		if (!size || !mend_line_ends(file, layout,
					     (struct sought_page){offset, size, place, 0}, page))
			continue;
		layout->shape = sight_header(page, &layout->header);
		layout->stride = layout->shape.page_size;
		return layout->shape.chip;
	}
	return false;
}

static bool find_volume(const struct dump *dump, struct textmode *file, struct layout *layout)
{
	*layout = (struct layout){.bytes = dump->bytes,
				  .size = dump->size,
				  .origin = -(int64_t)dump->address,
				  .sparse = dump->addressed};

	bool found = sight_layout(layout);

	if (found && dump->addressed && llabs(layout->shift) >= SMALLEST_BASE) {
		layout->origin += layout->shift;
		return sight_layout(layout);
	}
	if (found && (dump->addressed || !layout->shift))
		return true;
	/* An archive or a filesystem may have an image inside. */
	return !foreign_file(dump->bytes, dump->size).what &&
	       (found || mend_first_header(layout, file));
}

/* Whether fsck finds nothing wrong with the volume, with every page left where it is. */
static bool checks_in_place(const struct layout *layout)
{
	struct stage *stage = stage_open(layout->shape.chip, layout->shape.page_size);

	if (stage)
		sight_array(layout, stage->model.array);

	bool checks = stage && !fs_check(&stage->config, false);

	stage_close(stage);
	return checks;
}

/* UTF-16 begins with a mark. In UTF-8, blank flash is U+00FF or the replacement character. */
static bool was_saved_as_text(const struct dump *dump, struct exam *exam)
{
	const uint8_t *bytes = dump->bytes;
	size_t size = dump->size;

	if (size >= 2 && !dump->addressed && !shape_by_size(size).chip &&
	    (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2)))
		return conclude(exam, "was saved as UTF-16 text, as by '>' in PowerShell, which "
				      "loses data; dump the chip again, straight to a file");
	return !memchr(bytes, 0xff, size) &&
	       (memmem(bytes, size, "\xc3\xbf\xc3\xbf\xc3\xbf\xc3\xbf", 8) ||
		memmem(bytes, size, "\xef\xbf\xbd\xef\xbf\xbd\xef\xbf\xbd", 9)) &&
	       conclude(exam, "was saved as UTF-8 text, which has changed it; copy it as binary");
}

/* No header is intact, but one lies where pages of the binary size would put it. */
static bool has_short_pages(struct exam *exam)
{
	const struct layout *layout = &exam->layout;
	uint8_t buffer[SHAPE_PAGE_MAX];
	struct header header;

	for (int64_t offset = 0;
	     (offset = sight_next_magic(layout, offset)) < (int64_t)layout->size;) {
		struct shape shape =
			sight_header(sight_bytes(layout, offset, sizeof(buffer), buffer), &header);
		uint32_t read = shape.chip ? shape.chip->binary_page_size : 0;

		if (read && read != shape.page_size &&
		    (offset - layout->origin) % (read * geometry_segment_pages(shape.chip)) == 0)
			return conclude(exam,
					"has only %u of each %u bytes of a dffs volume, as if "
					"the %s had binary pages, and the rest is gone; read the "
					"chip again with %u-byte pages, as 'dffs chip dump' does",
					read, shape.page_size, shape.chip->name, shape.page_size);
	}
	return false;
}

static bool name_recovery(const struct dump *dump, struct exam *exam)
{
	const struct survey *survey = &exam->survey;
	const struct layout *layout = &exam->layout;
	const struct wear_identity *volume = &layout->header.identity;
	uint32_t sector_pages = layout->shape.chip->sector_pages;
	int64_t shift = survey->shift, bytes = llabs(shift);

	if (survey->converted)
		return conclude(exam, TEXT_MODE);
	if (layout->shift && bytes % ((int64_t)sector_pages * layout->stride) == 0)
		return conclude(exam,
				"holds a volume that is out of place: it belongs in sectors %u-%u "
				"of " SHAPE ", and can be restored only there",
				volume->first_page / sector_pages,
				(volume->first_page + volume->pages - 1) / sector_pages,
				SHAPE_OF(layout->shape));
	return conclude(exam,
			"has pages out of place: %" PRId64
			" %s been %s at or before offset %" PRId64 "; copy or dump it again",
			bytes, bytes == 1 ? "byte has" : "bytes have",
			shift > 0 ? "inserted" : "dropped", survey->offset + dump->address);
}

static bool has_wrong_size(const struct dump *dump, struct exam *exam)
{
	const struct layout *layout = &exam->layout;
	int64_t end = sight_offset_of(layout, layout->shape.chip->pages);
	size_t size = dump->size, expected = (size_t)(end - layout->origin);
	char sizes[160];

	if (dump->addressed && page_is_blank(dump->bytes, (uint32_t)MAX(layout->origin, 0)) &&
	    (end >= (int64_t)size ||
	     page_is_blank(dump->bytes + end, (uint32_t)(size - (size_t)end))))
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

	*exam = (struct exam){0};
	if (find_volume(dump, &file, &exam->layout)) {
		exam->array = malloc(shape_size(exam->layout.shape));
		if (!exam->array || !realign(&exam->layout, file, exam->array, &exam->survey))
			return message_error("out of memory");

		bool certain = has_wrong_size(dump, exam) || exam->survey.proved;

		/* A volume that checks where it lies is overruled only by proof. */
		if (exam->survey.recovered) {
			name_recovery(dump, exam);
			exam->doubtful = !certain && checks_in_place(&exam->layout);
		}
	} else if (file.may_have_gained_crs && file.lfs >= TELLING_LINE_ENDS && !dump->addressed &&
		   !shape_by_size(dump->size).chip && !foreign_file(dump->bytes, dump->size).what) {
		conclude(exam, TEXT_MODE);
	} else if (!was_saved_as_text(dump, exam)) {
		has_short_pages(exam);
	}
	return EXIT_OK;
}

int exam_report(const struct exam *exam, const char *name)
{
	if (exam->doubtful)
		message_warning(
			"%s has an unreadable page, which may hold its newest change. Either a "
			"power cut tore it, which does no harm, or the file %s" SALVAGE,
			name, exam->problem);
	else if (*exam->problem)
		return message_error(exam->array ? "%s %s" SALVAGE : "%s %s", name, exam->problem);
	return EXIT_OK;
}
