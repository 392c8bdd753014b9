/* Damage to each page in turn is mended or reported, and is never served as data. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "tests/fs/sweep.h"
#include "tests/fs/victim.h"
#include "tests/support/require.h"

struct outcomes {
	uint32_t harmless, pinned, refused;
	uint64_t untouched, spared; /* inodes */
};

static bool was_found(const struct rig *rig, enum fs_finding_kind kind, uint32_t page)
{
	for (size_t i = 0; i < rig->finding_count && i < RIG_FINDINGS_KEPT; i++)
		if (rig->findings[i].kind == kind && rig->findings[i].page == page)
			return true;
	return false;
}

static void go_on_working(struct rig *rig, uint32_t seed, bool everywhere)
{
	struct trial *trial = trial_new(rig, &mix_everything, seed);

	require(!rig_info(rig).read_only, "the volume is read-only");
	if (everywhere)
		sweep_require_all_space(trial);
	else
		sweep_write_more(trial);
	trial_verify(trial);
	trial_free(trial);
}

/* The core cannot know that a page it erased has been spoilt, until programming it fails. */
static void discard(const struct victim *victim, struct rig *rig, uint32_t page)
{
	if (!model_holds_data(&victim->trial->rig->model, page) && rig->model.breaches == 1)
		rig->model.breaches = 0;
	rig_free(rig);
}

/* Whether a mount that reads every file would not miss the page. */
static bool is_unread(const struct victim *victim, const struct rig *rig, uint32_t page)
{
	struct rig *copy = rig_clone(rig);

	memset(rig_page(copy, page), 0, copy->model.page_size);
	require_ok(rig_mount(copy));
	tree_require(victim->trial->expected, copy->fs);
	bool missed = rig_info(copy).damaged;

	rig_free(copy);
	return !missed;
}

/* Returns whether the page was one that the volume uses. */
static bool judge_flip(const struct victim *victim, struct rig *rig, uint32_t page)
{
	int findings = require_ok(rig_check(rig, false));

	require(findings == was_found(rig, FS_FOUND_FLIPPED_BIT, page),
		"fsck made %d findings, the first of kind %d", findings, rig->findings[0].kind);
	/* A repair moves the data away from the weak page, and so does any use that reads it. */
	if (page % 2)
		require(rig_check(rig, true) == findings, "the repair found something else");
	require_ok(rig_mount(rig));
	tree_require(victim->trial->expected, rig->fs);
	while (require_ok(fs_idle(rig->fs)))
		continue;
	require_ok(rig_unmount(rig));
	if (require_ok(rig_check(rig, false))) {
		require(page % 2 == 0 && is_unread(victim, rig, page),
			"the flipped bit is still there");
		require_ok(rig_check(rig, true));
	}
	require_ok(rig_mount(rig));
	go_on_working(rig, page, page % 16 < 2);
	return findings;
}

void torture_flip(const struct plan *plan)
{
	struct victim victim;
	uint32_t tried = 0, corrected = 0;

	victim_prepare(&victim, plan, plan->steps);
	for (uint32_t i = 0; i < victim.pages; i++) {
		if (!plan_includes(plan, i + 1))
			continue;
		struct rig *rig = rig_clone(victim.trial->rig);
		struct dice dice = {plan->seed * victim.pages + i};

		require_context("%s --only %u", plan->command, i + 1);
		rig_flip_bit(rig, victim.first_page + i, &dice, UINT32_MAX);
		corrected += judge_flip(&victim, rig, victim.first_page + i);
		tried++;
		discard(&victim, rig, victim.first_page + i);
	}
	require(corrected || plan->only, "no flipped bit was ever noticed");
	printf("%u pages flipped: %u were in use and were corrected\n", tried, corrected);
	victim_release(&victim);
}

static struct rig *ruined_copy(const struct victim *victim, uint32_t page, enum rig_ruin ruin)
{
	struct rig *rig = rig_clone(victim->trial->rig);
	struct dice dice = {page};

	rig_ruin_page(rig, page, ruin, &dice);
	return rig;
}

/* A board's index reads names and attributes only when they are asked for. */
static bool can_name_everything(const struct tree *expected, struct fs *fs)
{
	struct fs_stat stat;
	uint32_t ino;
	int result = fs_stat(fs, FS_ROOT, &stat);

	for (uint32_t i = 0; !result && i < expected->name_count; i++) {
		const struct tree_name *name = &expected->names[i];

		result = fs_lookup(fs, name->directory, name->text, &ino);
		require(result || ino == name->ino, "%s is inode %u", name->text, ino);
		if (!result)
			result = fs_stat(fs, ino, &stat);
	}
	require(!result || result == -EIO, "looking at a name gave %d", result);
	return !result;
}

/* A plain mount may refuse, or give -EIO; all that it does serve must be right. */
static void judge_plain_mount(const struct tree *expected, struct rig *rig, int findings,
			      struct outcomes *outcomes)
{
	int result = rig_mount(rig);

	require(result == 0 || result == -EUCLEAN, "mounting gave %d", result);
	if (result || !can_name_everything(expected, rig->fs)) {
		require(findings, "the mount refused, but fsck found nothing");
		require(result || rig_info(rig).damaged,
			"a name is lost, and the volume does not say so");
		rig_power_cycle(rig);
		outcomes->refused++;
		return;
	}
	struct tree *seen = tree_capture(rig->fs), *allowed = tree_with_losses(expected, seen);
	const char *difference = tree_difference(allowed, seen);

	require(!difference, "a plain mount hid the damage: %s", difference);
	if (tree_difference(expected, seen)) {
		require(findings, "files are damaged, but fsck found nothing");
		require(rig_info(rig).damaged && rig_info(rig).read_only,
			"files are damaged, but the volume does not say so");
		outcomes->pinned++;
	} else {
		outcomes->harmless++;
	}
	tree_free(allowed);
	tree_free(seen);
	rig_power_cycle(rig);
}

/* Every inode that the page did not touch is whole, and has its names where its directory is. */
static void require_untouched(const struct tree *expected, const struct tree *seen,
			      const struct inode_set *touched, struct outcomes *outcomes)
{
	for (uint32_t i = 0; i < expected->name_count; i++) {
		const struct tree_name *name = &expected->names[i];
		const struct tree_name *match = tree_name(seen, name->directory, name->text);
		const char *difference = tree_inode_difference(expected, seen, name->ino);

		outcomes->spared += !difference;
		if (touched->has[name->ino])
			continue;
		outcomes->untouched++;
		/* A directory's times and links change with entries that come or go. */
		if (tree_is(tree_node(expected, name->ino), FS_TYPE_DIRECTORY))
			require(tree_node(seen, name->ino), "directory %u is gone", name->ino);
		else
			require(!difference, "an untouched file was not salvaged: %s", difference);
		require(touched->has[name->directory] || (match && match->ino == name->ino),
			"untouched inode %u lost its name", name->ino);
	}
}

static struct tree *salvage(struct rig *rig)
{
	rig->config.salvage = true;
	require_ok(rig_mount(rig));
	struct tree *seen = tree_capture(rig->fs);

	require(rig_info(rig).read_only, "a salvage mount can write");
	require_ok(rig_unmount(rig));
	rig->config.salvage = false;
	return seen;
}

/* A repair makes for good what salvage shows: no more is lost, and no loss is papered over. */
static void require_repaired(const struct tree *salvaged, struct rig *rig)
{
	require(require_ok(rig_check(rig, false)) == 0,
		"a repair left kind %d at page %u, inode %u", rig->findings[0].kind,
		rig->findings[0].page, rig->findings[0].ino);
	require_ok(rig_mount(rig));
	struct tree *seen = tree_capture(rig->fs), *expected = tree_copy(salvaged);

	for (uint32_t i = 0; i < expected->node_count; i++)
		expected->nodes[i].xattrs_lost = false;
	const char *difference = tree_difference(expected, seen);

	require(!difference, "the repair differs from the salvage: %s", difference);
	tree_free(expected);
	tree_free(seen);
}

static void judge_ruin(const struct victim *victim, uint32_t page, enum rig_ruin ruin,
		       struct outcomes *outcomes)
{
	const struct tree *expected = victim->trial->expected;
	struct rig *rig = ruined_copy(victim, page, ruin);
	const uint64_t operations = rig->model.counters.operations;
	int findings = require_ok(rig_check(rig, false));
	struct tree *salvaged = salvage(rig);

	require(rig->model.counters.operations == operations, "fsck or a salvage mount wrote");
	require_untouched(expected, salvaged, &victim->touched[page], outcomes);
	judge_plain_mount(expected, rig, findings, outcomes);
	require_ok(rig_check(rig, true));
	require_repaired(salvaged, rig);
	go_on_working(rig, page, (page * RIG_RUINS + ruin) % 31 == 0);
	tree_free(salvaged);
	discard(victim, rig, page);
}

/* Takes `tear` as the enum rig_ruin. */
void torture_destroy(const struct plan *plan)
{
	struct victim victim;
	struct outcomes outcomes = {0};

	victim_prepare(&victim, plan, plan->steps);
	for (uint32_t i = 0; i < victim.pages; i++) {
		for (enum rig_ruin ruin = 0; ruin < RIG_RUINS && plan_includes(plan, i + 1);
		     ruin++) {
			require_context("%s --only %u --tear %d", plan->command, i + 1, ruin);
			if (plan->tear == MODEL_TEAR_STYLES || plan->tear == ruin)
				judge_ruin(&victim, victim.first_page + i, ruin, &outcomes);
		}
	}
	uint32_t tried = outcomes.harmless + outcomes.pinned + outcomes.refused;

	require(outcomes.pinned + outcomes.refused || plan->only, "no damage was ever noticed");
	printf("%u pages destroyed: %u harmless, %u pinned to files, %u refused; "
	       "of %u files, on average %.1f were untouched and %.1f were salvaged whole\n",
	       tried, outcomes.harmless, outcomes.pinned, outcomes.refused,
	       victim.trial->expected->name_count, (double)outcomes.untouched / tried,
	       (double)outcomes.spared / tried);
	victim_release(&victim);
}

static void judge_cut_repair(struct sweep *sweep, struct rig *rig)
{
	require_ok(rig_check(rig, true));
	require_repaired(sweep->history.states[0], rig);
	go_on_working(rig, sweep->cutter.number, false);
	rig_free(rig);
}

/* Takes `steps` as the number of repairs. */
void torture_cut_repair(const struct plan *plan)
{
	struct victim victim;
	struct sweep sweep = {.plan = plan};

	victim_prepare(&victim, plan, 600);
	for (uint32_t repairs = 0; repairs < plan->steps;) {
		uint32_t page = victim.first_page + dice_roll(&victim.trial->dice, victim.pages);

		if (!model_holds_data(&victim.trial->rig->model, page))
			continue;
		struct rig *rig = ruined_copy(&victim, page, repairs % RIG_RUINS);
		struct tree *salvaged = salvage(rig);
		const uint32_t number = sweep.cutter.number;

		history_add(&sweep.history, salvaged);
		cutter_attach(&sweep.cutter, rig);
		sweep.cutter.number = number;
		repairs += require_ok(rig_check(rig, true)) > 0;
		sweep_each_cut(&sweep, judge_cut_repair);
		sweep_release(&sweep);
		tree_free(salvaged);
		rig_free(rig);
	}
	sweep_report(&sweep);
	victim_release(&victim);
}
