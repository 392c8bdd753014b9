/*
 * A tally records the counts in two operations, without touching the log. A mount whose
 * forerunner lost work to a cut writes one first, and so pays for what it is about to do however
 * soon it is cut itself. A tally also carries the job from mount to mount.
 *
 * Tallies take turns in two pages. Their usual place is in the segment that is to follow the head,
 * and a checkpoint takes them in when the head gets there. That fails on a full volume: there may
 * be no such segment, or mount after mount may write over the place and never commit. So a volume
 * that is short of room uses the last two pages that the head would reach.
 */
#include <string.h>

#include "wear/log/writer.h"

#define TALLY_MAGIC 0x796c6174U	  /* "taly" */
#define TALLY_SEQUENCE UINT32_MAX /* gives it a key that no segment has */
#define TALLY_PAGES 2U
#define TALLY_WORDS 16U
#define CHANCE_TALLIES 8U /* so many fall on any page in the long run, as the place moves on */
#define PEEK_SIZE (PAGE_HEAD_SIZE + 4)

/* Each field is a u32. Each sector's count follows, and then the next segment's erase count. */
union tally {
	UNNAMED struct {
		uint32_t magic;
		uint32_t sequence; /* of the head */
		uint32_t number;   /* of the tallies that this head had before */
		struct tally_word word;
		uint32_t head, head_erases;
		uint32_t own_erases; /* of the segment that it lies in */
		struct segment_job job;
		uint32_t job_erases;
	};
	uint32_t words[TALLY_WORDS];
};

STATIC_ASSERT(tally_has_no_padding, offsetof(union tally, job_erases) == 4 * (TALLY_WORDS - 1));

/* In the later half of the segment, and elsewhere for each head, to spread the wear. */
NOT_INLINED static uint32_t usual_place(const struct geometry *geometry, uint32_t segment,
					uint32_t sequence)
{
	uint32_t half = geometry->layout.segment_pages / 2;

	return first_page_of(geometry, segment) + half + TALLY_PAGES * sequence % half;
}

static uint32_t last_place(const struct geometry *geometry, uint32_t segment)
{
	return first_page_of(geometry, segment + 1) - TALLY_PAGES;
}

uint32_t tally_find_place(const struct writer *writer)
{
	const struct geometry *geometry = writer->geometry;
	const struct table *table = writer->table;
	uint32_t pages = geometry->layout.segment_pages, home = WEAR_NONE;
	bool sure = writer_is_sure(writer);

	/* A mount finds tallies by their head, and a segment with no commit is not yet the head. */
	if (!writer->end)
		return WEAR_NONE;
	if ((sure || writer->next_is_free) && table_is_idle(table, table->next)) {
		home = table->next;
		/*
		 * The first releases look only in the usual place. If they found a job there that
		 * has since been given up, they would finish it over pages that have changed.
		 */
		if (table_is_roomy(table) || table->job.kind || writer->job_was_tallied ||
		    (!writer_is_in_boot_loop(writer) &&
		     writer->plan.end + writer->plan.repeats < pages))
			return usual_place(geometry, home, table->segments[table->head].sequence);
	}
	if (table_is_roomy(table))
		return WEAR_NONE;
	for (uint32_t i = geometry->first; i < geometry->end && sure; i++)
		if (table_is_idle(table, i) && i != table->next)
			home = i;
	/* Only while it erases singly does the head erase each page again before it programs it. */
	if (home == WEAR_NONE && writer->singles && writer->erased_until + 2 * TALLY_PAGES < pages)
		home = table->head;
	return home == WEAR_NONE ? WEAR_NONE : last_place(geometry, home);
}

NOT_INLINED static uint32_t erases_of(const struct table *table, uint32_t segment)
{
	return segment == WEAR_NONE ? 0 : table->segments[segment].erases;
}

static int write_in_turn(struct writer *writer)
{
	const struct geometry *geometry = writer->geometry;
	struct table *table = writer->table;
	uint32_t place = tally_find_place(writer), home = segment_at(geometry, place);
	uint32_t number = writer->tallies, page = place + number % TALLY_PAGES;
	uint32_t by_chance = place == last_place(geometry, home) ? 1 : CHANCE_TALLIES;
	uint8_t *data = writer->medium->spare, *at;
	int error;

	if (place == WEAR_NONE)
		return 1;
	INVARIANT(W3, home == table->head ? page % geometry->layout.segment_pages > writer->index
					  : table_is_idle(table, home));
	writer->tallies++;
	/* The head cannot rely on what it erased when it resumed, if this may be in the way. */
	if (home == table->head && writer_has_written(writer))
		writer->gap = WEAR_NONE;
	/* Each page takes every other tally, but the mount may not live to record a second. */
	table_pay_repeat(table, page, 1,
			 number >= by_chance && (number % TALLY_PAGES || !writer->tally_page));
	writer->tally_page = page;
	if (table->segments[home].state == WEAR_ERASED)
		table->segments[home].state = WEAR_UNSURE;
	table->counts_wanted = false;
	table->tallied = true;
	writer->job_was_tallied |= table->job.kind != JOB_NONE;

	const union tally tally = {{
		.magic = TALLY_MAGIC,
		.sequence = table->segments[table->head].sequence,
		.number = number,
		.word = {writer->end, writer_is_sure(writer),
			 writer->phase == PHASE_COMMITTED ? 0 : writer->plan.stalls},
		.head = table->head,
		.head_erases = erases_of(table, table->head),
		.own_erases = erases_of(table, home),
		.job = table->job,
		.job_erases = erases_of(table, table->job.segment),
	}};

	at = bytes_put(memset(data, 0xff, geometry->page_size), PAGE_OWN | PAGE_NOT_A_COPY,
		       PAGE_HEAD_SIZE);
	for (uint32_t i = 0; i < TALLY_WORDS + geometry->sector_count; i++)
		at = bytes_put(
			at, i < TALLY_WORDS ? tally.words[i] : table->counts[i - TALLY_WORDS], 4);
	bytes_put(at, erases_of(table, table->next), 4);
	error = geometry->block_pages ? medium_erase(writer->medium, page, 1) : 0;
	return error ? error : medium_program(writer->medium, page, 1, TALLY_SEQUENCE, data);
}

/* If one of the two pages fails, the other takes the tally. The head will deal with the bad one. */
int tally_write(struct writer *writer)
{
	int result = write_in_turn(writer);

	if (result == -EILSEQ && (result = write_in_turn(writer)) == -EILSEQ)
		return 0;
	return result < 0 ? medium_fail(writer->medium, result) : result;
}

static uint32_t word_at(const uint8_t *page, uint32_t index)
{
	return bytes_load32(page + PAGE_HEAD_SIZE + 4 * (size_t)index);
}

/* A job goes on only if its segments are still as it left them. */
static bool can_go_on(const struct table *table, const struct segment_job *job,
		      const struct tail *tail)
{
	uint32_t pages = table->geometry->layout.segment_pages;

	if (!table_is_free(table, job->segment) || job->done > pages)
		return false;
	if (job->kind == JOB_ERASE)
		return *table_count(table, job->segment) - job->stamp <
		       table_age(table, job->segment);
	/* A head that is full may have gone on into the next segment, and left no sign there. */
	if (job->segment == table->next && tail->gap == pages)
		return false;
	return job->kind == JOB_COPY && table_is_used(table, job->from) &&
	       job->from != table->head &&
	       (!job->done ||
		table->segments[job->segment].sequence == table->segments[job->from].sequence);
}

struct tally_search {
	struct writer *writer;
	struct tail *tail;
	uint32_t sequence; /* of the newest that has been found; its number is in the writer */
};

/* Counts only rise, so any tally may raise them. The newest alone speaks of the job and the log. */
static void take_in(struct tally_search *search, uint32_t home, const uint8_t *page)
{
	struct writer *writer = search->writer;
	struct table *table = writer->table;
	uint32_t head = table->segments[table->head].sequence, i, next_erases;
	union tally tally;

	for (i = 0; i < TALLY_WORDS; i++)
		tally.words[i] = word_at(page, i);
	for (; i < TALLY_WORDS + writer->geometry->sector_count; i++)
		table_raise_count(&table->counts[i - TALLY_WORDS], word_at(page, i));
	table_raise_erases(table, tally.head, tally.head_erases);
	table_raise_erases(table, home, tally.own_erases);
	table_raise_erases(table, tally.job.segment, tally.job_erases);
	writer->job_was_tallied |=
		tally.job.kind != JOB_NONE && tally.sequence >= writer->previous_sequence;
	table->tallied |= table_is_after_checkpoint(table, tally.sequence, tally.word.end);

	if (tally.sequence < search->sequence || tally.sequence > head ||
	    (tally.sequence == search->sequence && tally.number < writer->tallies))
		return;
	search->sequence = tally.sequence;
	writer->tallies = tally.number + 1;
	table->job = tally.job;
	if (tally.job.kind != JOB_COPY)
		table->job.from = WEAR_NONE;
	if (tally.sequence != head)
		return;
	search->tail->tally = tally.word;
	/* The first releases leave this word blank. */
	next_erases = word_at(page, i);
	if (next_erases <= MAX_ERASES)
		table_raise_erases(table, table->next, next_erases);
}

static int look_in(struct tally_search *search, uint32_t place)
{
	struct medium *medium = search->writer->medium;
	bool seen = false;

	for (int pass = 0; pass < 2 && !seen; pass++) {
		int error = medium_peek(medium, place, 1, TALLY_PAGES, PEEK_SIZE, pass);

		if (error)
			return error;
		seen = word_at(medium->spare, 0) == TALLY_MAGIC ||
		       word_at(medium->spare + PEEK_SIZE, 0) == TALLY_MAGIC;
	}
	for (uint32_t page = place; seen && page < place + TALLY_PAGES; page++) {
		int kind = medium_read(medium, page, TALLY_SEQUENCE, medium->spare);

		if (kind < 0)
			return kind;
		if (kind == PAGE_INTACT)
			take_in(search, segment_at(medium->geometry, page), medium->spare);
	}
	return 0;
}

/* At mount: takes the counts and the job into the table, and the word on the log into `tail`. */
int tally_load(struct writer *writer, struct tail *tail)
{
	const struct geometry *geometry = writer->geometry;
	struct table *table = writer->table;
	struct tally_search search = {writer, tail, writer->previous_sequence};
	uint32_t sequence = table->segments[table->head].sequence;
	int error = look_in(&search, usual_place(geometry, table->head, search.sequence));

	if (!error && table->next != WEAR_NONE)
		error = look_in(&search, usual_place(geometry, table->next, sequence));
	for (uint32_t i = geometry->first; i < geometry->end && !table_is_roomy(table); i++)
		if (!error && (table_is_free(table, i) || i == table->head))
			error = look_in(&search, last_place(geometry, i));
	if (!can_go_on(table, &table->job, tail))
		table_end_job(table);
	/* The tallies of an earlier head lie in the way of this one. */
	if (search.sequence != sequence) {
		table->checkpoint_wanted |= table->tallied;
		writer->tallies = 0;
	}
	return error;
}
