/* Wrong MOSI bits and sags of the supply that pass, and must cost neither data nor flash. */
#include <stdio.h>

#include "tests/fs/plan.h"
#include "tests/support/require.h"

#define ROUNDS_MAX 20000
#define SAG_MAX_US 50000U

static uint64_t glitches_met(const struct model *model)
{
	return model->counters.mosi_errors + model->counters.ignored;
}

static void glitch_at_fullness(const struct plan *plan, uint32_t percent)
{
	struct trial *trial = plan_begin(plan, &mix_data);
	struct model *model = &trial->rig->model;
	const uint32_t spare = rig_info(trial->rig).capacity / 100 * (100 - percent);

	trial->mix.weights[OP_REMOUNT] = 0;
	trial->mix.largest_write = 3000;
	for (uint32_t glitch = 0; glitch < plan->steps; glitch++) {
		const uint64_t met = glitches_met(model);

		if (glitch % 16 == 0 &&
		    rig_info(trial->rig).used + spare < rig_info(trial->rig).capacity)
			trial_fill(trial, spare);
		for (uint32_t i = 0; glitches_met(model) == met; i++) {
			require(i < ROUNDS_MAX, "nothing was written");
			if (glitch % 2)
				model->faults.flip_next_data = true;
			else
				model->faults.sag_ns =
					1000ULL * dice_size(&trial->dice, SAG_MAX_US);
			trial_run(trial, 1);
		}
		trial_run(trial, dice_roll(&trial->dice, 4));
		require(!rig_retired_segments(trial->rig), "glitch %u retired a segment", glitch);
	}
	trial_verify(trial);
	plan_end(trial);
}

/* Takes `steps` as the number of wrong MOSI bits and sags. No call may notice any. */
void torture_glitches(const struct plan *plan)
{
	glitch_at_fullness(plan, 50);
	glitch_at_fullness(plan, 95);
	printf("%u glitches at each of 50%% and 95%% full\n", plan->steps);
}
