/*
 * A tally records the counts in two operations, without touching the log. A mount whose
 * forerunners were cut before they could commit writes one first, and so pays for what it is
 * about to do however soon it is cut itself. A tally also carries the job from mount to mount.
 *
 * Tallies take turns in two pages of the segment that is named to follow the head. They are
 * good until the head gets there, and a checkpoint takes them in as it enters the segment.
 */
#include <string.h>

#include "wear/log/writer.h"

#define TALLY_MAGIC 0x796c6174U	  /* "taly" */
#define TALLY_SEQUENCE UINT32_MAX /* gives it a key that no segment has */
#define CHANCE_TALLIES 8U /* so many fall on any page in the long run, as the place moves on */
#define PEEK_SIZE (PAGE_HEAD_SIZE + 4)

/* Each is a u32. The count of each sector follows. */
enum {
	MAGIC,
	SEQUENCE,
	NUMBER,
	END,
	SURE,
	STALLS,
	HEAD,
	HEAD_ERASES,
	NEXT_ERASES,
	JOB_KIND,
	JOB_SEGMENT,
	JOB_FROM,
	JOB_DONE,
	JOB_STAMP,
	JOB_STALLS,
	JOB_ERASES,
	WORDS
};

/* In the later half of the segment, and elsewhere for each head, to spread the wear. */
static uint32_t first_place(const struct writer *writer, uint32_t segment, uint32_t sequence)
{
	uint32_t half = writer->geometry->layout.segment_pages / 2;

	return first_page_of(writer->geometry, segment) + half + 2 * sequence % half;
}

bool tally_is_possible(const struct writer *writer)
{
	const struct table *table = writer->table;

	return table_is_free(table, table->next) && table->next != table->job.segment &&
	       (writer_is_sure(writer) || writer->left.next_is_free) && writer->end;
}

int tally_write(struct writer *writer)
{
	const struct geometry *geometry = writer->geometry;
	struct table *table = writer->table;
	const struct job *job = &table->job;
	uint32_t sequence = table->segments[table->head].sequence, number = writer->tallies++;
	uint32_t page = first_place(writer, table->next, sequence) + number % 2;
	uint8_t *data = memset(writer->medium->spare, 0xff, geometry->page_size), *at;
	int error;

	/* Of two in a row, only the first may ever be recorded. */
	table_pay_repeat(table, page, 1,
			 number >= CHANCE_TALLIES && (number % 2 || !writer->has_tallied));
	writer->has_tallied = true;
	if (table->segments[table->next].state == WEAR_ERASED)
		table->segments[table->next].state = WEAR_UNSURE;
	table->counts_wanted = false;

	const uint32_t words[WORDS] = {
		[MAGIC] = TALLY_MAGIC,
		[SEQUENCE] = sequence,
		[NUMBER] = number,
		[END] = writer->end,
		[SURE] = writer_is_sure(writer),
		[STALLS] = writer->phase == PHASE_COMMITTED ? 0 : writer->left.stalls,
		[HEAD] = table->head,
		[HEAD_ERASES] = table->segments[table->head].erases,
		[NEXT_ERASES] = table->segments[table->next].erases,
		[JOB_KIND] = job->kind,
		[JOB_SEGMENT] = job->segment,
		[JOB_FROM] = job->from,
		[JOB_DONE] = job->done,
		[JOB_STAMP] = job->stamp,
		[JOB_STALLS] = job->stalls,
		[JOB_ERASES] = job->kind ? table->segments[job->segment].erases : 0,
	};

	at = bytes_put(data, PAGE_OWN | PAGE_NOT_A_COPY, PAGE_HEAD_SIZE);
	for (uint32_t i = 0; i < WORDS + geometry->sector_count; i++)
		at = bytes_put(at, i < WORDS ? words[i] : table->counts[i - WORDS], 4);
	error = geometry->block_pages ? medium_erase(writer->medium, page, 1) : 0;
	if (!error)
		error = medium_program(writer->medium, page, 1, TALLY_SEQUENCE, data);
	/* A page that fails here will fail for the head too, which can deal with it. */
	return medium_fail(writer->medium, error == -EILSEQ ? 0 : error);
}

static uint32_t word_at(const uint8_t *page, uint32_t index)
{
	return bytes_load(page + PAGE_HEAD_SIZE + 4 * (size_t)index, 4);
}

/* A job goes on only if its segments are still as it left them. */
static bool can_go_on(const struct table *table, const struct job *job)
{
	if (!table_is_free(table, job->segment) || job->segment == table->next ||
	    job->done > table->geometry->layout.segment_pages)
		return false;
	if (job->kind == JOB_ERASE)
		return *table_count(table, job->segment) - job->stamp <
		       table_age(table, job->segment);
	return job->kind == JOB_COPY && table_is_used(table, job->from) &&
	       job->from != table->head &&
	       (!job->done ||
		table->segments[job->segment].sequence == table->segments[job->from].sequence);
}

static void take_up_job(struct table *table, const uint8_t *page)
{
	struct job job = {
		.kind = word_at(page, JOB_KIND),
		.segment = word_at(page, JOB_SEGMENT),
		.from = word_at(page, JOB_FROM),
		.done = word_at(page, JOB_DONE),
		.stamp = word_at(page, JOB_STAMP),
		.stalls = word_at(page, JOB_STALLS),
	};

	table_end_job(table);
	if (job.kind)
		table_raise_erases(table, job.segment, word_at(page, JOB_ERASES));
	if (job.kind == JOB_ERASE)
		job.from = WEAR_NONE;
	if (can_go_on(table, &job))
		table->job = job;
}

static void take_in(struct writer *writer, uint32_t segment, const uint8_t *page)
{
	struct table *table = writer->table;

	for (uint32_t i = 0; i < writer->geometry->sector_count; i++)
		table_raise_count(&table->counts[i], word_at(page, WORDS + i));
	table_raise_erases(table, word_at(page, HEAD), word_at(page, HEAD_ERASES));
	table_raise_erases(table, segment, word_at(page, NEXT_ERASES));
	take_up_job(table, page);
}

/* Returns the number of tallies that the head with this sequence number wrote in `segment`. */
static int load_tally(struct writer *writer, uint32_t segment, uint32_t sequence, bool apply,
		      struct tally_word *word)
{
	struct medium *medium = writer->medium;
	uint32_t first = first_place(writer, segment, sequence), tallies = 0;
	bool seen = false;

	for (int pass = 0; pass < 2 && !seen; pass++) {
		int error = medium_peek(medium, first, 1, 2, PEEK_SIZE, pass);

		if (error)
			return error;
		seen = word_at(medium->spare, MAGIC) == TALLY_MAGIC ||
		       word_at(medium->spare + PEEK_SIZE, MAGIC) == TALLY_MAGIC;
	}
	for (uint32_t page = first; seen && page < first + 2; page++) {
		int kind = medium_read(medium, page, TALLY_SEQUENCE, medium->spare);
		uint32_t number = word_at(medium->spare, NUMBER) & INT32_MAX / 2;

		if (kind < 0)
			return kind;
		if (kind != PAGE_INTACT || word_at(medium->spare, SEQUENCE) != sequence ||
		    number < tallies)
			continue;
		tallies = number + 1;
		*word = (struct tally_word){word_at(medium->spare, END),
					    word_at(medium->spare, STALLS),
					    word_at(medium->spare, SURE)};
		if (apply)
			take_in(writer, segment, medium->spare);
	}
	return (int)tallies;
}

/*
 * Finds the head's newest tally. With `apply`, the table takes in its counts and its job,
 * after those of the tally that the previous head may have left in this one.
 */
int tally_load(struct writer *writer, bool apply, struct tally_word *word)
{
	struct table *table = writer->table;
	int result =
		apply ? load_tally(writer, table->head, writer->previous_sequence, true, word) : 0;

	if (result > 0 && segment_at(writer->geometry, table->checkpoint) != table->head)
		table->checkpoint_wanted = true;
	*word = (struct tally_word){0};
	if (result < 0 || table->next == WEAR_NONE)
		return result < 0 ? result : 0;
	result =
		load_tally(writer, table->next, table->segments[table->head].sequence, apply, word);
	if (result < 0)
		return result;
	writer->tallies = (uint32_t)result;
	return 0;
}
