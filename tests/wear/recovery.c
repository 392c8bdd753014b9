/* Each row of the decision table in wear/recovery.c, on a chip with blocks of 8 pages. */
#include "wear/recovery.h"
#include "tests/runner.h"
#include "tests/support/require.h"

#define PAGES 32U

/* Page 10 is the last commit, and was erased singly. Pages of an earlier life begin at `old`. */
#define TAIL(first_gap, kind, old)                                                                 \
	.commit = 10, .gap = (first_gap), .gap_kind = (kind), .untouched = (old)
#define SINGLY (PAGE_COMMIT | PAGE_SINGLE)

static const struct row {
	const char *story;
	struct tail tail;
	struct recovery_plan
		plan; /* proof, stop, end, erased until, repeats, singles, stalls, wipes */
} rows[] = {
	{"the power went between two writes",
	 {TAIL(11, PAGE_STALE, 11), .head = SINGLY},
	 {PROOF_NONE, STOP_POWER_OFF, 11, 11, 0, 29, 0, true}},
	{"the same, in a mount that erased by the block",
	 {TAIL(11, PAGE_BLANK, 16), .head = PAGE_COMMIT},
	 {PROOF_NONE, STOP_POWER_OFF, 11, 11, 5, 29, 0, true}},
	{"junk, with no old page after it, may be what another volume left",
	 {TAIL(11, PAGE_JUNK, PAGES), .head = SINGLY},
	 {PROOF_NONE, STOP_POWER_OFF, 11, 11, 0, 29, 0, true}},
	{"cut in the page after the commit",
	 {TAIL(11, PAGE_JUNK, 12), .head = SINGLY},
	 {PROOF_NONE, STOP_TORN_PAGE, 11, 11, 1, 69, 0, true}},
	{"cut four pages after the commit",
	 {TAIL(15, PAGE_BLANK, 16), .head = SINGLY, .after = AFTER_PAGE},
	 {PROOF_COMMIT, STOP_LOST_PAGES, 11, 11, 6, 69, 0, true}},
	{"cut in the next segment",
	 {TAIL(PAGES, PAGE_INTACT, PAGES), .head = SINGLY, .after = AFTER_PAGE, .spilled = true},
	 {PROOF_COMMIT, STOP_LOST_PAGES, 11, 11, 21, 69, 0, true}},
	{"cut while it wiped the head, with the next segment still to do",
	 {TAIL(11, PAGE_BLANK, PAGES), .head = SINGLY, .spilled = true},
	 {PROOF_NONE, STOP_LOST_PAGES, 11, 11, 2, 69, 0, true}},
	{"a tally, and nothing after it",
	 {TAIL(11, PAGE_BLANK, 13), .head = SINGLY, .tally = {.end = 11}},
	 {PROOF_NONE, STOP_STALLED, 11, 11, 2, 69, 1, true}},
	{"a boot loop, whose tally keeps the proof",
	 {TAIL(11, PAGE_BLANK, 13), .head = SINGLY, .tally = {.end = 11, .sure = 1, .stalls = 900}},
	 {PROOF_COMMIT, STOP_STALLED, 11, 11, 2, 69, BOOT_LOOP_STALLS, true}},
	{"a tally that is older than the commit says nothing",
	 {TAIL(11, PAGE_STALE, 11), .head = SINGLY, .tally = {.end = 10, .sure = 1, .stalls = 2}},
	 {PROOF_NONE, STOP_POWER_OFF, 11, 11, 0, 29, 0, true}},
	{"a copy that may itself be torn",
	 {TAIL(12, PAGE_BLANK, 13), .head = SINGLY, .after = AFTER_COPY},
	 {PROOF_NONE, STOP_LOST_PAGES, 11, 11, 3, 69, 0, true}},
	{"the same, and the commit has gone bad",
	 {TAIL(12, PAGE_BLANK, 13), .head = SINGLY, .after = AFTER_COPY, .only_copy = true},
	 {PROOF_ONLY_COPY, STOP_LOST_PAGES, 11, 11, 3, 69, 0, true}},
	{"a torn page after the copy proves it",
	 {TAIL(12, PAGE_JUNK, 13), .head = SINGLY, .after = AFTER_COPY, .only_copy = true},
	 {PROOF_COPY, STOP_TORN_PAGE, 12, 12, 1, 68, 0, true}},
	{"but not where a block begins",
	 {.commit = 14,
	  .gap = 16,
	  .gap_kind = PAGE_JUNK,
	  .untouched = 24,
	  .head = SINGLY,
	  .after = AFTER_COPY},
	 {PROOF_NONE, STOP_LOST_PAGES, 15, 15, 3, 65, 0, true}},
	{"a tally proves the copy",
	 {TAIL(12, PAGE_BLANK, 14), .head = SINGLY, .after = AFTER_COPY,
	  .tally = {.end = 12, .sure = 1}},
	 {PROOF_COPY, STOP_STALLED, 12, 12, 2, 68, 1, true}},
	{"a copy shows that a mount came after the unmount",
	 {TAIL(12, PAGE_JUNK, PAGES), .flags = CHECKPOINT_STOPPED, .after = AFTER_COPY},
	 {PROOF_COPY, STOP_POWER_OFF, 12, 12, 0, 28, 0, true}},
	{"a short mount's stop mark",
	 {TAIL(12, PAGE_STALE, 12), .head = SINGLY, .after = AFTER_STOP_MARK},
	 {PROOF_COMMIT, STOP_MARKED, 11, 11, 0, 29, 0, false}},
	{"a short mount's checkpoint",
	 {TAIL(11, PAGE_STALE, 11), .head = SINGLY, .flags = CHECKPOINT_STOPPED},
	 {PROOF_NONE, STOP_UNMOUNT, 11, 11, 0, 29, 0, true}},
	{"a long mount's checkpoint vouches for its block",
	 {TAIL(11, PAGE_BLANK, 16), .flags = CHECKPOINT_CLEAN},
	 {PROOF_NONE, STOP_ERASED, 11, 16, 1, 0, 0, false}},
	{"or for the whole head",
	 {TAIL(11, PAGE_BLANK, PAGES), .flags = CHECKPOINT_CLEAN | CHECKPOINT_HEAD_ERASED},
	 {PROOF_NONE, STOP_ERASED, 11, PAGES, 1, 0, 0, false}},
	{"it may end a block, and the next be unerased",
	 {.commit = 15,
	  .gap = 16,
	  .gap_kind = PAGE_STALE,
	  .untouched = 16,
	  .flags = CHECKPOINT_CLEAN},
	 {PROOF_NONE, STOP_ERASED, 16, 16, 0, 0, 0, false}},
	{"it is not believed if the page after it is not blank",
	 {TAIL(11, PAGE_JUNK, PAGES), .flags = CHECKPOINT_CLEAN | CHECKPOINT_HEAD_ERASED},
	 {PROOF_NONE, STOP_POWER_OFF, 11, 11, 21, 29, 0, true}},
};

static struct recovery_plan decide(const char *chip, const struct tail *tail)
{
	struct geometry geometry = {.first = 0};
	struct recovery_plan plan;

	geometry_measure(&geometry, chip_by_name(chip), 264);
	recovery_decide(&geometry, tail, &plan);
	return plan;
}

#define EXPECT(field)                                                                              \
	ck_assert_msg(plan.field == row->plan.field, "%s: " #field " is %u, not %u", row->story,   \
		      (unsigned)plan.field, (unsigned)row->plan.field)

START_TEST(each_tail_gets_its_plan)
{
	const struct row *row = &rows[_i];
	const struct recovery_plan plan = decide("AT45DB041D", &row->tail);

	EXPECT(proof);
	EXPECT(stop);
	EXPECT(end);
	EXPECT(erased_until);
	EXPECT(repeats);
	EXPECT(singles);
	EXPECT(stalls);
	EXPECT(wipes_gap);
}

/* There every program erases, and the page after a copy has not been erased for it. */
START_TEST(a_chip_with_no_erase_command_wipes_only_lost_work_and_takes_no_junk_for_proof)
{
	const struct tail torn = {TAIL(11, PAGE_JUNK, 12), .head = SINGLY};
	const struct tail copied = {TAIL(12, PAGE_JUNK, 13), .head = SINGLY, .after = AFTER_COPY};

	ck_assert(!decide("AT45DB041", &torn).wipes_gap);
	ck_assert(decide("AT45DB041", &copied).wipes_gap);
	ck_assert_int_eq(decide("AT45DB041", &copied).proof, PROOF_NONE);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, each_tail_gets_its_plan, 0, LENGTH_OF(rows));
	tcase_add_test(
		tests,
		a_chip_with_no_erase_command_wipes_only_lost_work_and_takes_no_junk_for_proof);
}
