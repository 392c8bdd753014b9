/*
 * usage: purge-seeds FIRST COUNT [CHIP]
 *
 * Each seed chooses a volume and its past, and what befalls the purge: cuts, pages that fail, and
 * other calls between its steps. Afterwards the chip is searched for all that was deleted.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/purge.h"
#include "tests/purge/marks.h"
#include "tests/purge/past.h"
#include "tests/support/require.h"
#include "wear/header.h"

#define MOST_CHIPFULS 1.5

struct run {
	struct past past;
	struct dice dice;
	uint32_t first_page, pages, segment_pages;
	bool is_shared; /* other calls come between the steps */

	/* From when the last purge began */
	struct marks live;
	uint32_t marks;
	uint8_t *array;
	struct fs_purge purge;
	uint64_t programmed; /* by its steps */
};

static struct {
	uint32_t cuts, unerased, shared, found_unpurged;
	double chipfuls, step_ms;
	uint32_t chipfuls_seed, step_seed, seed;
} totals;

static void note_what_lives(struct run *run)
{
	const struct tree *tree = run->past.trial->expected;

	memset(&run->live, 0, sizeof(run->live));
	for (uint32_t i = 0; i < tree->node_count; i++)
		if (tree->nodes[i].data)
			marks_add(&run->live, tree->nodes[i].data, tree->nodes[i].stat.size);
	for (uint32_t i = 0; i < tree->name_count; i++)
		marks_add(&run->live, tree->names[i].text, strlen(tree->names[i].text));
	for (uint32_t i = 0; i < tree->xattr_count; i++)
		marks_add(&run->live, tree->xattrs[i].value, tree->xattrs[i].size);
	run->marks = run->past.marks;
}

static uint64_t pages_written(const struct model *model)
{
	return model->counters.programmed + model->counters.rewritten;
}

/* Others keep the volume busy, until upkeep has had to renew a segment that the purge calls old. */
static void pause_until_renewal(struct run *run)
{
	struct trial *trial = run->past.trial;
	struct operation op = {.kind = OP_WRITE, .ino = trial_create(trial, NULL), .size = 2000};
	struct fs_health health = {0};
	uint32_t oldest = 0;

	dice_noise(&run->dice, trial->data, op.size);
	for (uint32_t i = 0; op.ino && i < run->pages && health.wear.oldest + 64 > oldest; i++) {
		oldest = health.wear.oldest;
		trial_do(trial, &op);
		trial_sync(trial);
		fs_get_health(run->past.rig->fs, &health);
		if (oldest < WEAR_MIN_REWRITE_LIMIT / 3)
			oldest = 0;
	}
}

/* Returns what its last step did. */
static int purge(struct run *run)
{
	struct rig *rig = run->past.rig;
	int result;

	note_what_lives(run);
	memcpy(run->array, rig->model.array, rig_array_size(rig));
	run->purge = (struct fs_purge){0};
	run->programmed = 0;
	for (uint32_t steps = 0;; steps++) {
		uint64_t before = pages_written(&rig->model), began = rig->model.now_ns;
		double ms;

		result = fs_purge(rig->fs, &run->purge);
		run->programmed += pages_written(&rig->model) - before;
		ms = (double)(rig->model.now_ns - began) / 1e6;
		if (ms > totals.step_ms && steps && !run->is_shared &&
		    rig->flash.chip->block_pages) {
			totals.step_ms = ms;
			totals.step_seed = totals.seed;
		}
		if (result <= 0)
			return result;
		require(steps < 4 * run->pages, "the purge does not end");
		if (run->is_shared && !steps && dice_one_in(&run->dice, 2))
			pause_until_renewal(run);
		if (run->is_shared && dice_one_in(&run->dice, 3))
			trial_run(run->past.trial, dice_size(&run->dice, 8));
	}
}

/* The chip's operations, less those that the volume has counted. */
static int64_t uncounted(const struct run *run)
{
	const struct rig *rig = run->past.rig;
	struct wear_report wear;
	int64_t sum = 0;

	fs_get_wear(rig->fs, &wear);
	for (uint32_t i = 0; i < wear.sector_count; i++)
		sum += (int64_t)model_sector_count(&rig->model,
						   run->first_page / wear.sector_pages + i) -
		       wear.sectors[i].count;
	return sum;
}

static void cut_a_purge(struct run *run)
{
	struct rig *rig = run->past.rig;
	int64_t before = uncounted(run);
	int result;

	rig->model.faults.tear = dice_roll(&run->dice, MODEL_TEAR_STYLES);
	rig->model.faults.cut_at_operation = dice_one_in(&run->dice, 4)
						     ? dice_size(&run->dice, 40)
						     : dice_between(&run->dice, 1, run->pages / 2);
	result = purge(run);
	require(!result || !rig->model.powered, "the purge gave %d", result);
	totals.cuts += !rig->model.powered;
	past_restart(&run->past);
	tree_require(run->past.trial->expected, rig->fs);

	/* The head and a job may have been paid for beforehand. The cut has hidden nothing else. */
	require(uncounted(run) <= before + 4 * (int64_t)run->segment_pages,
		"%d operations were not counted", (int)(uncounted(run) - before));
}

/* Whether a page holds the XOR of the pages that a segment had before the purge. */
static bool has_parity_of(const struct run *run, uint32_t first)
{
	const struct rig *rig = run->past.rig;
	uint32_t size = rig->model.page_size;
	size_t compared = size - PAGE_HEAD_SIZE - sizeof(uint32_t);
	uint8_t parity[1056] = {0};

	if (page_is_blank(run->array + (size_t)(first + run->segment_pages - 1) * size, size))
		return false;
	for (uint32_t page = first; page < first + run->segment_pages; page++)
		page_xor(parity, run->array + (size_t)page * size, size);
	for (uint32_t page = run->first_page; page < run->first_page + run->pages; page++)
		if (!memcmp(rig_page(rig, page) + PAGE_HEAD_SIZE, parity + PAGE_HEAD_SIZE,
			    compared))
			return true;
	return false;
}

/* This also covers what has no mark: times, owners, stored indexes and parity. */
static void require_no_old_page(const struct run *run)
{
	const struct rig *rig = run->past.rig;
	uint32_t size = rig->model.page_size;

	for (uint32_t page = run->first_page; page < run->first_page + run->pages; page++) {
		require(page_is_blank(rig_page(rig, page), size) ||
				rig->model.pages[page].bad_erase ||
				memcmp(rig_page(rig, page), run->array + (size_t)page * size,
				       size) != 0,
			"page %u is as it was", page);
		require(!rig->model.pages[page].torn, "page %u is torn, and may come back", page);
		require(page % run->segment_pages || !has_parity_of(run, page),
			"the parity of the old segment at page %u is on the chip", page);
	}
}

static uint32_t find_newest_header(const struct run *run)
{
	const struct rig *rig = run->past.rig;
	uint32_t newest = 0, sequence = 0;
	struct header header;

	for (uint32_t page = 0; page < rig->model.page_count; page += run->segment_pages) {
		if (!header_decode(rig_page(rig, page), rig->model.page_size, &header) &&
		    header.sequence > sequence) {
			sequence = header.sequence;
			newest = page;
		}
	}
	return newest;
}

/* A purge must not erase what a mount needs when the newest header is lost. */
static void require_header_is_spare(struct run *run)
{
	struct rig *rig = rig_clone(run->past.rig);

	rig_ruin_page(rig, find_newest_header(run), RIG_RUIN_RANDOM, &run->dice);
	require_ok(rig_check(rig, false));
	rig_free(rig);
}

/* Its name is a mark, and stays in the head. */
static void create_and_delete(struct trial *trial)
{
	struct operation op = {.kind = OP_CREATE,
			       .directory = FS_ROOT,
			       .name = "secret",
			       .values.mode = FS_TYPE_REGULAR};

	if (trial_do(trial, &op))
		return;
	op.kind = OP_UNLINK;
	trial_do(trial, &op);
	trial_sync(trial);
}

/* A page that fails at the end of the head has all the head's old pages written again. */
static void spoil_a_page(struct run *run)
{
	struct rig *rig = run->past.rig;
	struct model_page *page =
		&rig->model.pages[dice_one_in(&run->dice, 2)
					  ? find_newest_header(run) + run->segment_pages - 1
					  : run->first_page + dice_roll(&run->dice, run->pages)];

	/* The original has no erase, so there a page can only fail to be programmed. */
	if (rig->flash.chip->block_pages && dice_one_in(&run->dice, 2))
		page->bad_erase = true;
	else
		page->bad = true;
}

static void judge_verdict(const struct run *run, uint32_t held)
{
	const struct rig *rig = run->past.rig;
	int verdict = fs_purge_verdict(rig->fs, &run->purge);
	bool has_bad = false, has_unerased = false;

	for (uint32_t page = run->first_page; page < run->first_page + run->pages; page++) {
		has_bad |= rig->model.pages[page].bad || rig->model.pages[page].bad_erase;
		has_unerased |= rig->model.pages[page].bad_erase &&
				!page_is_blank(rig_page(rig, page), rig->model.page_size) &&
				rig_page(rig, page)[0] == 0xff && rig_page(rig, page)[1] == 0xff;
	}
	/* Others may run the head into a page after the purge has passed it. */
	require(verdict == -EIO ? has_bad : !has_unerased || run->is_shared,
		"%u pages are said not to erase", run->purge.wear.unerased_pages);
	require(!run->purge.kept_extents, "%u extents were kept", run->purge.kept_extents);
	require(run->purge.open_files == held, "%u files are said to be open, not %u",
		run->purge.open_files, held);
	require(verdict == -EIO || verdict == (held ? -EBUSY : 0), "the verdict is %d", verdict);
	totals.unerased += verdict == -EIO;
}

static uint32_t deleted_but_held(const struct tree *tree)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < tree->node_count; i++)
		count += !tree->nodes[i].stat.links;
	return count;
}

/* A change to a file that is deleted but held would write its old name again. */
static void drop_deleted(struct trial *trial)
{
	const struct tree *tree = trial->expected;

	for (uint32_t i = tree->node_count; i-- > 0;) {
		struct operation op = {.kind = OP_DROP, .ino = tree->nodes[i].stat.ino};

		for (uint32_t n = tree->nodes[i].stat.links ? 0 : tree->nodes[i].holds; n; n--)
			trial_do(trial, &op);
	}
}

static void try_seed(struct run *run, const char *chip)
{
	struct rig *rig;
	struct wear_report wear;
	uint32_t page = 0, held;
	uint64_t before;
	double chipfuls;

	past_make(&run->past, totals.seed, chip);
	rig = run->past.rig;
	fs_get_wear(rig->fs, &wear);
	run->first_page = wear.identity.first_page;
	run->pages = wear.identity.pages;
	run->segment_pages = wear.segment_pages;
	run->array = require_memory(NULL, rig_array_size(rig));
	note_what_lives(run);
	if (!totals.found_unpurged)
		totals.found_unpurged = marks_search(&rig->model, &run->live, run->marks, &page);

	for (uint32_t cuts = dice_roll(&run->dice, 6); cuts > 2; cuts--)
		cut_a_purge(run);
	if (dice_one_in(&run->dice, 2))
		create_and_delete(run->past.trial);
	if (dice_one_in(&run->dice, 4))
		spoil_a_page(run);
	run->is_shared = dice_one_in(&run->dice, 4);
	run->past.trial->mix.weights[OP_REMOUNT] = 0;
	totals.shared += run->is_shared;
	if (run->is_shared)
		drop_deleted(run->past.trial);
	held = deleted_but_held(run->past.trial->expected);
	require_ok(purge(run));
	judge_verdict(run, held);
	require(!marks_search(&rig->model, &run->live, run->marks, &page),
		"a secret is left in page %u", page);
	require_no_old_page(run);
	if (!run->is_shared)
		require_header_is_spare(run);

	/* The unmount counts, since it stores the index again. */
	before = pages_written(&rig->model);
	trial_verify(run->past.trial);
	chipfuls = (double)(run->programmed + pages_written(&rig->model) - before) / run->pages;
	require(chipfuls <= MOST_CHIPFULS || run->is_shared, "it programmed %.2f chipfuls",
		chipfuls);
	if (chipfuls > totals.chipfuls && !run->is_shared) {
		totals.chipfuls = chipfuls;
		totals.chipfuls_seed = totals.seed;
	}
	trial_run(run->past.trial, 30);
	trial_verify(run->past.trial);
	/* The rule is not kept for a retired segment. */
	require(!run->past.rewrite_limit || rig_retired_segments(rig) ||
			model_oldest_ever(&rig->model) <= run->past.rewrite_limit,
		"a page reached the age of %u", model_oldest_ever(&rig->model));
	free(run->array);
	past_free(&run->past);
}

int main(int argc, char **argv)
{
	static struct run run;
	uint32_t first, count;

	require(argc == 3 || argc == 4, "usage: purge-seeds FIRST COUNT [CHIP]");
	first = (uint32_t)strtoul(argv[1], NULL, 10);
	count = (uint32_t)strtoul(argv[2], NULL, 10);
	for (totals.seed = first; totals.seed < first + count; totals.seed++) {
		run = (struct run){.dice = {~(uint64_t)totals.seed}};
		try_seed(&run, argv[3]);
	}
	require(totals.found_unpurged || count == 1,
		"the search finds nothing even without a purge");
	printf("%u seeds: %u cuts, %u with other calls between steps, %u with unerased pages\n"
	       "most programmed: %.2f chipfuls (seed %u); longest step: %.0f ms (seed %u)\n",
	       count, totals.cuts, totals.shared, totals.unerased, totals.chipfuls,
	       totals.chipfuls_seed, totals.step_ms, totals.step_seed);
	return EXIT_SUCCESS;
}
