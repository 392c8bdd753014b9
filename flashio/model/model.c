/* A model's life: making and copying it, its clock, and its power. */
#include "flashio/model/model.h"

#include <errno.h>
#include <string.h>

#include "flashio/model/array.h"
#include "flashio/model/command.h"
#include "flashio/model/judge.h"

#define FIRST_HZ 1000000U
#define DEFAULT_MAX_HZ 30000000U

int model_init(struct model *model, const char *name, uint32_t page_size, uint8_t *array,
	       struct model_page *pages)
{
	const struct model_part *part = model_find_part(name);
	bool binary = page_size % 256 == 0;

	if (!part || page_size != model_part_page_size(part, binary))
		return -EINVAL;
	memset(model, 0, sizeof(*model));
	model->part = part;
	model->array = array;
	model->pages = pages;
	model->page_count = part->blocks * BLOCK_PAGES;
	model->page_size = page_size;
	model->settings.max_hz = DEFAULT_MAX_HZ;
	model->powered = true;
	model->state.binary_pages = binary;
	memset(pages, 0, model->page_count * sizeof(*pages));
	for (uint32_t i = 0; i < MODEL_SECURITY_SIZE; i++)
		model->state.security[i] = i < SECURITY_USER_SIZE ? 0xff : (uint8_t)judge_mix(i);
	model_set_speed(model, FIRST_HZ);
	command_restart(model, 0);
	return 0;
}

void model_copy(struct model *to, const struct model *from)
{
	uint8_t *array = to->array;
	struct model_page *pages = to->pages;

	*to = *from;
	to->array = memcpy(array, from->array, (size_t)from->page_count * from->page_size);
	to->pages = memcpy(pages, from->pages, from->page_count * sizeof(*pages));
}

void model_set_speed(struct model *model, uint32_t hz)
{
	model->state.hz = hz ? hz : 1;
	model->state.byte_time = ((8000000000ULL << 16) + model->state.hz - 1) / model->state.hz;
}

static enum model_cause cause_of(enum model_work work)
{
	if (work == MODEL_ERASING)
		return MODEL_ERASE;
	return work == MODEL_REWRITING ? MODEL_REWRITE : MODEL_PROGRAM;
}

static uint64_t time_left(const struct model *model)
{
	uint64_t ends_ns = model->state.operation.ends_ns;

	return ends_ns > model->now_ns ? ends_ns - model->now_ns : 0;
}

void model_advance(struct model *model, uint64_t ns)
{
	uint64_t busy_ns = 0;

	if (model_is_busy(model)) {
		bool ends = !model->faults.stuck_busy && time_left(model) <= ns;

		busy_ns = ends ? time_left(model) : ns;
		model->counters.time_ns[cause_of(model->state.operation.work)] += busy_ns;
		if (ends)
			array_end(model, false);
	}
	model->counters.time_ns[MODEL_BUS] += ns - busy_ns;
	model->now_ns += ns;
	model->faults.sag_ns -= ns < model->faults.sag_ns ? ns : model->faults.sag_ns;
}

void model_round_trip(struct model *model)
{
	model->counters.round_trips++;
	model_advance(model, model->settings.round_trip_ns);
}

void model_finish(struct model *model)
{
	model_advance(model, time_left(model));
}

void model_cut(struct model *model)
{
	if (!model->powered)
		return;
	array_end(model, true);
	model->state.selection.active = false;
	model->state.selection.command = NULL;
	model->powered = false;
	model->counters.cuts++;
}

void model_power_on(struct model *model)
{
	model_cut(model);
	if (model->faults.fading)
		array_fade(model);
	model->powered = true;
	model->state.just_powered = true;
	model->state.powered_ns = model->now_ns;
	command_restart(model, model->part->sheet->power_to_select_us);
}

void model_leave_asleep(struct model *model)
{
	if (model->part->generation != MODEL_ORIGINAL)
		model->state.sleep = MODEL_DEEP;
}

void model_leave_busy(struct model *model, uint32_t us)
{
	model_finish(model);
	model->state.operation = (struct model_operation){
		.work = MODEL_COPYING,
		.ends_ns = model->now_ns + us * 1000ULL,
	};
}
