/*
 * Going on from where the last mount stopped. This comes before a mount's first write,
 * and keeps the three rules of recovery in docs/design.md.
 */
#include <string.h>

#include "wear/log/writer.h"

/* After a cut, more are likely, and each would waste the rest of an erased block. */
#define PATIENCE_AFTER_CUT 64U
#define PATIENCE 24U

/* What a recovery erases and programs beyond the pages that it goes over again. */
#define RECOVERY_PAGES 4U

/* With nowhere to keep a tally, so many earlier mounts are taken to have ended like the last. */
#define UNTALLIED_MOUNTS 2U

/* Pays for erasing and programming again what the last mount had got to. */
static int pay(struct writer *writer)
{
	const struct leftovers *left = &writer->left;
	struct table *table = writer->table;
	uint32_t pages = writer->geometry->layout.segment_pages;
	bool habit = left->stalls >= HABIT_STALLS;

	table_pay_repeat(table, first_page_of(writer->geometry, table->head) + writer->index,
			 left->repeats, habit);
	if (!left->debris && !left->stalls)
		return 0;

	*table_count(table, table->head) += RECOVERY_PAGES;
	/* It may have got as far as the next segment, whose header then goes twice. */
	if (table->next != WEAR_NONE && writer->index + left->repeats + 1 >= pages) {
		uint32_t first = first_page_of(writer->geometry, table->next);
		uint32_t reach = left->other_gap == WEAR_NONE ? 0 : left->other_gap % pages;

		table_pay_repeat(table, first, reach + RECOVERY_PAGES, habit);
		table_pay_repeat(table, first, 1, habit && reach > 1);
	}
	table->counts_wanted = table->review = true;
	if (tally_is_possible(writer))
		return tally_write(writer);
	*table_count(table, table->head) += UNTALLIED_MOUNTS * 2 * left->repeats;
	return 0;
}

/*
 * An unreadable page may be a torn commit that will read well later, and the page after it
 * its torn copy. They go before anything that they would commit, the farther one first.
 */
static int wipe(struct writer *writer, uint32_t gap)
{
	uint32_t pages = writer->geometry->layout.segment_pages;
	int error = 0;

	if (gap != WEAR_NONE && (gap + 1) % pages)
		error = cache_erase(writer->cache, gap + 1, 1);
	if (gap != WEAR_NONE && (!error || error == -EILSEQ))
		error = cache_erase(writer->cache, gap, 1);
	return error == -EILSEQ ? 0 : error;
}

static int clear_the_way(struct writer *writer)
{
	const struct leftovers *left = &writer->left;
	uint32_t other = left->other_gap, index = other % writer->geometry->layout.segment_pages;
	uint32_t block = writer->geometry->block_pages;
	int error = wipe(writer, other);

	/* With its header gone, no later mount need look at that segment again. */
	if (!error && other != WEAR_NONE && index)
		error = cache_erase(writer->cache, other - index, 1);
	if (!error)
		error = wipe(writer, left->gap);
	/* A mount that left no trace can have been cut in the first page, and in no other. */
	if (!error && left->trusted && block) {
		uint32_t count = writer->erased_until > writer->index ? 1 : block;

		writer->erased_until = greatest(writer->erased_until, writer->index + count);
		error = cache_erase(writer->cache,
				    first_page_of(writer->geometry, writer->table->head) +
					    writer->index,
				    count);
	}
	return error == -EILSEQ ? 0 : error;
}

/*
 * Writes the last commit again, from memory: as a copy in the next page or, if only such a
 * copy can be read, in its own place.
 */
static int restate_commit(struct writer *writer)
{
	uint32_t head = page_head(writer->cache->held);
	int error;

	if (writer->left.only_copy) {
		writer->erased_until = writer->run_start = --writer->index;
		writer->last_head = 0;
	} else {
		head = PAGE_OWN | (head & PAGE_OWN ? 0 : head & PAGE_CARRY);
	}
	memcpy(writer->run, writer->cache->held, writer->geometry->page_size);
	error = fill_seal(writer, head);
	if (!error)
		error = run_program(writer);
	/* The next page vouches for the copy as it would for a commit, so it is never erased. */
	if (!writer->upsets)
		writer->last_head |= PAGE_COMMIT;
	return error;
}

int resume_writing(struct writer *writer)
{
	const struct wear_layout *layout = &writer->geometry->layout;
	bool doubtful = writer->phase == PHASE_DOUBTFUL;
	int error = writer->medium->failure;

	if (error || writer_has_written(writer))
		return error;
	if (writer->read_only)
		return -EROFS;
	writer->patience = !writer->singly ? 0 : writer->left.cut ? PATIENCE_AFTER_CUT : PATIENCE;
	/* An early commit banks some progress, but cuts in a row would each waste a page. */
	writer->commit_soon = layout->was_clean || writer->table->unused >= 2;
	error = pay(writer);
	writer->phase = doubtful ? PHASE_COPIED : PHASE_RESUMED;
	if (!error)
		error = clear_the_way(writer);
	if (!error && doubtful)
		error = restate_commit(writer);
	return medium_fail(writer->medium, error);
}
