/*
 * The shapes of work. Each finds its files by name in the reference, so that it carries on
 * from whatever a cut or a repair has left.
 */
#include <string.h>
#include <sys/param.h>

#include "tests/sim/sim.h"

#define LARGE_FILE "large"
#define NAME_SIZE 24
#define PROGRESS_TRIES 3U

static struct operation in_root(enum operation_kind kind, const char *name)
{
	struct operation op = {.kind = kind, .directory = FS_ROOT, .new_directory = FS_ROOT};

	snprintf(op.name, sizeof(op.name), "%s", name);
	return op;
}

static const char *numbered(char name[NAME_SIZE], const char *stem, uint32_t number)
{
	snprintf(name, NAME_SIZE, "%s%u", stem, number);
	return name;
}

static const struct tree_node *find_file(const struct sim *sim, const char *text)
{
	const struct tree_name *name = tree_name(sim->ledger.expected, FS_ROOT, text);
	const struct tree_node *node = name ? tree_node(sim->ledger.expected, name->ino) : NULL;

	return node && tree_is(node, FS_TYPE_REGULAR) ? node : NULL;
}

/* A board's memory is promised for so many files, counting further names and nameless files. */
static bool has_most_files(const struct sim *sim)
{
	const struct tree *tree = sim->ledger.expected;
	uint32_t count = tree->name_count;

	for (uint32_t i = 0; i < tree->node_count; i++)
		count += !tree->nodes[i].stat.links;
	return count >= sim->scenario.most_files;
}

/* Gives NULL if it is missing and cannot be made. The result lasts until the next call. */
static const struct tree_node *open_file(struct sim *sim, const char *name)
{
	struct operation op = in_root(OP_CREATE, name);

	op.values.mode = FS_TYPE_REGULAR | 0644;
	if (!find_file(sim, name) && !has_most_files(sim))
		call_run(sim, &op);
	return sim->is_down ? NULL : find_file(sim, name);
}

/* Returns the bytes taken. */
static uint32_t write_at(struct sim *sim, uint32_t ino, uint32_t offset, uint32_t size)
{
	struct operation op = {.kind = OP_WRITE, .ino = ino, .offset = offset, .size = size};

	if (sim->scenario.codec != CODEC_NONE && dice_one_in(&sim->dice, 4))
		dice_text(&sim->dice, sim->data, size);
	else
		dice_noise(&sim->dice, sim->data, size);

	int result = call_run(sim, &op);

	return result < 0 ? 0 : (uint32_t)result;
}

static void truncate_to(struct sim *sim, uint32_t ino, uint32_t size)
{
	call_run(sim, &(struct operation){.kind = OP_TRUNCATE,
					  .ino = ino,
					  .flags = FS_SET_SIZE,
					  .values.size = size});
}

static void rename_over(struct sim *sim, const char *from, const char *to)
{
	struct operation op = in_root(OP_RENAME, from);

	snprintf(op.new_name, sizeof(op.new_name), "%s", to);
	call_run(sim, &op);
}

uint32_t work_append(struct sim *sim, const char *name, uint32_t size)
{
	const struct tree_node *file = open_file(sim, name);
	uint32_t done = 0, taken = 1;

	if (!file)
		return 0;
	for (const struct fs_stat stat = file->stat; done < size && taken; done += taken)
		taken = write_at(sim, stat.ino, stat.size + done,
				 MIN(size - done, sizeof(sim->data)));
	return done;
}

/* Negative if the volume is fuller than the scenario wants it. */
static int64_t bytes_to_fill(struct sim *sim)
{
	const int64_t free = call_free_bytes(sim);

	return free - (int64_t)sim->capacity * (100 - sim->fill) / 100;
}

static uint32_t line_size(struct sim *sim)
{
	return dice_one_in(&sim->dice, 8) ? dice_between(&sim->dice, 16, 200)
					  : sim->scenario.line_size;
}

/* At the fill, a log sheds its oldest lines or its newest. */
static void step_logs(struct sim *sim)
{
	char name[NAME_SIZE];
	const struct tree_node *log =
		find_file(sim, numbered(name, "log", sim->turn % sim->scenario.logs));

	if (log && log->stat.size && dice_one_in(&sim->dice, 4) && bytes_to_fill(sim) < 0) {
		const uint32_t shed = dice_size(&sim->dice, MIN(log->stat.size, 16384));
		const uint8_t *first = memchr(log->kinds, TREE_DATA, log->stat.size);

		if (first && sim->scenario.seed % 2 && !sim->scenario.envelope)
			call_run(sim, &(struct operation){.kind = OP_PUNCH,
							  .ino = log->stat.ino,
							  .offset = (uint32_t)(first - log->kinds),
							  .size = shed});
		else
			truncate_to(sim, log->stat.ino, log->stat.size - shed);
	}
	work_append(sim, name, line_size(sim));
}

static void step_rotating(struct sim *sim)
{
	const uint32_t number = sim->turn % sim->scenario.logs;
	char name[NAME_SIZE], old[NAME_SIZE];
	const struct tree_node *log = find_file(sim, numbered(name, "now", number));

	if (log && log->stat.size >= sim->scenario.rotate_size)
		rename_over(sim, name, numbered(old, "old", number));
	work_append(sim, name, line_size(sim));
}

static void overwrite_record(struct sim *sim, const char *name, uint32_t record)
{
	const uint32_t size = sim->scenario.record_size, records = sim->scenario.table_size / size;
	const struct tree_node *file = open_file(sim, name);

	if (file && file->stat.size < records * size) {
		work_append(sim, name, records * size - file->stat.size);
		call_sync(sim);
		timing_start(sim); /* making a whole table is not one of the envelope's changes */
	} else if (file) {
		write_at(sim, file->stat.ino, record % records * size, size);
	}
}

static void step_table(struct sim *sim)
{
	overwrite_record(sim, "table", (uint32_t)dice_bits(&sim->dice));
}

static void step_ring(struct sim *sim)
{
	overwrite_record(sim, "ring", sim->ring_position++);
}

static void step_files(struct sim *sim)
{
	const uint32_t size = dice_between(&sim->dice, 50, sim->scenario.file_size);
	const struct tree_node *draft = find_file(sim, "new");
	const uint32_t number = sim->files_made < sim->scenario.files
					? sim->files_made++
					: dice_roll(&sim->dice, sim->scenario.files);
	char name[NAME_SIZE];

	if (draft)
		truncate_to(sim, draft->stat.ino, 0);
	if (work_append(sim, "new", size) == size)
		rename_over(sim, "new", numbered(name, "file", number));
}

static void step_spool(struct sim *sim)
{
	char name[NAME_SIZE];
	struct operation removal = in_root(
		OP_UNLINK, numbered(name, "spool", dice_roll(&sim->dice, sim->scenario.spooled)));

	if (find_file(sim, name))
		call_run(sim, &removal);
	else
		work_append(sim, name, dice_between(&sim->dice, 1, sim->scenario.spool_size));
}

static void step_bulk(struct sim *sim)
{
	const struct tree_node *file = open_file(sim, LARGE_FILE);
	const uint32_t size = sim->scenario.bulk_size;

	if (file)
		write_at(sim, file->stat.ino,
			 dice_roll(&sim->dice, MAX(file->stat.size, size) - size + 1), size);
}

/* Left to itself, the generator would soon truncate or remove the file that makes up the fill. */
static bool spoils_fill(const struct sim *sim, const struct operation *op)
{
	const struct tree_node *large = find_file(sim, LARGE_FILE);

	return !strcmp(op->name, LARGE_FILE) || !strcmp(op->new_name, LARGE_FILE) ||
	       (large && op->kind == OP_TRUNCATE && op->ino == large->stat.ino);
}

static void step_anything(struct sim *sim)
{
	static const struct mix *const mixes[] = {&mix_everything, &mix_everything, &mix_names,
						  &mix_data};
	struct mix mix = *mixes[sim->scenario.seed / 2 % LENGTH_OF(mixes)];
	struct operation op = {.data = sim->data};

	mix.weights[OP_REMOUNT] = 0;
	mix.most_names = has_most_files(sim) ? 0 : sim->scenario.most_files;
	do
		operation_generate(&op, sim->ledger.expected, &mix, &sim->dice);
	while (spoils_fill(sim, &op));
	call_run(sim, &op);
}

static void read_somewhere(struct sim *sim)
{
	const struct tree *tree = sim->ledger.expected;
	const struct tree_node *node = &tree->nodes[dice_roll(&sim->dice, tree->node_count)];
	const uint32_t offset = dice_roll(&sim->dice, node->stat.size + 1);

	if (tree_is(node, FS_TYPE_REGULAR))
		call_run(sim, &(struct operation){.kind = OP_READ,
						  .ino = node->stat.ino,
						  .offset = offset,
						  .size = dice_size(&sim->dice, FS_EXTENT_SIZE)});
}

static const struct tree_node *largest_file(const struct tree *tree)
{
	const struct tree_node *largest = NULL;

	for (const struct tree_node *node = tree->nodes; node < tree->nodes + tree->node_count;
	     node++)
		if (tree_is(node, FS_TYPE_REGULAR) &&
		    node->stat.size > (largest ? largest->stat.size : 0))
			largest = node;
	return largest;
}

/* Shortens the largest file. Returns false if no file has any bytes. */
static bool shed(struct sim *sim, uint32_t bytes)
{
	const struct tree_node *file = largest_file(sim->ledger.expected);

	if (file)
		truncate_to(sim, file->stat.ino, file->stat.size - MIN(file->stat.size, bytes));
	return file;
}

void work_step(struct sim *sim)
{
	static void (*const steps[SHAPES])(struct sim * sim) = {
		step_logs,  step_rotating, step_table, step_ring,
		step_files, step_spool,	   step_bulk,  step_anything};
	const uint64_t refusals = sim->refusals;
	enum shape shape;

	do
		shape = dice_roll(&sim->dice, SHAPES);
	while (!(sim->scenario.shapes >> shape & 1));
	sim->turn++;
	timing_start(sim);
	steps[shape](sim);
	/* A full volume gives up a little: often less than the next write needs. */
	if (sim->refusals != refusals && dice_one_in(&sim->dice, 4))
		shed(sim, dice_size(&sim->dice, FS_EXTENT_SIZE));
	/* Random calls have syncs among them. */
	if (shape != SHAPE_ANYTHING && ++sim->unsynced >= sim->scenario.changes_a_sync) {
		sim->unsynced = 0;
		call_sync(sim);
	}
	timing_judge_change(sim);
	if (dice_one_in(&sim->dice, 16))
		read_somewhere(sim);
}

/* Logs alone make up their own fill, if the volume is small enough for that to be quick. */
void work_fill(struct sim *sim)
{
	const struct scenario *s = &sim->scenario;
	const uint64_t refusals = sim->refusals;
	int64_t wanted;

	sim->fill = s->fill - dice_roll(&sim->dice, s->drift + 1);
	if (s->drift && !sim->is_down && bytes_to_fill(sim) < 0)
		shed(sim, (uint32_t)-bytes_to_fill(sim));
	while (!sim->is_down && sim->refusals == refusals && (wanted = bytes_to_fill(sim)) > 0) {
		if (s->shapes == 1U << SHAPE_LOGS && wanted / s->line_size < 10000)
			work_step(sim);
		else if (!work_append(sim, LARGE_FILE,
				      (uint32_t)MIN(wanted - wanted / 16, OPERATION_DATA_MAX)) ||
			 call_sync(sim))
			break;
	}
}

/* Returns false if there is nothing left to remove. */
static bool remove_something(struct sim *sim)
{
	const struct tree *tree = sim->ledger.expected;

	for (uint32_t i = tree->name_count; i-- > 0;) {
		const struct tree_name *name = &tree->names[i];
		const bool directory = tree_is(tree_node(tree, name->ino), FS_TYPE_DIRECTORY);
		struct operation op = in_root(directory ? OP_RMDIR : OP_UNLINK, name->text);

		op.directory = name->directory;
		if (reference_allows(tree, &op))
			return call_run(sim, &op) == 0;
	}
	return false;
}

void work_free(struct sim *sim, uint32_t bytes)
{
	while (!sim->is_down && has_most_files(sim) && remove_something(sim))
		continue;
	while (!sim->is_down && call_free_bytes(sim) < bytes &&
	       (shed(sim, bytes - call_free_bytes(sim) + 256) || remove_something(sim)))
		continue;
}

void work_drop_losses(struct sim *sim)
{
	const struct tree *tree = sim->ledger.expected;

	for (uint32_t i = tree->node_count; i-- > 0 && !sim->is_down;) {
		const struct tree_node *node = &tree->nodes[MIN(i, tree->node_count - 1)];
		const uint8_t *lost = memchr(node->kinds, TREE_LOST, node->stat.size);
		const uint32_t ino = node->stat.ino;

		if (lost && tree_is(node, FS_TYPE_REGULAR)) {
			truncate_to(sim, ino, (uint32_t)(lost - node->kinds));
			continue;
		}
		for (const struct tree_name *name;
		     lost && !sim->is_down && (name = tree_name_of(tree, ino));) {
			struct operation op = in_root(OP_UNLINK, name->text);

			op.directory = name->directory;
			call_run(sim, &op);
		}
	}
}

/* Returns false if the write was refused, and the volume then said that it has less room. */
static bool try_progress(struct sim *sim, uint32_t size)
{
	work_free(sim, 4 * FS_EXTENT_SIZE);
	call_sync(sim);

	const uint32_t free = call_free_bytes(sim);
	const bool taken = work_append(sim, LARGE_FILE, size) == size;

	call_sync(sim);
	if (taken || free < 4 * FS_EXTENT_SIZE || sim->is_down)
		return true;
	require(call_free_bytes(sim) < FS_EXTENT_SIZE,
		"the volume is stuck full, with %u bytes free", free);
	return false;
}

/*
 * The write itself can lower the free space: a segment may be retired on the way, and a board may
 * have to make lists for what a host has left in pieces. Deleting a little more must then help.
 */
void work_require_progress(struct sim *sim)
{
	const uint32_t size = dice_size(&sim->dice, 3 * FS_EXTENT_SIZE);

	for (uint32_t tries = 1; !sim->is_down && !try_progress(sim, size); tries++)
		require(tries < PROGRESS_TRIES, "deleting does not make room");
	sim->room_may_be_wasted = sim->is_down;
}
