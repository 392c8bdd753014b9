#include "tests/fs/victim.h"

#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"

static void include(struct inode_set *set, uint32_t ino)
{
	require(ino < VICTIM_INODES, "inode %u is beyond the tables", ino);
	set->has[ino] = true;
}

static void include_place(struct victim *victim, uint32_t directory, const char *text)
{
	const struct tree_name *name = tree_name(victim->trial->expected, directory, text);

	include(&victim->changing, directory);
	include(&victim->changing, name ? name->ino : 0);
}

/* What the cleaner moves can only come from a segment that it gives up. */
static void include_cleaned(struct victim *victim, const struct wear_report *before)
{
	struct wear_report after;

	fs_get_wear(victim->trial->rig->fs, &after);
	for (uint32_t page = 0; page < victim->pages; page++) {
		uint32_t i = page / RIG_SEGMENT_PAGES;

		if (before->segments[i].state != WEAR_USED ||
		    (after.segments[i].state == WEAR_USED &&
		     after.segments[i].erases == before->segments[i].erases))
			continue;
		for (uint32_t ino = 0; ino < VICTIM_INODES; ino++)
			victim->changing.has[ino] |=
				victim->touched[victim->first_page + page].has[ino];
	}
}

static void note_programmed_pages(struct victim *victim)
{
	const struct rig *rig = victim->trial->rig;
	const size_t size = rig->model.page_size;

	for (uint32_t page = 0; page < rig->model.page_count; page++) {
		if (!memcmp(victim->array + page * size, rig_page(rig, page), size))
			continue;
		memcpy(victim->array + page * size, rig_page(rig, page), size);
		victim->touched[page] = model_holds_data(&rig->model, page) ? victim->changing
									    : (struct inode_set){0};
	}
}

static int run_and_note(void *context, struct operation *op)
{
	struct victim *victim = context;
	struct wear_report before;

	fs_get_wear(victim->trial->rig->fs, &before);
	int result = operation_run(op, victim->trial->rig);

	if (result >= 0 && op->kind != OP_READ) {
		include(&victim->changing, op->ino);
		include_place(victim, op->directory, op->name);
		include_place(victim, op->new_directory, op->new_name);
	}
	include_cleaned(victim, &before);
	note_programmed_pages(victim);
	if (op->kind == OP_SYNC)
		victim->changing = (struct inode_set){0};
	return result;
}

void victim_prepare(struct victim *victim, const struct plan *plan, uint32_t steps)
{
	struct trial *trial = plan_begin(plan, &mix_everything);
	const struct model *model = &trial->rig->model;
	const struct fs_info info = rig_info(trial->rig);

	*victim = (struct victim){
		.trial = trial,
		.first_page = info.identity.first_page,
		.pages = info.identity.pages,
		.touched = calloc(model->page_count, sizeof(*victim->touched)),
		.array = calloc(1, rig_array_size(trial->rig)),
	};
	require(victim->touched && victim->array, "out of memory");
	include(&victim->changing, FS_ROOT);
	note_programmed_pages(victim);

	trial->mix.weights[OP_SYNC] = 40;
	trial->mix.weights[OP_HOLD] = trial->mix.weights[OP_REMOUNT] = 0;
	trial->mix.largest_write = 6000;
	trial->run = run_and_note;
	trial->context = victim;
	trial_run(trial, steps);
	while (plan->seed % 2 == 0 && model->counters.programmed < 2 * victim->pages)
		trial_run(trial, 1);
	trial_sync(trial);
	require_ok(rig_unmount(trial->rig));
	note_programmed_pages(victim);
}

void victim_release(struct victim *victim)
{
	plan_end(victim->trial);
	free(victim->touched);
	free(victim->array);
}
