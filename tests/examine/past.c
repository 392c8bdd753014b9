/*
 * usage: past FIRST_SEED COUNT
 * Runs seeded histories with cleaning, levelling, failing pages and cuts, and keeps the reference's
 * tree after each step. Each step has a time of its own, which ties the log's entries to the trees.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/history/moment.h"
#include "cli/history/past.h"
#include "cli/history/story.h"
#include "tests/examine/uneven.h"
#include "tests/support/operation.h"
#include "tests/support/require.h"
#include "wear/page.h"

#define STEPS 1200U
#define STEPS_PER_LOOK 200U
#define POINTS_PER_LOOK 10U

/* A file that no step changes, so that levelling has something to copy. */
#define COLD_NAME "cold"
#define COLD_INO 2U

struct life {
	struct rig *rig;
	struct dice dice;
	uint32_t step;
	uint32_t durable; /* the last step that no cut can take back */
	struct tree *now;
	struct tree *after[STEPS + 1];
	struct tree *recovered[STEPS + 1]; /* what a cut left, which may be part of this step */
	struct tree *recoveries[STEPS + 1];
	bool has_parts[STEPS + 1]; /* it is a write that may take several frames */
	uint32_t cuts;
	uint8_t data[OPERATION_DATA_MAX];
};

static struct {
	unsigned long complete, incomplete, sure_bytes, lost_bytes, deleted, cuts, copies;
} seen;

static void recover(struct life *life)
{
	rig_power_cycle(life->rig);
	require_ok(rig_mount(life->rig));
	tree_free(life->now);
	life->now = tree_capture(life->rig->fs);
	life->recoveries[life->step] = tree_copy(life->now);
	while (life->durable < life->step)
		life->recovered[++life->durable] = life->recoveries[life->step];
	life->cuts++;
}

/* Reading a file logs its pending write, which a later step's would otherwise join. */
static void run_step(struct life *life, struct operation *op)
{
	struct rig *rig = life->rig;
	int result = operation_run(op, rig);

	if (result < 0 || !rig->model.powered)
		return;
	reference_apply(life->now, op, result);
	if (op->kind == OP_WRITE && dice_one_in(&life->dice, 3))
		fs_sync(rig->fs);
	else if (op->kind == OP_WRITE)
		fs_read(rig->fs, op->ino, 0, NULL, 0);
}

static void live(struct life *life, const struct mix *mix)
{
	struct operation op = {.data = life->data};
	struct rig *rig = life->rig;

	do
		operation_generate(&op, life->now, mix, &life->dice);
	while (op.ino == COLD_INO || !strcmp(op.name, COLD_NAME) ||
	       !strcmp(op.new_name, COLD_NAME));
	op.now = (struct fs_time){.seconds = ++life->step};
	if (dice_one_in(&life->dice, 60)) {
		rig->model.faults.cut_at_operation = dice_size(&life->dice, 60);
		rig->model.faults.tear = dice_roll(&life->dice, MODEL_TEAR_STYLES);
	}
	life->has_parts[life->step] = op.kind == OP_WRITE && op.size > FS_EXTENT_SIZE / 2;
	run_step(life, &op);
	life->after[life->step] = tree_copy(life->now);
	if (!rig->model.powered)
		recover(life);
	else if (!fs_is_dirty(rig->fs))
		life->durable = life->step;
	if (life->step % 20 == 0)
		wear_free_segments(rig->fs);
}

/* Where the size is unknown, the file is longer and its end is lost. */
static bool has_right_bytes(const struct tree_node *expected, const struct tree_node *node)
{
	uint32_t size = node->stat.size;

	if (!expected || expected->stat.mode != node->stat.mode || size < expected->stat.size)
		return false;
	for (uint32_t at = 0; at < size; at++) {
		if (node->kinds[at] == TREE_LOST)
			seen.lost_bytes++;
		else if (at < expected->stat.size && node->data[at] == expected->data[at])
			seen.sure_bytes++;
		else
			return false;
	}
	return true;
}

static const char *find_untruth(const struct tree *expected, const struct tree *tree, bool complete)
{
	if (complete)
		return tree_difference(expected, tree);
	for (const struct tree_name *name = tree->names; name < tree->names + tree->name_count;
	     name++) {
		const struct tree_name *match = tree_name(expected, name->directory, name->text);

		if (!match || match->ino != name->ino)
			return "a name that was not there";
		if (!has_right_bytes(tree_node(expected, name->ino), tree_node(tree, name->ino)))
			return "a file with wrong bytes";
	}
	return NULL;
}

static struct tree *take_tree(struct replica *replica)
{
	struct tree *tree = tree_capture(replica->fs);

	require(!fs_is_damaged(replica->fs), "the replica is damaged");
	fs_abandon(replica->fs);
	stage_close(replica->stage);
	return tree;
}

static void check_step(struct life *life, const struct journal *journal, uint32_t step)
{
	struct replica replica = {0};
	uint32_t index, change;

	if (moment_find(journal, &(struct moment){.time.seconds = step}, &index))
		return;
	/* A step that left no change in the log may have been taken back by a cut. */
	for (change = index; !journal->entries[change].is_timed;)
		change--;
	step = (uint32_t)journal->entries[change].time.seconds;
	require_ok(past_at(journal, index, &replica));

	bool complete = journal->entries[index].complete;
	struct tree *tree = take_tree(&replica);
	const char *untruth = find_untruth(life->after[step], tree, complete);

	if (untruth && life->recovered[step])
		untruth = find_untruth(life->recovered[step], tree, complete);
	require(!untruth, "at step %u, complete %d: %s", step, complete, untruth);
	++*(complete ? &seen.complete : &seen.incomplete);
	tree_free(tree);
}

/* A file whose name is unknown goes by its id, and may lack its end. */
static bool had_part(const struct tree *tree, uint32_t ino, const struct tree_node *node)
{
	const struct tree_node *whole = tree ? tree_node(tree, ino) : NULL;

	if (!whole || whole->stat.size < node->stat.size)
		return false;

	struct tree_node part = *whole;

	part.stat = node->stat;
	return has_right_bytes(&part, node);
}

static bool had_file(const struct tree *tree, const char *name, const struct tree_node *node)
{
	size_t size = (size_t)(strrchr(name, '@') - name);

	if (size == strspn(name, "0123456789") &&
	    had_part(tree, (uint32_t)strtoul(name, NULL, 10), node))
		return true;
	for (uint32_t i = 0; tree && i < tree->name_count; i++)
		if (!strncmp(tree->names[i].text, name, size) &&
		    has_right_bytes(tree_node(tree, tree->names[i].ino), node))
			return true;
	return false;
}

/* The reference has no tree for the middle of a write, whose other frames a gap may have taken. */
static bool may_be_halfway(const struct life *life, const struct journal *journal, uint32_t index)
{
	const struct journal_entry *entry = &journal->entries[index];

	while (++index < journal->count && !journal->entries[index].is_timed)
		if (journal->entries[index].kind == ENTRY_GAP)
			return life->has_parts[entry->time.seconds];
	return false;
}

/* Each must be what a file of that name held at the point in its name. */
static void check_deleted(struct life *life, const struct journal *journal)
{
	struct replica replica = {0};

	require_ok(past_deleted(journal, &replica));

	struct tree *tree = take_tree(&replica);

	for (const struct tree_name *name = tree->names; name < tree->names + tree->name_count;
	     name++) {
		const struct tree_node *node = tree_node(tree, name->ino);
		struct moment moment;
		uint32_t index;

		if (!tree_is(node, FS_TYPE_REGULAR))
			continue;
		require(moment_parse(strrchr(name->text, '@') + 1, &moment) &&
				!moment_find(journal, &moment, &index),
			"%s has no point", name->text);
		while (!journal->entries[index].is_timed && index > journal->entries[index].run)
			index--;

		int64_t step = journal->entries[index].time.seconds;

		require(!step || may_be_halfway(life, journal, index) ||
				had_file(life->after[step], name->text, node) ||
				had_file(life->recovered[step], name->text, node),
			"%s is not what that file held at step %d", name->text, (int)step);
		seen.deleted++;
	}
	tree_free(tree);
}

struct audience {
	const struct life *life;
	const struct journal *journal;
	uint32_t entry, cuts;
};

static bool has_path(const struct tree *tree, const char *path, uint32_t ino)
{
	char names[4096], *rest = names;
	uint32_t at = FS_ROOT;

	snprintf(names, sizeof(names), "%s", path + 1);
	while (tree && rest && *rest) {
		const struct tree_name *name = tree_name(tree, at, strsep(&rest, "/"));

		if (!name)
			return false;
		at = name->ino;
	}
	return tree && at == ino;
}

static void check_event(void *context, const struct event *event)
{
	struct audience *audience = context;
	const struct life *life = audience->life;
	int64_t step = audience->journal->entries[event->entry].time.seconds;

	require(event->entry >= audience->entry, "an event is out of order");
	audience->entry = event->entry;
	audience->cuts += !strcmp(event->what, "cut");
	if (!step || *event->path != '/')
		return;
	step -= !strcmp(event->what, "deleted") || !strcmp(event->what, "replaced");
	require(has_path(life->after[step], event->path, event->ino) ||
			has_path(life->recoveries[step], event->path, event->ino),
		"step %d: %s %s, which was not inode %u", (int)step, event->what, event->path,
		event->ino);
}

/* Counts the segments whose header is also in an earlier one. */
static void count_copies(const struct rig *rig)
{
	for (uint32_t page = 0; page < rig->model.page_count; page += RIG_SEGMENT_PAGES)
		for (uint32_t other = 0; other < page; other += RIG_SEGMENT_PAGES)
			seen.copies += !memcmp(rig_page(rig, page) + PAGE_HEAD_SIZE, "dffs", 4) &&
				       !memcmp(rig_page(rig, page), rig_page(rig, other), 40);
}

static void look_back(struct life *life)
{
	struct rig *copy = rig_clone(life->rig);
	struct journal journal;
	struct audience audience = {.life = life, .journal = &journal};

	/* For the copy, this is a cut. */
	rig_power_cycle(copy);
	require_ok(rig_mount(copy));

	struct tree *left = tree_capture(copy->fs);

	for (uint32_t step = life->durable + 1; step <= life->step; step++)
		life->recovered[step] = left;
	count_copies(copy);
	require_ok(journal_read(&journal, &copy->config));
	require(journal_complete_from(&journal) != NO_ENTRY, "no point is complete");
	for (uint32_t i = 0; i < POINTS_PER_LOOK; i++) {
		uint32_t index = dice_roll(&life->dice, journal.count);

		check_step(life, &journal, (uint32_t)journal.entries[index].time.seconds);
		check_step(life, &journal, life->step + 1 - dice_size(&life->dice, life->step));
	}
	/* The stated start is where a mistake would show first. */
	for (uint32_t i = journal_complete_from(&journal); i < journal.count; i++) {
		if (journal.entries[i].is_timed) {
			check_step(life, &journal, (uint32_t)journal.entries[i].time.seconds);
			break;
		}
	}
	check_deleted(life, &journal);
	require_ok(story_tell(&journal, check_event, &audience));
	require(audience.cuts <= life->cuts, "%u cuts are told of %u", audience.cuts, life->cuts);
	seen.cuts += audience.cuts;
	for (uint32_t step = life->durable + 1; step <= life->step; step++)
		life->recovered[step] = NULL;
	tree_free(left);
	journal_free(&journal);
	rig_free(copy);
}

static void run(uint32_t seed)
{
	struct life *life = memset(require_memory(NULL, sizeof(*life)), 0, sizeof(*life));
	struct rig *rig = rig_new(seed % 3 ? "AT45DB021D" : "AT45DB011D", 0,
				  seed % 2 ? RIG_FIRMWARE : RIG_HOST);
	struct mix mix = mix_everything;

	require_context("past %u 1", seed);
	life->rig = rig;
	life->dice.state = seed;
	mix.most_names = dice_between(&life->dice, 8, 40);
	mix.largest_file = dice_between(&life->dice, 6000, 20000);
	mix.largest_write = 6000;
	rig->now = (struct fs_time){0};
	require_ok(rig_format(rig, &(struct fs_format){.compress = seed % 2 == 0,
						       .rewrite_limit = WEAR_MIN_REWRITE_LIMIT}));
	if (seed % 4 == 3)
		rig->model.pages[dice_between(&life->dice, 64, 511)].bad = true;
	require_ok(rig_mount(rig));
	require_ok(fs_create(rig->fs, FS_ROOT, COLD_NAME, &(struct fs_new){.mode = FS_TYPE_REGULAR},
			     &(uint32_t){0}));
	dice_noise(&life->dice, life->data, 20000);
	require_ok(fs_write(rig->fs, COLD_INO, 0, life->data, 20000));
	require_ok(fs_sync(rig->fs));
	life->now = tree_capture(rig->fs);
	life->after[0] = tree_copy(life->now);
	while (life->step < STEPS) {
		live(life, &mix);
		if (life->step % STEPS_PER_LOOK == 0)
			look_back(life);
	}
	for (uint32_t step = 0; step <= STEPS; step++) {
		tree_free(life->after[step]);
		if (life->recoveries[step])
			tree_free(life->recoveries[step]);
	}
	tree_free(life->now);
	rig_free(rig);
	free(life);
}

int main(int argc, char **argv)
{
	require(argc == 3, "usage: past FIRST_SEED COUNT");

	uint32_t first = (uint32_t)strtoul(argv[1], NULL, 10);

	for (uint32_t seed = first; seed < first + strtoul(argv[2], NULL, 10); seed++)
		run(seed);
	printf("%lu complete points, %lu others; %lu bytes sure, %lu lost\n", seen.complete,
	       seen.incomplete, seen.sure_bytes, seen.lost_bytes);
	printf("%lu deleted files, %lu cuts, %lu copied segments\n", seen.deleted, seen.cuts,
	       seen.copies);
	require(seen.complete && seen.incomplete && seen.sure_bytes && seen.lost_bytes &&
			seen.deleted && seen.cuts && seen.copies,
		"the histories were too tame");
	return EXIT_SUCCESS;
}
