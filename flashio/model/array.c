/*
 * An operation is judged and counted when it starts, and reaches the array when it
 * ends, so a cut in between still has the old bytes to tear. Ages cost nothing to
 * keep: each sector has a count, and each page the count at its last erase.
 */
#include "flashio/model/array.h"

#include <string.h>

#include "flashio/model/command.h"
#include "flashio/model/judge.h"
#include "flashio/model/tear.h"

#define ORIGINAL_GUARDED_PAGES 256U

bool array_is_blank(const uint8_t *cells, size_t size)
{
	return !size || (cells[0] == 0xff && memcmp(cells, cells + 1, size - 1) == 0);
}

void array_read(struct model *model, uint32_t page, uint32_t offset, uint8_t *data, size_t size)
{
	memcpy(data, array_cells(model, page) + offset, size);
	if (model->pages[page].torn)
		tear_misread(model, page, offset, data, size);
}

void array_send(struct model *model, uint8_t *miso, size_t size, bool continuous)
{
	struct model_selection *at = &model->state.selection;

	model->counters.bytes_read += size;
	while (size) {
		size_t rest = model->state.page_bytes - at->offset;
		size_t piece = size < rest ? size : rest;

		array_read(model, at->page, at->offset, miso, piece);
		miso += piece;
		size -= piece;
		at->offset = piece == rest ? 0 : at->offset + (uint32_t)piece;
		if (continuous && piece == rest)
			at->page = (at->page + 1) % model->page_count;
	}
}

static uint32_t sector_of(const struct model *model, uint32_t page)
{
	return page / model_sector_pages(model);
}

bool array_is_guarded(const struct model *model, uint32_t page)
{
	const struct model_state *state = &model->state;
	uint32_t sector = sector_of(model, page);
	uint8_t guards = state->lockdown[sector];

	if (model->part->generation == MODEL_ORIGINAL)
		return model->settings.write_protect && page < ORIGINAL_GUARDED_PAGES;
	if (model->part->generation == MODEL_NOR)
		return state->protection[sector];
	if (state->protecting || model->settings.write_protect)
		guards |= state->protection[sector];
	if (sector == 0)
		guards &= page < BLOCK_PAGES ? 0xc0 : 0x30;
	return guards;
}

uint32_t model_rewrite_limit(const struct model *model)
{
	return model->part->rewrite_limit;
}

uint32_t model_sector_pages(const struct model *model)
{
	return model->page_count / model->part->sectors;
}

uint32_t model_sector_count(const struct model *model, uint32_t sector)
{
	return model->state.sector_counts[sector];
}

uint32_t model_age(const struct model *model, uint32_t page)
{
	return model_sector_count(model, sector_of(model, page)) - model->pages[page].erased_at;
}

bool model_holds_data(const struct model *model, uint32_t page)
{
	return !model->pages[page].torn &&
	       !array_is_blank(array_cells(model, page), model->state.page_bytes);
}

static uint32_t oldest_of(const struct model *model, uint32_t first, uint32_t count)
{
	uint32_t oldest = model->state.oldest_erased;

	for (uint32_t page = first; page < first + count; page++)
		if (model_age(model, page) > oldest && model_holds_data(model, page))
			oldest = model_age(model, page);
	return oldest;
}

uint32_t model_oldest_ever(const struct model *model)
{
	return oldest_of(model, 0, model->page_count);
}

bool model_is_busy(const struct model *model)
{
	return model->state.operation.work != MODEL_IDLE;
}

void array_occupy(struct model *model, enum model_work work, enum model_time time)
{
	const uint32_t *range = model->part->sheet->us[time];
	uint32_t us = range[model->settings.timing == MODEL_MAXIMUM];

	if (model->settings.timing == MODEL_VARYING)
		us = range[0] / 2 + judge_roll(model, range[1] - range[0] / 2 + 1);
	if (model->settings.time_percent)
		us = (uint32_t)((uint64_t)us * model->settings.time_percent / 100);
	model->state.operation = (struct model_operation){
		.work = work,
		.buffer = model->state.selection.command->buffer,
		.ends_ns = model->now_ns + us * 1000ULL,
	};
}

/* A NOR part may be programmed a few bytes at a time; then only those must be erased. */
static bool is_erased_for_program(const struct model *model, uint32_t page)
{
	const struct model_selection *selection = &model->state.selection;
	const uint8_t *cells = array_cells(model, page);
	uint32_t size = model->state.page_bytes;

	if (model->part->generation != MODEL_NOR || selection->data_bytes >= size)
		return array_is_blank(cells, size);
	for (uint32_t i = 0; i < selection->data_bytes; i++)
		if (cells[(selection->offset + i) % size] != 0xff)
			return false;
	return true;
}

static void judge_program(struct model *model, uint32_t page)
{
	uint32_t limit = model_rewrite_limit(model);

	if (model->pages[page].torn)
		judge_breach(model, "programs a page that a cut left torn");
	else if (!model->pages[page].bad_erase && !is_erased_for_program(model, page))
		judge_breach(model, "programs a page that is not erased");
	else if (limit && model_age(model, page) > limit)
		judge_breach(model, "programs a page whose erase is older than the rewrite limit");
}

/* Chip Erase is the one operation that can pass over some of its pages. */
static bool is_spared(const struct model *model, uint32_t page)
{
	return model->state.operation.count == model->page_count && array_is_guarded(model, page);
}

static void count_operation(struct model *model)
{
	const struct model_operation *operation = &model->state.operation;
	struct model_counters *counters = &model->counters;
	bool erases = operation->work != MODEL_PROGRAMMING;
	bool programs = operation->work != MODEL_ERASING;
	uint32_t end = operation->page + operation->count;

	counters->operations++;
	if (erases)
		model->state.oldest_erased = oldest_of(model, operation->page, operation->count);
	for (uint32_t page = operation->page; page < end; page++) {
		if (is_spared(model, page))
			continue;
		model->state.sector_counts[sector_of(model, page)] += (uint32_t)erases + programs;
		model->pages[page].erases += erases;
		if (operation->work == MODEL_REWRITING) {
			counters->rewritten++;
		} else {
			counters->erased += erases;
			counters->programmed += programs;
		}
	}
	for (uint32_t page = operation->page; erases && page < end; page++)
		if (!is_spared(model, page))
			model->pages[page].erased_at =
				model_sector_count(model, sector_of(model, page));
}

void array_start(struct model *model, enum model_work work, enum model_time time, uint32_t page,
		 uint32_t count)
{
	if (count < model->page_count && array_is_guarded(model, page))
		return;
	if (model->faults.sag_ns) {
		model->counters.ignored++;
		return;
	}
	if (work == MODEL_PROGRAMMING)
		judge_program(model, page);
	array_occupy(model, work, time);
	model->state.operation.page = page;
	model->state.operation.count = count;
	model->state.failed = false;
	count_operation(model);
	if (judge_counts_down(&model->faults.cut_at_operation))
		model->state.selection.ends_in_cut = true;
	if (work == MODEL_REWRITING && judge_counts_down(&model->faults.cut_at_rewrite))
		model->state.selection.ends_in_cut = true;
}

static void erase(struct model *model, uint32_t page)
{
	uint8_t *cells = array_cells(model, page);

	memset(cells, 0xff, model->page_size);
	model->pages[page].torn = 0;
	if (model->pages[page].bad_erase) {
		cells[page % model->state.page_bytes] = 0x5a;
		model->state.failed = true;
	}
}

/* Programming only clears bits. Page sizes are multiples of a word. */
static void program(struct model *model, uint32_t page, const uint8_t *data)
{
	uint8_t *cells = array_cells(model, page);
	uint32_t size = model->state.page_bytes;

	for (uint32_t i = 0; i < size; i += sizeof(uint64_t)) {
		uint64_t old;
		uint64_t new;

		memcpy(&old, cells + i, sizeof(old));
		memcpy(&new, data + i, sizeof(new));
		new &= old;
		memcpy(cells + i, &new, sizeof(new));
	}
	for (uint32_t i = 0, stuck = 0; model->pages[page].bad && i < size && stuck < 4; i++) {
		uint32_t at = (page + i) % size;

		if (data[at] != 0xff) {
			cells[at] = 0xff;
			stuck++;
			model->state.failed = true;
		}
	}
}

static void note_change(struct model_state *state, uint32_t first, uint32_t end)
{
	if (!state->changed_end || first < state->changed_first)
		state->changed_first = first;
	if (end > state->changed_end)
		state->changed_end = end;
}

void array_end(struct model *model, bool torn)
{
	struct model_operation *operation = &model->state.operation;
	const uint8_t *data = model->state.buffers[operation->buffer == 2];
	uint32_t end = operation->page + operation->count;

	for (uint32_t page = operation->page; page < end; page++) {
		if (is_spared(model, page))
			continue;
		note_change(&model->state, page, page + 1);
		if (torn) {
			tear_page(model, page, data);
			continue;
		}
		if (operation->work != MODEL_PROGRAMMING)
			erase(model, page);
		if (operation->work != MODEL_ERASING)
			program(model, page, data);
	}
	*operation = (struct model_operation){.work = MODEL_IDLE};
}

void array_fade(struct model *model)
{
	for (uint32_t page = 0; page < model->page_count; page++)
		if (model->pages[page].torn && tear_fade(model, page))
			note_change(&model->state, page, page + 1);
}

bool model_take_changes(struct model *model, size_t *offset, size_t *size)
{
	struct model_state *state = &model->state;

	if (!state->changed_end)
		return false;
	*offset = (size_t)state->changed_first * model->page_size;
	*size = (size_t)(state->changed_end - state->changed_first) * model->page_size;
	state->changed_end = 0;
	return true;
}
