#include "tests/support/trial.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"

/* A refusal is honest if less than this is free, beyond the operation's own bytes. */
#define REFUSAL_SLACK (3 * FS_EXTENT_SIZE)

struct trial *trial_new(struct rig *rig, const struct mix *mix, uint64_t seed)
{
	struct trial *trial = require_memory(NULL, sizeof(*trial));

	*trial = (struct trial){
		.rig = rig, .expected = tree_capture(rig->fs), .dice = {seed}, .mix = *mix};
	return trial;
}

void trial_free(struct trial *trial)
{
	tree_free(trial->expected);
	free(trial);
}

static void judge_refusal(struct trial *trial, const struct operation *op)
{
	struct fs_info info = rig_info(trial->rig);

	trial->refusals++;
	require(info.used + op->size + REFUSAL_SLACK > info.capacity,
		"%s: refused with %u of %u bytes used", operation_describe(op), info.used,
		info.capacity);
}

int trial_do(struct trial *trial, struct operation *op)
{
	op->now = operation_next_time(trial->rig->now, &trial->dice);
	if (!op->data)
		op->data = trial->data;
	trial->steps++;
	if (trial->verbose)
		printf("%u: %s\n", trial->steps, operation_describe(op));
	int result = trial->run ? trial->run(trial->context, op) : operation_run(op, trial->rig);

	if (trial->verbose && (result < 0 || op->kind == OP_CREATE))
		printf("\tresult %d, inode %u\n", result, op->ino);
	reference_judge(trial->expected, op, result);
	/* An inode's room for xattrs can run out on an empty volume. */
	if (result == -ENOSPC && op->kind != OP_SET_XATTR)
		judge_refusal(trial, op);
	if (result >= 0)
		reference_apply(trial->expected, op, result);
	return result;
}

void trial_run(struct trial *trial, uint32_t steps)
{
	struct operation op = {.data = trial->data};

	while (steps--) {
		operation_generate(&op, trial->expected, &trial->mix, &trial->dice);
		trial_do(trial, &op);
	}
}

static struct operation in_root(enum operation_kind kind, const char *name)
{
	struct operation op = {.kind = kind, .directory = FS_ROOT};

	snprintf(op.name, sizeof(op.name), "%s", name);
	return op;
}

uint32_t trial_create(struct trial *trial, const char *name)
{
	struct operation op = in_root(OP_CREATE, name ? name : "");

	while (!op.name[0] || (!name && tree_name(trial->expected, FS_ROOT, op.name)))
		snprintf(op.name, sizeof(op.name), "file-%u", dice_roll(&trial->dice, 1000000));
	op.values.mode = FS_TYPE_REGULAR | 0644;
	return trial_do(trial, &op) == 0 ? op.ino : 0;
}

void trial_sync(struct trial *trial)
{
	trial_do(trial, &(struct operation){.kind = OP_SYNC});
}

uint32_t trial_append(struct trial *trial, uint32_t ino, uint32_t size)
{
	uint32_t done = 0;

	while (done < size) {
		struct operation op = {.kind = OP_WRITE,
				       .ino = ino,
				       .offset = tree_node(trial->expected, ino)->stat.size,
				       .size = size - done < OPERATION_DATA_MAX
						       ? size - done
						       : OPERATION_DATA_MAX};

		dice_noise(&trial->dice, trial->data, op.size);
		int result = trial_do(trial, &op);

		if (result < 0)
			break;
		done += (uint32_t)result;
	}
	return done;
}

void trial_fill(struct trial *trial, uint32_t spare)
{
	for (;;) {
		struct fs_info info = rig_info(trial->rig);

		if (spare && info.used + spare >= info.capacity)
			return;
		uint32_t ino = trial_create(trial, NULL);

		if (!ino)
			return;
		uint32_t size = info.capacity - info.used - spare;

		if (trial_append(trial, ino, size) < size)
			trial_append(trial, ino, 64);
	}
}

void trial_empty(struct trial *trial)
{
	const struct tree *tree = trial->expected;

	for (uint32_t i = tree->node_count; i-- > 0;) {
		struct operation op = {.kind = OP_DROP, .ino = tree->nodes[i].stat.ino};

		for (uint32_t holds = tree->nodes[i].holds; holds; holds--)
			trial_do(trial, &op);
	}
	/* A directory that is not empty yet is met again on a later round. */
	for (uint32_t i = 0; tree->name_count; i++) {
		const struct tree_name *name = &tree->names[i % tree->name_count];
		bool directory = tree_is(tree_node(tree, name->ino), FS_TYPE_DIRECTORY);
		struct operation op = in_root(directory ? OP_RMDIR : OP_UNLINK, name->text);

		op.directory = name->directory;
		trial_do(trial, &op);
	}
}

void trial_verify(struct trial *trial)
{
	struct rig *rig = trial->rig;

	tree_require(trial->expected, rig->fs);
	require_ok(rig_unmount(rig));
	require(require_ok(rig_check(rig, false)) == 0, "fsck found kind %d at page %u, inode %u",
		rig->findings[0].kind, rig->findings[0].page, rig->findings[0].ino);
	require_ok(rig_mount(rig));
	reference_apply(trial->expected, &(struct operation){.kind = OP_REMOUNT}, 0);
	tree_require(trial->expected, rig->fs);
}
