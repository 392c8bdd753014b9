/*
 * A checkpoint is the layer's whole table, in a few own pages that end in a
 * commit: the count of each sector, and the state, erase count and age of each
 * segment. One function walks the fields, for writing and for reading alike.
 *
 * On a large chip it takes more pages than a short boot can write, and no renewal could ever be
 * finished. So where a cut is expected, each page vouches for the one before as it would for a
 * commit. The log then ends within the checkpoint, and the next mount writes only the rest.
 */
#include <string.h>

#include "wear/log/writer.h"

/* A boot of nine operations has time for a checkpoint of this many pages. */
#define SHORT_CHECKPOINT_PAGES 2U

struct walk {
	struct writer *writer;
	uint32_t page;	  /* the next to read */
	uint32_t to_read; /* pages; those that come after them are written */
	bool loads;	  /* what is read goes into the table */
	bool writes;	  /* the page at hand */
	uint8_t *data;
	uint32_t at;
	uint32_t failures; /* the writer's, when the walk began */
	int error;
};

static void turn_page(struct walk *walk)
{
	struct writer *writer = walk->writer;

	walk->at = 0;
	if (!WEAR_WRITES || walk->to_read) {
		walk->to_read--;
		walk->error = cache_read(writer->cache, walk->page++, &walk->data);
		walk->data += PAGE_HEAD_SIZE;
		return;
	}
	if (walk->writes) {
		walk->error = head_own_page(writer, false);
		if (!walk->error && walk->failures != writer->page_failures)
			walk->error = -EAGAIN;
		if (walk->error)
			return;
		if (writer_expects_cut(writer) &&
		    writer->geometry->checkpoint_pages > SHORT_CHECKPOINT_PAGES)
			writer->last_head |= PAGE_COMMIT;
	}
	walk->writes = true;
	walk->data = memset(fill_bytes(writer), 0xff, writer->geometry->layout.page_bytes);
}

/* Writes `value` and returns it, or returns what is read in its place. */
static uint32_t exchange(struct walk *walk, uint32_t value, size_t size)
{
	uint32_t found = 0;

	for (size_t shift = 0; shift < 8 * size; shift += 8) {
		if (!walk->error && walk->at == walk->writer->geometry->layout.page_bytes)
			turn_page(walk);
		if (walk->error)
			return value;
		if (walk->writes)
			walk->data[walk->at] = (uint8_t)(value >> shift);
		found |= (uint32_t)walk->data[walk->at++] << shift;
	}
	return found;
}

/* A count. An earlier mount's pages may have a lower one, and its tally makes that good. */
static uint32_t field(struct walk *walk, uint32_t value, size_t size)
{
	uint32_t found = exchange(walk, value, size);

	return walk->loads ? found : value;
}

/* Something that an earlier mount's pages must agree with, or else they are of no use. */
static uint32_t fact(struct walk *walk, uint32_t value, size_t size)
{
	uint32_t found = exchange(walk, value, size);

	if (!walk->loads && !walk->error && found != (uint16_t)value)
		walk->error = -EAGAIN;
	return walk->loads ? found : value;
}

static void total(struct walk *walk, uint64_t *value)
{
	uint64_t low = field(walk, (uint32_t)*value, 4);
	uint64_t high = field(walk, (uint32_t)(*value >> 32), 2);

	*value = high << 32 | low;
}

static void walk_segment(struct walk *walk, uint32_t number)
{
	struct writer *writer = walk->writer;
	struct segment *segment = &writer->table->segments[number];
	uint32_t state = segment->state, erases, age;

	if (state == WEAR_RELEASED)
		state = WEAR_DIRTY;
	state = fact(walk, state, 1);
	erases = field(walk, segment->erases, 3);
	age = field(walk, table_age(writer->table, number), 2);
	if (!walk->loads)
		return;
	segment->state = (uint8_t)(state <= WEAR_RETIRED ? state : WEAR_UNSURE);
	segment->erases = erases & MAX_ERASES;
	segment->stamp = *table_count(writer->table, number) - age;
}

/* The totals and counts lie in the first page, so no program can change them on the way. */
static uint32_t walk_table(struct walk *walk, uint32_t flags, struct suspect_segment *suspect)
{
	struct writer *writer = walk->writer;

	walk->at = writer->geometry->layout.page_bytes;
	flags = fact(walk, flags, 1);
	suspect->segment = fact(walk, suspect->segment, 2);
	suspect->parity_page = fact(walk, suspect->parity_page, 2);
	suspect->head_parity = fact(walk, suspect->head_parity, 2);
	total(walk, &writer->medium->totals.user_bytes);
	total(walk, &writer->medium->totals.programmed);
	total(walk, &writer->medium->totals.erased);
	total(walk, &writer->medium->totals.rewritten);
	for (uint32_t i = 0; i < writer->geometry->sector_count; i++)
		writer->table->counts[i] = field(walk, writer->table->counts[i], 4);
	for (uint32_t i = 0; i < writer->geometry->layout.slots; i++)
		walk_segment(walk, i);
	return flags;
}

/* Commits, and frees every segment that has been released. */
int checkpoint_write(struct writer *writer, uint32_t flags)
{
	const struct geometry *geometry = writer->geometry;
	struct table *table = writer->table;
	int error;

	/* If a page fails on the way, the table that was written is out of date. */
	do {
		struct walk walk = {.writer = writer};
		struct suspect_segment suspect;

		error = head_reserve(writer, geometry->checkpoint_pages);
		if (!error)
			error = run_program(writer);
		if (error)
			return error;
		suspect = table_suspect(table);
		table->checkpoint_wanted = table->counts_wanted = table->tallied = false;
		flags &= ~(uint32_t)CHECKPOINT_HEAD_ERASED;
		if (writer->erased_until == geometry->layout.segment_pages)
			flags |= CHECKPOINT_HEAD_ERASED;
		walk.failures = writer->page_failures;
		walk.to_read = writer->begun_pages;
		walk.page = first_page_of(geometry, table->head) + writer->index - walk.to_read;
		walk_table(&walk, flags, &suspect);
		error = walk.error ? walk.error : head_own_page(writer, true);
		/* Pages of no use are shut off by an empty one, or they would count as a beginning.
		 */
		if (!walk.writes)
			error = fill_pad(writer, true);
		if (!error && (!walk.writes || walk.failures != writer->page_failures))
			error = -EAGAIN;
	} while (error == -EAGAIN);
	if (error)
		return error;

	table->checkpoint = first_page_of(geometry, table->head) + writer->index - 1;
	return medium_fail(writer->medium, flash_sync(writer->medium->flash));
}

/* Takes on the table that ends at `last_page`. Returns its flags, or -EUCLEAN with no change. */
int checkpoint_load(struct writer *writer, uint32_t last_page)
{
	struct walk walk = {.writer = writer,
			    .page = last_page + 1 - writer->geometry->checkpoint_pages,
			    .to_read = writer->geometry->checkpoint_pages,
			    .loads = true};
	uint32_t flags;

	if (!in_volume(writer->geometry, segment_at(writer->geometry, last_page)) ||
	    last_page % writer->geometry->layout.segment_pages < writer->geometry->checkpoint_pages)
		return -EUCLEAN;
	for (uint32_t page = walk.page; page <= last_page; page++) {
		uint8_t *data;
		int error = cache_read(writer->cache, page, &data);

		if (error)
			return error;
		if (!(page_head(data) & PAGE_OWN))
			return -EUCLEAN;
	}
	flags = walk_table(&walk, 0, &writer->table->suspect);
	if (walk.error)
		return walk.error == -EUCLEAN ? -EIO : walk.error;
	writer->table->checkpoint = last_page;
	return (int)flags;
}
