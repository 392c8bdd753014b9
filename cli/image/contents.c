#include "cli/image/contents.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cause.h"
#include "cli/image/foreign.h"
#include "cli/image/load.h"
#include "cli/message.h"
#include "flashio/image.h"
#include "flashio/link.h"

/* A page that never reads the same has this many read again with it. */
#define STEP_PAGES 32U

static size_t array_size(const struct device *device)
{
	return (size_t)device->flash.chip->pages * device->flash.page_size;
}

/*
 * Reads `count` pages of every `step`, from `page` up to `end`, into their places in an
 * array that is otherwise blank. Returns it, to be freed, or NULL with a message.
 */
static uint8_t *read_array(struct device *device, uint32_t page, uint32_t end, uint32_t step,
			   uint32_t count)
{
	struct flash *flash = &device->flash;
	uint8_t *array = malloc(array_size(device));
	int error = array ? 0 : -ENOMEM;

	if (array)
		memset(array, 0xff, array_size(device));
	for (; !error && page < end; page += step) {
		error = link_read(flash, page, count, array + page * flash->page_size);
		/* On a sound link that is a torn page, and any reading of it will do. */
		if (error == -EBADMSG)
			error = link_test(flash);
	}
	if (!error)
		return array;
	device_error(device, "read the chip", error);
	free(array);
	return NULL;
}

static int describe_other(const struct dump *dump, const uint8_t *bytes, size_t size,
			  struct contents *contents)
{
	struct exam exam;
	int status = exam_run(dump, &exam);

	memcpy(contents->problem, exam.problem, sizeof(contents->problem));
	contents->kind = CONTENTS_OTHER;
	contents->description =
		exam.array ? "a dffs volume that is out of place" : foreign_filesystem(bytes, size);
	free(exam.array);
	if (!contents->description)
		contents->description = !*bytes && !memcmp(bytes, bytes + 1, size - 1)
						? "only zeros"
						: "unrecognised data";
	return status;
}

int contents_read(struct device *device, uint32_t page, uint32_t count, struct contents *contents)
{
	uint32_t page_size = device->flash.page_size;
	uint32_t sector_size = device->flash.chip->sector_pages * page_size;
	uint8_t *array = read_array(device, page, page + count, STEP_PAGES, STEP_PAGES);
	const struct dump dump = {.name = device->name, .bytes = array, .size = array_size(device)};
	int status = EXIT_OK;

	if (!array)
		return EXIT_FAILED;
	*contents = (struct contents){.kind = CONTENTS_BLANK, .description = "nothing"};
	for (size_t sector = 0; sector < dump.size / sector_size; sector++)
		if (!page_is_blank(array + sector * sector_size, sector_size))
			contents->written |= UINT64_C(1) << sector;
	if (!wear_identify(array, dump.size, &contents->identity)) {
		contents->kind = CONTENTS_DFFS;
		contents->description = "a dffs volume";
	} else if (contents->written) {
		status = describe_other(&dump, array + page * page_size, count * page_size,
					contents);
	}
	free(array);
	return status;
}

int contents_find_volume(struct device *device, struct wear_identity *identity)
{
	const struct chip *chip = device->flash.chip;
	uint8_t *array = read_array(device, 0, chip->pages, geometry_segment_pages(chip), 1);

	if (!array)
		return EXIT_FAILED;
	if (wear_identify(array, array_size(device), identity) ||
	    identity->page_size != device->flash.page_size ||
	    (uint64_t)identity->first_page + identity->pages > chip->pages)
		*identity = (struct wear_identity){0};
	free(array);
	return EXIT_OK;
}

int contents_check_places(struct device *device, bool *doubtful)
{
	struct dump dump = {.name = device->name, .size = array_size(device)};
	struct exam exam = {0};

	if (device->image) {
		dump.bytes = image_array(device->image, &dump.size);
		return load_check(dump.name, dump.bytes, dump.size, doubtful);
	}
	/* No noise can make a page intact in another place, so one reading will do. */
	dump.bytes = dump.owned = malloc(dump.size);

	int error = dump.owned
			    ? flash_read(&device->flash, 0, device->flash.chip->pages, dump.owned)
			    : -ENOMEM;
	int status = error ? device_error(device, "read the chip", error) : exam_run(&dump, &exam);

	/* On a chip, a last page that only mending makes intact is the work of a cut. */
	*doubtful = exam.doubtful && exam.survey.displaced;
	if (*doubtful)
		exam_report(&exam, dump.name);
	else if (!status && exam.survey.displaced && *exam.problem)
		status = message_error("%s %s\nIt was written from such a file. To read it as it "
				       "is, use 'dffs chip dump', then 'dffs extract --salvage' on "
				       "the dump.",
				       dump.name, exam.problem);
	free(exam.array);
	free(dump.owned);
	return status;
}

int contents_check_writable(const struct device *device)
{
	const char *form = device->image ? image_form(device->image) : NULL;

	if (!form)
		return EXIT_OK;
	return cause_note(
		CAUSE_BAD_IMAGE,
		message_error("%s is %s, which dffs reads but never changes; 'dffs chip dump' "
			      "copies it to a plain image",
			      device->name, form));
}
