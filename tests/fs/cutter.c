#include "tests/fs/cutter.h"

#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"

#define REWRITE_THROUGH_BUFFER_1 0x58
#define REWRITE_THROUGH_BUFFER_2 0x59

static void record(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct cutter *cutter = context;

	/* Doubling matters under ASan, where every realloc() copies. */
	if (cutter->recorded + count > cutter->room) {
		cutter->room = 2 * (cutter->recorded + count);
		cutter->tape = require_memory(cutter->tape, cutter->room * sizeof(*transfers));
	}
	for (const struct spi_transfer *from = transfers; from < transfers + count; from++) {
		size_t sent = from->command_size + from->out_size;
		uint8_t *bytes = require_memory(NULL, sent);

		if (from->command_size)
			memcpy(bytes, from->command, from->command_size);
		if (from->out_size)
			memcpy(bytes + from->command_size, from->out, from->out_size);
		cutter->tape[cutter->recorded++] =
			(struct spi_transfer){.command = bytes,
					      .command_size = sent,
					      .in_size = from->in_size,
					      .delay_us = from->delay_us};
	}
}

static void rewind_tape(struct cutter *cutter)
{
	while (cutter->recorded)
		free((void *)cutter->tape[--cutter->recorded].command);
	cutter->played = 0;
}

void cutter_attach(struct cutter *cutter, struct rig *rig)
{
	*cutter = (struct cutter){.rig = rig, .shadow = rig_clone(rig)};
	rig->tap = record;
	rig->tap_context = cutter;
}

void cutter_detach(struct cutter *cutter)
{
	cutter->rig->tap = NULL;
	rewind_tape(cutter);
	free(cutter->tape);
	rig_free(cutter->shadow);
}

bool cutter_next(struct cutter *cutter)
{
	struct model *model = &cutter->shadow->model;
	const uint64_t begun = model->counters.operations;

	while (cutter->played < cutter->recorded) {
		const struct spi_transfer *transfer = &cutter->tape[cutter->played++];

		model_advance(model, cutter->delay_us * UINT64_C(1000));
		cutter->delay_us = transfer->delay_us;
		if (!transfer->command_size)
			continue;
		model_select(model);
		model_exchange(model, transfer->command, NULL, transfer->command_size);
		model_exchange(model, NULL, NULL, transfer->in_size);
		model_deselect(model);
		if (model->counters.operations != begun) {
			cutter->number++;
			cutter->rewriting = transfer->command[0] == REWRITE_THROUGH_BUFFER_1 ||
					    transfer->command[0] == REWRITE_THROUGH_BUFFER_2;
			return true;
		}
	}
	rewind_tape(cutter);
	require(begun == cutter->rig->model.counters.operations, "the shadow chip lost step");
	return false;
}

struct rig *cutter_cut(const struct cutter *cutter, enum model_tear tear)
{
	struct rig *rig = rig_clone(cutter->shadow);

	require(model_is_busy(&rig->model), "there is no operation to cut");
	rig->now = cutter->rig->now;
	rig->model.random += cutter->number * MODEL_TEAR_STYLES + tear;
	rig->model.faults.tear = tear;
	model_cut(&rig->model);
	rig_power_cycle(rig);
	return rig;
}
