/*
 * The array is compared and replaced in units. Where there is a rewrite rule a unit
 * is a whole sector: writing only the pages that differ would age the others, and
 * nothing in the restored bytes would record that.
 */
#include "cli/chip/replace.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cause.h"
#include "cli/chip/confirm.h"
#include "cli/image/contents.h"
#include "cli/message.h"
#include "flashio/protect.h"

/* A unit that differs mostly shows it at once, so a little is read before the rest. */
#define FIRST_LOOK_PAGES 1U
/* The most that is erased between two looks for Ctrl-C. It keeps a sector erase whole. */
#define ERASE_STEP_PAGES 256U

static uint32_t lesser(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

/* Where the piece of the array that holds `page` ends, if pieces are `size` pages. */
static uint32_t piece_end(uint32_t page, uint32_t size, uint32_t end)
{
	return lesser(page - page % size + size, end);
}

static bool is_blank(const uint8_t *bytes, size_t size)
{
	return bytes[0] == 0xff && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static const uint8_t *wanted_at(const struct restore *restore, uint32_t page)
{
	return restore->wanted ? wanted_page(restore->wanted, page) : NULL;
}

/* Finds the first page that is not as `wanted`, or not blank for NULL; `range.end` if none. */
static int find_difference(struct restore *restore, struct page_range range, const uint8_t *wanted,
			   uint32_t *found)
{
	uint32_t size = restore->flash->page_size;
	uint32_t step = FIRST_LOOK_PAGES;

	for (*found = range.first; *found < range.end; step = JOB_STEP_PAGES) {
		uint32_t count = lesser(step, range.end - *found);

		if (job_read(&restore->job, *found, count) || job_advance(&restore->job, 0))
			return EXIT_FAILED;
		for (uint32_t i = 0; i < count; i++, ++*found) {
			const uint8_t *held = restore->job.step + i * size;

			restore->saw_data |= !is_blank(held, size);
			if (wanted ? memcmp(held, wanted + (*found - range.first) * size, size) != 0
				   : !is_blank(held, size))
				return EXIT_OK;
		}
	}
	return EXIT_OK;
}

static bool is_merging(const struct restore *restore)
{
	return restore->wanted && restore->wanted->file.gaps;
}

/* Completes the unit from the chip. Only a byte that the file replaces can be destroyed. */
static int compare_merging(struct restore *restore, struct page_range unit, bool *differs,
			   bool *destroys)
{
	uint32_t size = restore->flash->page_size;

	for (uint32_t page = unit.first; page < unit.end; page++) {
		uint32_t in_step = (page - unit.first) % JOB_STEP_PAGES;
		const uint8_t *held = restore->job.step + in_step * size;
		const uint8_t *wanted = wanted_at(restore, page);

		if (!in_step &&
		    (job_read(&restore->job, page, lesser(JOB_STEP_PAGES, unit.end - page)) ||
		     job_advance(&restore->job, 0)))
			return EXIT_FAILED;
		wanted_fill_gaps(restore->wanted, page, held);
		restore->saw_data |= !is_blank(held, size);
		for (uint32_t i = 0; i < size; i++) {
			*differs |= held[i] != wanted[i];
			*destroys |= held[i] != wanted[i] && held[i] != 0xff;
		}
	}
	return EXIT_OK;
}

/* Finds out if the unit is to be replaced, and unless forced, if that destroys anything. */
static int compare(struct restore *restore, struct page_range unit, bool *differs, bool *destroys)
{
	uint32_t found = unit.first;

	*differs = restore->all && (!restore->wanted || wanted_touches(restore->wanted, unit));
	if (is_merging(restore))
		return wanted_touches(restore->wanted, unit)
			       ? compare_merging(restore, unit, differs, destroys)
			       : EXIT_OK;
	if (!restore->all && find_difference(restore, unit, wanted_at(restore, unit.first), &found))
		return EXIT_FAILED;
	*differs = found < unit.end;
	if (!*differs || restore->force || *destroys)
		return EXIT_OK;
	if (find_difference(restore, unit, NULL, &found))
		return EXIT_FAILED;
	*destroys = found < unit.end;
	return EXIT_OK;
}

static int choose(struct restore *restore, bool *destroys)
{
	const struct chip *chip = restore->flash->chip;
	uint32_t unit_pages = chip->rewrite_limit ? chip->sector_pages : chip->block_pages;
	struct page_range unit = {0, restore->range.first};

	job_begin(&restore->job, "Reading", restore->range.end - restore->range.first);
	while (unit.end < restore->range.end) {
		bool differs;

		unit.first = unit.end;
		unit.end = piece_end(unit.first, unit_pages, restore->range.end);
		if (compare(restore, unit, &differs, destroys) ||
		    job_advance(&restore->job, unit.end - unit.first))
			return EXIT_FAILED;
		if (differs) {
			memset(restore->chosen + unit.first, true, unit.end - unit.first);
			restore->chosen_pages += unit.end - unit.first;
		}
	}
	job_end(&restore->job);
	return EXIT_OK;
}

/* Better to refuse now than to stop with half of the chip replaced. */
static int check_guards(struct restore *restore)
{
	struct flash *flash = restore->flash;
	int error = protect_read(flash);

	for (uint32_t page = restore->range.first; !error && page < restore->range.end; page++) {
		if (restore->chosen[page] &&
		    (protect_is_locked_down(flash, page) ||
		     (protect_is_on(flash) && protect_is_marked(flash, page)))) {
			flash->failed_page = page;
			error = -EACCES;
		}
	}
	return error && error != -ENOTSUP ? job_error(&restore->job, "write", error) : EXIT_OK;
}

static bool stays_blank(const struct restore *restore, uint32_t page)
{
	return !restore->wanted || is_blank(wanted_at(restore, page), restore->flash->page_size);
}

/* Programs erased pages; those that are to stay blank are only checked. */
static int fill(struct restore *restore, struct page_range range)
{
	struct flash *flash = restore->flash;

	for (struct page_range run = {0, range.first}; run.end < range.end;) {
		bool blank = stays_blank(restore, run.end);
		uint32_t end = piece_end(run.end, JOB_STEP_PAGES, range.end);
		int error = 0;

		run.first = run.end;
		while (run.end < end && stays_blank(restore, run.end) == blank)
			run.end++;
		if (!blank)
			error = flash_program(flash, run.first, run.end - run.first,
					      wanted_at(restore, run.first));
		else if (find_difference(restore, run, NULL, &flash->failed_page))
			return EXIT_FAILED;
		else if (flash->failed_page < run.end)
			error = -EILSEQ;
		if (error)
			return job_error(&restore->job, blank ? "erase" : "write", error);
		if (job_advance(&restore->job, run.end - run.first))
			return EXIT_FAILED;
	}
	return EXIT_OK;
}

static int erase(struct restore *restore, struct page_range range)
{
	int error = 0;

	if (restore->flash->chip->block_pages)
		error = flash_erase(restore->flash, range.first, range.end - range.first);
	else /* Programming erases there, so only the pages that stay blank need it. */
		for (uint32_t page = range.first; page < range.end && !error; page++)
			if (stays_blank(restore, page))
				error = flash_erase(restore->flash, page, 1);
	if (error)
		return job_error(&restore->job, "erase", error);
	return job_advance(&restore->job, range.end - range.first);
}

/* Between the erase and the last program, the bytes that a merge keeps are only in memory. */
static int replace_run(struct restore *restore, struct page_range run)
{
	struct job *job = &restore->job;

	/* By then the chip holds data, even if it was blank, and a second run would have to ask. */
	static const char unfinished[] =
		"the chip is partly changed; run the command again, with --force, to finish";

	job->must_go_on = is_merging(restore);
	job->if_stopped = job->must_go_on
				  ? "the chip is partly changed, and what the file leaves out of "
				    "the sector that was being written may be lost"
				  : unfinished;
	if (erase(restore, run) || fill(restore, run))
		return EXIT_FAILED;
	job->must_go_on = false;
	job->if_stopped = unfinished;
	return is_merging(restore) ? job_advance(job, 0) : EXIT_OK;
}

static int replace(struct restore *restore)
{
	uint32_t step = restore->flash->chip->block_pages ? ERASE_STEP_PAGES : JOB_STEP_PAGES;

	job_begin(&restore->job, restore->wanted ? "Writing" : "Erasing",
		  2 * restore->chosen_pages);
	for (uint32_t page = restore->range.first; page < restore->range.end;) {
		struct page_range run = {page, page};
		uint32_t end = piece_end(page, step, restore->range.end);

		while (run.end < end && restore->chosen[run.end])
			run.end++;
		if (run.end > page && replace_run(restore, run))
			return EXIT_FAILED;
		page = run.end > page ? run.end : page + 1;
	}
	job_end(&restore->job);

	int error = flash_sync(restore->flash);

	return error ? job_error(&restore->job, "write", error) : EXIT_OK;
}

/* Sectors that a volume has not written yet are its own all the same. */
static int confirm(struct restore *restore, const char *word, bool destroys)
{
	struct device *device = &restore->job.device;
	const struct chip *chip = device->flash.chip;
	bool is_part =
		is_merging(restore) || restore->range.end - restore->range.first < chip->pages;
	bool may_ask = !restore->force && is_part && (destroys || restore->wanted);
	/* Looking for a volume takes time, which a chip that has read as blank is spared. */
	bool may_warn = restore->wanted && (restore->saw_data || restore->all);
	struct wear_identity volume = {0};

	if (!restore->chosen_pages)
		return EXIT_OK;
	if ((may_ask || may_warn) && contents_find_volume(device, &volume))
		return EXIT_FAILED;

	struct page_range its = {volume.first_page, volume.first_page + volume.pages};
	bool hits_volume = memchr(restore->chosen + its.first, true, volume.pages);

	if (hits_volume && may_warn)
		message_warning(
			"%s: restoring over its volume forgets the chip's erase counts and retired "
			"segments; 'dffs mkfs DEVICE --from FILE --force' copies a volume's files "
			"and keeps them",
			device->name);
	if (restore->force)
		return EXIT_OK;
	if (hits_volume && may_ask)
		return chip_confirm(
			word, "--force",
			"%s holds data: a dffs volume in %s, which this %s would destroy",
			device->name, sectors_describe(chip, its).text, word);
	if (destroys)
		return chip_confirm(word, "--force", "%s holds data, which this %s would destroy",
				    device->name, word);
	return EXIT_OK;
}

int replace_range(struct restore *restore, const char *word)
{
	bool destroys = false;

	restore->chosen = calloc(restore->flash->chip->pages, sizeof(*restore->chosen));

	int status = restore->chosen ? choose(restore, &destroys) : message_error("out of memory");

	if (!status)
		status = check_guards(restore);
	if (!status)
		status = cause_note(CAUSE_HOLDS_DATA, confirm(restore, word, destroys));
	if (!status)
		status = replace(restore);
	free(restore->chosen);
	return status;
}
