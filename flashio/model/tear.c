/*
 * An erase moves bits to 1 and a program moves them to 0; a cut stops either with
 * only some moved. An operation that does both is cut in one half or the other.
 */
#include "flashio/model/tear.h"

#include <string.h>

#include "flashio/model/array.h"
#include "flashio/model/judge.h"

enum { TORN = 1, TORN_WEAKLY_ERASED, TORN_WEAKLY_PROGRAMMED };

enum { FEW_BITS = 3, FADE_ONE_IN = 3, FADED_BITS = 40 };

/* One half of an operation on one page. With no `data` it is an erase. */
struct sweep {
	struct model *model;
	uint8_t *cells;
	const uint8_t *data;
	uint32_t size;
};

/* The bits of a byte that have yet to move. */
static uint8_t unmoved(const struct sweep *sweep, uint32_t at)
{
	return (uint8_t)(sweep->data ? sweep->cells[at] & ~sweep->data[at] : ~sweep->cells[at]);
}

static void move_up_to(const struct sweep *sweep, uint32_t end)
{
	for (uint32_t at = 0; at < end; at++)
		sweep->cells[at] ^= unmoved(sweep, at);
}

/* Picks a bit that has yet to move. Returns it, or 0 if there is none. */
static uint8_t pick_bit(const struct sweep *sweep, uint32_t *at)
{
	uint32_t start = judge_roll(sweep->model, sweep->size);
	uint32_t shift = judge_roll(sweep->model, 8);

	for (uint32_t i = 0; i < sweep->size * 8; i++) {
		uint8_t bit = (uint8_t)(1U << (shift + i) % 8);

		*at = (start + i / 8) % sweep->size;
		if (unmoved(sweep, *at) & bit)
			return bit;
	}
	return 0;
}

static void move_bits(const struct sweep *sweep, uint32_t count)
{
	while (count--) {
		uint32_t at = 0;
		uint8_t bit = pick_bit(sweep, &at);

		sweep->cells[at] ^= bit;
	}
}

static void move_all_but_few(const struct sweep *sweep)
{
	uint32_t count = judge_roll(sweep->model, FEW_BITS + 1);
	uint32_t at[FEW_BITS] = {0};
	uint8_t bits[FEW_BITS];

	/* Each is moved as it is picked, so that none is picked twice. */
	for (uint32_t i = 0; i < count; i++) {
		bits[i] = pick_bit(sweep, &at[i]);
		sweep->cells[at[i]] ^= bits[i];
	}
	move_up_to(sweep, sweep->size);
	for (uint32_t i = 0; i < count; i++)
		sweep->cells[at[i]] ^= bits[i];
}

/* Among many pages, some may be untouched and some finished. */
static void move_some(const struct sweep *sweep)
{
	enum { SCATTERED, PREFIX, FINISHED, UNTOUCHED };
	struct model *model = sweep->model;
	uint32_t way =
		judge_roll(model, (model->state.operation.count > 1 ? UNTOUCHED : PREFIX) + 1);

	if (way == PREFIX)
		move_up_to(sweep, 1 + judge_roll(model, sweep->size - 1));
	if (way == FINISHED)
		move_up_to(sweep, sweep->size);
	for (uint32_t at = 0; way == SCATTERED && at < sweep->size; at++)
		sweep->cells[at] ^= (uint8_t)(unmoved(sweep, at) & judge_roll(model, 256));
}

/* Returns how the page is torn. */
static uint8_t stop_short(const struct sweep *sweep, enum model_tear style)
{
	switch (style) {
	case MODEL_TEAR_BARELY_BEGUN:
		move_bits(sweep, judge_roll(sweep->model, FEW_BITS + 1));
		return TORN;
	case MODEL_TEAR_NEARLY_FINISHED:
		move_all_but_few(sweep);
		return TORN;
	case MODEL_TEAR_UNSTABLE:
		/* The cells keep every 0 that a reading may show. */
		if (!sweep->data)
			return TORN_WEAKLY_ERASED;
		move_up_to(sweep, sweep->size);
		return TORN_WEAKLY_PROGRAMMED;
	default:
		move_some(sweep);
		return TORN;
	}
}

void tear_page(struct model *model, uint32_t page, const uint8_t *data)
{
	struct sweep erase = {model, array_cells(model, page), NULL, model->state.page_bytes};
	struct sweep program = {model, erase.cells, data, erase.size};
	enum model_work work = model->state.operation.work;
	enum model_tear style = model->faults.tear;
	bool erasing = work == MODEL_ERASING;

	if (work == MODEL_REPLACING || work == MODEL_REWRITING) {
		erasing = style == MODEL_TEAR_BARELY_BEGUN ||
			  (style != MODEL_TEAR_NEARLY_FINISHED && judge_roll(model, 2));
		if (!erasing)
			move_up_to(&erase, erase.size);
		/* Between the halves, the page is blank. */
		if (!erasing && style == MODEL_TEAR_PART_DONE && judge_roll(model, 3) == 0)
			style = MODEL_TEAR_BARELY_BEGUN;
	}
	model->pages[page].torn = stop_short(erasing ? &erase : &program, style);
}

void tear_misread(const struct model *model, uint32_t page, uint32_t offset, uint8_t *data,
		  size_t size)
{
	uint8_t torn = model->pages[page].torn;
	/* One verdict for the page in each read command, however the bytes are fetched. */
	uint64_t reading = judge_mix((uint64_t)model->state.selections << 32 | (page + 1));
	bool looks_finished = reading & 1;
	uint32_t one_byte_in = reading & 2 ? 4 : 64;

	if (torn == TORN_WEAKLY_ERASED && looks_finished)
		memset(data, 0xff, size);
	if (torn == TORN || looks_finished)
		return;
	for (size_t i = 0; i < size; i++) {
		uint64_t dice = judge_mix(reading + offset + i);

		if (dice % one_byte_in == 0)
			data[i] |= (uint8_t)(1U << (dice >> 32) % 8);
	}
}

bool tear_fade(struct model *model, uint32_t page)
{
	struct sweep leak = {model, array_cells(model, page), NULL, model->state.page_bytes};
	uint8_t torn = model->pages[page].torn;

	if (torn == TORN || judge_roll(model, FADE_ONE_IN))
		return false;
	model->pages[page].torn = TORN;
	/* A weak erase left the old bytes in the cells. */
	if (torn == TORN_WEAKLY_ERASED) {
		model->counters.revived++;
		return true;
	}
	move_bits(&leak, FADED_BITS);
	model->counters.faded++;
	return true;
}
