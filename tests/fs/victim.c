#include "tests/fs/victim.h"

#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"

static void include(struct inode_set *set, uint32_t ino)
{
	require(ino < VICTIM_INODES, "inode %u is beyond the tables", ino);
	set->has[ino] = true;
}

static void include_all(struct inode_set *set, const struct inode_set *others)
{
	for (uint32_t ino = 0; ino < VICTIM_INODES; ino++)
		set->has[ino] |= others->has[ino];
}

static void include_place(struct victim *victim, uint32_t directory, const char *text)
{
	const struct tree_name *name = tree_name(victim->trial->expected, directory, text);

	include(&victim->changing, directory);
	include(&victim->changing, name ? name->ino : 0);
}

/*
 * What the cleaner moves can only come from a segment that it gives up, perhaps some steps later.
 * So the pages that it has written since the last one went are blamed for that one too.
 */
static void include_cleaned(struct victim *victim, const struct wear_report *before)
{
	struct inode_set moved = {0};
	struct wear_report after;
	bool any = false;

	fs_get_wear(victim->trial->rig->fs, &after);
	for (uint32_t page = 0; page < victim->pages; page++) {
		uint32_t i = page / RIG_SEGMENT_PAGES;

		if (before->segments[i].state != WEAR_USED ||
		    (after.segments[i].state == WEAR_USED &&
		     after.segments[i].erases == before->segments[i].erases))
			continue;
		include_all(&moved, &victim->touched[victim->first_page + page]);
		any = true;
	}
	include_all(&victim->changing, &moved);
	for (uint32_t page = 0; any && page < victim->trial->rig->model.page_count; page++) {
		if (victim->in_mid_cleaning[page])
			include_all(&victim->touched[page], &moved);
		victim->in_mid_cleaning[page] = false;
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
		victim->in_mid_cleaning[page] = victim->moving;
	}
}

static int run_and_note(void *context, struct operation *op)
{
	struct victim *victim = context;
	struct wear_report before;
	const uint64_t moved = rig_info(victim->trial->rig).moved_bytes;

	fs_get_wear(victim->trial->rig->fs, &before);
	int result = operation_run(op, victim->trial->rig);

	if (result >= 0 && op->kind != OP_READ) {
		include(&victim->changing, op->ino);
		include_place(victim, op->directory, op->name);
		include_place(victim, op->new_directory, op->new_name);
	}
	victim->moving |= rig_info(victim->trial->rig).moved_bytes != moved;
	include_cleaned(victim, &before);
	note_programmed_pages(victim);
	if (op->kind == OP_SYNC) {
		victim->changing = (struct inode_set){0};
		victim->moving = false;
	}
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
		.in_mid_cleaning = calloc(model->page_count, sizeof(bool)),
		.array = calloc(1, rig_array_size(trial->rig)),
	};
	require(victim->touched && victim->in_mid_cleaning && victim->array, "out of memory");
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
	/* Whatever the cleaner has begun, it finishes. */
	while (trial_do(trial, &(struct operation){.kind = OP_IDLE}))
		continue;
	trial_sync(trial);
	require_ok(rig_unmount(trial->rig));
	note_programmed_pages(victim);
}

void victim_release(struct victim *victim)
{
	plan_end(victim->trial);
	free(victim->touched);
	free(victim->in_mid_cleaning);
	free(victim->array);
}
