#include "cli/image/load.h"

#include <stdlib.h>
#include <string.h>

#include "cli/cause.h"
#include "cli/image/exam.h"
#include "cli/image/foreign.h"
#include "cli/message.h"

/* Processors map a flash at a multiple of this, and linkers write those addresses. */
#define WINDOW_SIZE (16U << 20)

#define PADDED "a dump with padded pages"

static int refuse_geometry(const struct dump *dump, const char *evidence, struct shape found,
			   struct shape wanted)
{
	bool only_pages_differ = found.chip->pages == wanted.chip->pages &&
				 found.chip->page_size == wanted.chip->page_size &&
				 found.page_size != wanted.page_size;

	cause_note(only_pages_differ ? CAUSE_WRONG_PAGE_SIZE : CAUSE_WRONG_CHIP, EXIT_FAILED);
	return message_error("%s %s " SHAPE ", so it does not fit " SHAPE, dump->name, evidence,
			     SHAPE_OF(found), SHAPE_OF(wanted));
}

/* Explains a file with no volume, that is not the size of `wanted` or else of any chip. */
static int refuse_size(const struct dump *dump, struct shape wanted)
{
	struct foreign foreign = foreign_file(dump->bytes, dump->size);
	const char *filesystem = foreign_filesystem(dump->bytes, dump->size);
	struct shape sized = shape_by_size(dump->size);

	if (!dump->size)
		return message_error("%s is empty", dump->name);
	if (foreign.advice)
		return message_error("%s is %s%s%s; %s", dump->name, foreign.what,
				     *dump->form ? ", in " : "", dump->form, foreign.advice);
	if (filesystem && !wanted.chip)
		return message_error("%s holds %s, not a dffs volume", dump->name, filesystem);
	if (filesystem)
		return message_error("%s holds %s of %zu bytes, and " SHAPE " has %zu", dump->name,
				     filesystem, dump->size, SHAPE_OF(wanted), shape_size(wanted));
	if (!wanted.chip)
		return message_error(
			"%s is not an image: it holds no dffs volume, and no supported "
			"chip has its %zu bytes%s%s",
			dump->name, dump->size, *dump->form ? ", decoded from " : "", dump->form);
	if (sized.chip)
		return refuse_geometry(dump, "has the size of", sized, wanted);
	return message_error("%s is %s: it has %zu bytes, and " SHAPE " has %zu", dump->name,
			     dump->size < shape_size(wanted)
				     ? "cut short, or meant for 'chip restore --sectors'"
				     : "padded, or from another chip",
			     dump->size, SHAPE_OF(wanted), shape_size(wanted));
}

/* Moves the record of what the file leaves out, as `layout` is about to move its bytes. */
static int place_gaps(struct dump *dump, struct layout layout)
{
	if (!dump->tracks_gaps)
		return EXIT_OK;

	uint8_t *old = dump->gaps ? dump->gaps : calloc(1, dump->size);

	dump->gaps = old ? malloc(shape_size(layout.shape)) : NULL;
	layout.bytes = old;
	if (dump->gaps)
		sight_array(&layout, dump->gaps);
	free(old);
	return dump->gaps ? EXIT_OK : message_error("out of memory");
}

/* Makes it a blank array with the bytes at `offset`, where they have a page in every `stride`. */
static int place(struct dump *dump, struct shape shape, size_t offset, uint32_t stride)
{
	struct layout layout = {dump->bytes, dump->size, -(int64_t)offset, .shape = shape,
				.stride = stride};

	if (place_gaps(dump, layout))
		return EXIT_FAILED;

	uint8_t *array = malloc(shape_size(shape));

	if (!array)
		return message_error("out of memory");
	sight_array(&layout, array);
	dump_replace(dump, array, shape_size(shape), stride == shape.page_size ? "" : PADDED);
	return EXIT_OK;
}

static int place_records(struct dump *dump, struct shape shape, size_t start, size_t end)
{
	size_t address = dump->address % WINDOW_SIZE;

	if (address >= start && address + dump->size <= end)
		return place(dump, shape, address, shape.page_size);
	if (dump->size == end - start || (!address && dump->size < end - start))
		return place(dump, shape, start, shape.page_size);
	return message_error("%s has data from address %Xh to %zXh, and only %zXh to %zXh of " SHAPE
			     " can be written; move it with 'srec_cat -offset'",
			     dump->name, dump->address, dump->address + dump->size - 1, start,
			     end - 1, SHAPE_OF(shape));
}

/* With no volume to go by, pages count as padded only if the padding says nothing. */
static bool has_padded_pages(const struct dump *dump, struct shape shape)
{
	size_t stride = shape_padded_page(shape), padding = stride - shape.page_size;

	if (!padding || dump->size != shape.chip->pages * stride)
		return false;

	const uint8_t *first = dump->bytes + shape.page_size;

	for (size_t page = 0; page < shape.chip->pages; page++)
		if (memcmp(first, first + page * stride, padding) != 0)
			return false;
	return (*first == 0xff || !*first) && !memcmp(first, first + 1, padding - 1);
}

/* Nothing else would tell that the chip was given a file's wrapping in place of its bytes. */
static int check_meaning(const struct dump *dump, enum load_purpose purpose)
{
	struct foreign foreign = {0};

	if (purpose != LOAD_RAW && !dump->addressed)
		foreign = foreign_file(dump->bytes, dump->size);
	if (foreign.kind == FOREIGN_LISTING)
		return message_error("%s is %s%s%s, not the bytes that it lists; %s\n"
				     "'chip restore --raw' writes the text itself.",
				     dump->name, foreign.what, *dump->form ? ", in " : "",
				     dump->form, foreign.advice);
	if (purpose == LOAD_RESTORE && foreign.advice && foreign.kind == FOREIGN_PACKED)
		message_warning(
			"%s is %s, and is written as it is, which --raw does with no warning; "
			"to write what it holds, %s",
			dump->name, foreign.what, foreign.advice);
	return EXIT_OK;
}

static int load_other(struct dump *dump, enum load_purpose purpose, struct shape *shape)
{
	struct shape sized = shape_by_size(dump->size);

	if (!shape->chip)
		*shape = sized;
	if (shape->chip && dump->size == shape_size(*shape))
		return check_meaning(dump, purpose);
	if (shape->chip && has_padded_pages(dump, *shape))
		return place(dump, *shape, 0, shape_padded_page(*shape));
	if (shape->chip && dump->addressed && (dump->address || !sized.chip))
		return place_records(dump, *shape, 0, shape_size(*shape));
	return refuse_size(dump, *shape);
}

/* The file cannot show whether it was cut short, or only leaves out what is blank. */
static void warn_if_incomplete(const struct dump *dump, const struct exam *exam, bool is_short)
{
	if (exam->array && is_short && !exam->survey.complete)
		message_warning("%s ends in the middle of the volume's log; unless a power cut "
				"left it so, it is cut short, and files are missing or old",
				dump->name);
}

static int load_volume(struct dump *dump, struct exam *exam, bool salvage, struct shape *shape)
{
	const struct layout *layout = &exam->layout;
	int64_t end = sight_offset_of(layout, layout->shape.chip->pages);
	const char *form = layout->stride == layout->shape.page_size ? "" : PADDED;
	bool spoilt = *exam->problem && salvage;

	if (shape->chip && !shape_equal(*shape, layout->shape))
		return refuse_geometry(dump, "holds a volume for", layout->shape, *shape);
	*shape = layout->shape;
	if (spoilt)
		message_warning("%s %s", dump->name, exam->problem);
	else
		warn_if_incomplete(dump, exam, (int64_t)dump->size < end);
	if (spoilt || dump->addressed || *form) {
		if (place_gaps(dump, *layout))
			return EXIT_FAILED;
		if (!spoilt)
			sight_array(layout, exam->array);
		dump_replace(dump, exam->array, shape_size(*shape), spoilt ? LOAD_SPOILT : form);
		exam->array = NULL;
	}
	return EXIT_OK;
}

/* What its volume says, or else what its size suggests, if the file has just that size. */
static bool is_plain(const struct dump *dump, struct shape *shape)
{
	struct shape found = shape_by_size(dump->size);
	struct layout layout = {.bytes = dump->bytes, .size = dump->size};

	if (found.chip && sight_layout(&layout) && !layout.shift)
		found = layout.shape;
	if (!found.chip || dump->owned || shape_size(found) != dump->size ||
	    (shape->chip && !shape_equal(*shape, found)))
		return false;
	*shape = found;
	return true;
}

static int load_unwrapped(struct dump *dump, enum load_purpose purpose, struct shape *shape)
{
	struct exam exam = {0};

	if (purpose == LOAD_RAW)
		return dump->size == shape_size(*shape) ? EXIT_OK : refuse_size(dump, *shape);
	/* A hex dump with four characters to a byte has the size of a larger chip. */
	if (purpose == LOAD_DEVICE && is_plain(dump, shape))
		return check_meaning(dump, purpose);

	int status = exam_run(dump, &exam);

	/* A device is examined again when it is mounted, and one warning will do. */
	if (!status &&
	    (purpose == LOAD_SALVAGE ? !exam.array : purpose != LOAD_DEVICE || !exam.doubtful))
		status = exam_report(&exam, dump->name);
	if (!status)
		status = exam.array ? load_volume(dump, &exam, purpose == LOAD_SALVAGE, shape)
				    : load_other(dump, purpose, shape);
	free(exam.array);
	return status;
}

int load_array(struct dump *dump, enum load_purpose purpose, struct shape *shape)
{
	if (purpose != LOAD_RAW && dump_unwrap(dump))
		return EXIT_FAILED;
	return load_unwrapped(dump, purpose, shape);
}

static int check(const struct dump *dump, bool is_short, bool *doubtful)
{
	struct exam exam;
	int status = exam_run(dump, &exam);

	if (!status)
		status = exam_report(&exam, dump->name);
	if (!status)
		warn_if_incomplete(dump, &exam, is_short);
	*doubtful = exam.doubtful;
	free(exam.array);
	return status;
}

int load_check(const char *name, const uint8_t *array, size_t size, bool *doubtful)
{
	return check(&(struct dump){.name = name, .bytes = array, .size = size}, false, doubtful);
}

int load_part(struct dump *dump, enum load_purpose purpose, struct shape shape, size_t start,
	      size_t end)
{
	if (purpose != LOAD_RAW && dump_unwrap(dump))
		return EXIT_FAILED;
	if (!dump->size || dump->size >= shape_size(shape))
		return load_unwrapped(dump, purpose, &shape);

	bool is_short = dump->size < end - start;

	if (check_meaning(dump, purpose))
		return EXIT_FAILED;
	if (!dump->addressed && dump->size > end - start)
		return message_error("%s has %zu bytes, and those sectors hold %zu; give --sectors "
				     "more",
				     dump->name, dump->size, end - start);
	if (dump->addressed ? place_records(dump, shape, start, end)
			    : place(dump, shape, start, shape.page_size))
		return EXIT_FAILED;
	return purpose == LOAD_RAW ? EXIT_OK : check(dump, is_short, &(bool){false});
}
