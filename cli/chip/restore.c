/*
 * `dffs chip restore` and `dffs chip erase`, which is restoring blank pages.
 *
 * The array is compared and replaced in units. Where there is a rewrite rule a unit
 * is a whole sector: writing only the pages that differ would age the others, and
 * nothing in the restored bytes would record that.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/chip/chip.h"
#include "cli/chip/confirm.h"
#include "cli/chip/job.h"
#include "cli/chip/sectors.h"
#include "cli/image/contents.h"
#include "cli/image/load.h"
#include "cli/input.h"
#include "cli/options.h"
#include "cli/report/figure.h"
#include "flashio/image.h"
#include "flashio/protect.h"

/* A unit that differs mostly shows it at once, so a little is read before the rest. */
#define FIRST_LOOK_PAGES 1U
/* The most that is erased between two looks for Ctrl-C. It keeps a sector erase whole. */
#define ERASE_STEP_PAGES 256U

static const char restore_help[] =
	"Usage: dffs chip restore DEVICE FILE [--sectors A-B] [--raw] [--force] [--all]\n"
	"\n"
	"Makes the chip hold FILE, or standard input for '-', and verifies it. FILE is a\n"
	"dump of a chip of the same geometry: raw, with padded pages, in Intel HEX,\n"
	"S-records or TI-TXT, and perhaps in gzip. Sectors that already match are skipped.\n"
	"It asks before it overwrites anything.\n"
	"\n"
	"Options:\n"
	"  --sectors A-B  write only these sectors; if FILE is shorter, the rest is erased\n"
	"  --raw          write the very bytes of FILE, whatever they look like\n"
	"  --force        do not ask\n"
	"  --all          write the sectors that match as well\n"
	"\n"
	"Examples:\n"
	"  dffs chip restore ftdi backup.img\n"
	"  dffs chip restore ftdi factory.hex.gz --force\n"
	"  dffs chip restore ftdi loader.bin --sectors 0-1\n";

static const char erase_help[] =
	"Usage: dffs chip erase DEVICE [--sectors A-B] [--force]\n"
	"\n"
	"Erases the chip and checks that it is blank. It asks before it erases anything\n"
	"that is not. The erase counts in a dffs volume go with it; mkfs keeps them.\n"
	"\n"
	"Options:\n"
	"  --sectors A-B  only these sectors, or one; sector 0 is also 0a and 0b\n"
	"  --force        do not ask\n"
	"\n"
	"Examples:\n"
	"  dffs chip erase ftdi\n"
	"  dffs chip erase ftdi --sectors 4-7 --force\n";

struct restore {
	struct job job;
	struct flash *flash;
	struct page_range range;
	const uint8_t *wanted; /* the whole array; NULL for blank */
	bool force;
	bool all;
	bool *chosen;	       /* for each page, whether it is to be replaced */
	uint32_t chosen_pages; /* how many are */
};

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
	return restore->wanted ? restore->wanted + page * restore->flash->page_size : NULL;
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

			if (wanted ? memcmp(held, wanted + (*found - range.first) * size, size) != 0
				   : !is_blank(held, size))
				return EXIT_OK;
		}
	}
	return EXIT_OK;
}

/* Chooses the units to replace, and finds out if that destroys anything, unless forced. */
static int choose(struct restore *restore, bool *destroys)
{
	const struct chip *chip = restore->flash->chip;
	uint32_t unit_pages = chip->rewrite_limit ? chip->sector_pages : chip->block_pages;
	struct page_range unit = {0, restore->range.first};

	job_begin(&restore->job, "Reading", restore->range.end - restore->range.first);
	while (unit.end < restore->range.end) {
		uint32_t found;

		unit.first = unit.end;
		unit.end = piece_end(unit.first, unit_pages, restore->range.end);
		found = unit.first;
		if (!restore->all &&
		    find_difference(restore, unit, wanted_at(restore, unit.first), &found))
			return EXIT_FAILED;
		if (found < unit.end) {
			memset(restore->chosen + unit.first, true, unit.end - unit.first);
			restore->chosen_pages += unit.end - unit.first;
		}
		if (found < unit.end && !restore->force && !*destroys) {
			if (find_difference(restore, unit, NULL, &found))
				return EXIT_FAILED;
			*destroys = found < unit.end;
		}
		if (job_advance(&restore->job, unit.end - unit.first))
			return EXIT_FAILED;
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

static int replace(struct restore *restore)
{
	uint32_t step = restore->flash->chip->block_pages ? ERASE_STEP_PAGES : JOB_STEP_PAGES;

	/* By then the chip holds data, even if it was blank, and a second run would have to ask. */
	restore->job.if_stopped =
		"the chip is partly changed; run the command again, with --force, to finish";
	job_begin(&restore->job, restore->wanted ? "Writing" : "Erasing",
		  2 * restore->chosen_pages);
	for (uint32_t page = restore->range.first; page < restore->range.end;) {
		struct page_range run = {page, page};
		uint32_t end = piece_end(page, step, restore->range.end);

		while (run.end < end && restore->chosen[run.end])
			run.end++;
		if (run.end > page && (erase(restore, run) || fill(restore, run)))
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
	struct page_range range = restore->range;
	struct wear_identity volume = {0};

	if (restore->force || !restore->chosen_pages)
		return EXIT_OK;
	if ((destroys || restore->wanted) && range.end - range.first < chip->pages &&
	    contents_find_volume(device, &volume))
		return EXIT_FAILED;

	struct page_range its = {volume.first_page, volume.first_page + volume.pages};

	if (its.first < range.end && range.first < its.end)
		return chip_confirm(
			word, "--force",
			"%s holds data: a dffs volume in %s, which this %s would destroy",
			device->name, sectors_describe(chip, its).text, word);
	if (destroys)
		return chip_confirm(word, "--force", "%s holds data, which this %s would destroy",
				    device->name, word);
	return EXIT_OK;
}

static int run(struct restore *restore, const char *word)
{
	bool destroys = false;

	restore->chosen = calloc(restore->flash->chip->pages, sizeof(*restore->chosen));

	int status = restore->chosen ? choose(restore, &destroys) : message_error("out of memory");

	if (!status)
		status = check_guards(restore);
	if (!status)
		status = confirm(restore, word, destroys);
	if (!status)
		status = replace(restore);
	free(restore->chosen);
	return status;
}

static int restore_from(struct restore *restore, struct dump *file, enum load_purpose purpose,
			const char *sectors)
{
	struct shape shape = {restore->flash->chip, restore->flash->page_size};
	struct page_range *range = &restore->range;
	int status = sectors_parse("chip restore", sectors, shape.chip, range);

	if (!status && sectors)
		status = load_part(file, purpose, shape, range->first * shape.page_size,
				   range->end * shape.page_size);
	else if (!status)
		status = load_array(file, purpose, &shape);
	restore->wanted = file->bytes;
	if (status || (status = run(restore, "restore")))
		return status;
	printf("Restored and verified %s%sthe %s%s%s: %s pages written, %s already matched\n",
	       sectors ? sectors_describe(shape.chip, *range).text : "", sectors ? " of " : "",
	       shape.chip->name, *file->form ? " from " : "", file->form,
	       figure_count(restore->chosen_pages).text,
	       figure_count(range->end - range->first - restore->chosen_pages).text);
	return EXIT_OK;
}

int chip_restore(int argc, char **argv)
{
	struct restore restore = {.flash = &restore.job.device.flash};
	const char *name = NULL;
	const char *sectors = NULL;
	struct dump file = {0};
	bool raw = false;
	const struct syntax syntax = {
		.command = "chip restore",
		.help = restore_help,
		.options = {{.name = "force", .flag = &restore.force},
			    {.name = "all", .flag = &restore.all},
			    {.name = "raw", .flag = &raw},
			    {.name = "sectors", .value = &sectors}},
		.operands = {{.name = "DEVICE", .value = &name},
			     {.name = "FILE", .value = &file.name}},
	};
	uint8_t *bytes;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	status = input_read(file.name, IMAGE_SIZE_MAX, &bytes, &file.size);
	file.bytes = bytes;
	if (!status) {
		status = job_open(&restore.job, name, false);
		if (!status)
			status = restore_from(&restore, &file, raw ? LOAD_RAW : LOAD_RESTORE,
					      sectors);
		status = job_close(&restore.job, status);
	}
	free(file.owned);
	free(bytes);
	return status;
}

static int erase_sectors(struct restore *restore, const char *sectors)
{
	const struct chip *chip = restore->flash->chip;
	int status = sectors_parse("chip erase", sectors, chip, &restore->range);

	if (!status)
		status = run(restore, "erase");
	if (!status)
		printf("Erased and verified %s of the %s\n",
		       sectors ? sectors_describe(chip, restore->range).text : "all", chip->name);
	return status;
}

int chip_erase(int argc, char **argv)
{
	/* Pages that read as blank are erased too, since a cut erase can leave them so. */
	struct restore restore = {.flash = &restore.job.device.flash, .all = true};
	const char *name = NULL;
	const char *sectors = NULL;
	const struct syntax syntax = {
		.command = "chip erase",
		.help = erase_help,
		.options = {{.name = "force", .flag = &restore.force},
			    {.name = "sectors", .value = &sectors}},
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	status = job_open(&restore.job, name, false);
	return job_close(&restore.job, status ? status : erase_sectors(&restore, sectors));
}
