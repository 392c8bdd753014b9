/* Writes out a sample of the arrays that a run passes through, for other readers to be tried on. */
#include <sys/param.h>

#include "tests/sim/sim.h"

enum stop arrays_last_stop(const struct sim *sim)
{
	const struct model *model = &sim->rig->model;

	if (model->counters.operations == sim->boot_operations)
		return STOPS;
	if (sim->has_ruin)
		return STOP_DAMAGED;
	if (!model->powered && model->counters.operations == sim->rewrite_operation)
		return STOP_REWRITE;
	return sim->rig->fs || sim->is_down ? STOP_CUT : STOP_UNCUT;
}

void arrays_save(struct sim *sim, enum stop stop)
{
	static const char *const names[STOPS] = {"uncut", "cut", "rewrite", "damaged"};
	char path[MAXPATHLEN];

	if (!sim->array_directory || stop == STOPS)
		return;
	const uint32_t count = ++sim->stops[stop];

	/* The 1st, 2nd, 4th, 8th and so on: a run of a thousand like boots gives only ten. */
	if (count & (count - 1))
		return;
	snprintf(path, sizeof(path), "%s/%u-%llu-%s-%u-%s.img", sim->array_directory,
		 sim->scenario.seed, (unsigned long long)sim->boots, sim->scenario.chip->name,
		 sim->scenario.page_size, names[stop]);
	FILE *file = fopen(path, "wb");

	require(file && fwrite(sim->rig->model.array, rig_array_size(sim->rig), 1, file) == 1 &&
			!fclose(file),
		"cannot write %s", path);
}
