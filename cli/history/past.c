/*
 * At a complete entry, replaying the journal up to there gives the files as they were. At any
 * other, a byte is sure in the same three cases as a name is: see names_find().
 */
#include "cli/history/past.h"

#include <stdlib.h>

#include "cli/history/files.h"
#include "cli/history/names.h"

enum place { UNSEEN, ON_THE_WAY, PLACED, UNPLACED };

struct past {
	const struct journal *journal;
	uint32_t index;
	struct files then, today;
	struct names names;
	struct past_file {
		struct ranges sure; /* only if the entry is not complete */
		enum place place;
		bool is_linked;
	} * by_id;
};

/* Copies the ranges that come from these entries. */
struct selection {
	struct ranges *into;
	uint32_t first, last;
};

static int select_range(void *context, const struct range *range)
{
	const struct selection *selection = context;

	if (range->entry < selection->first || range->entry > selection->last)
		return 0;
	return ranges_put(selection->into, range);
}

/* What the cleaner moved was already there, unless a change came first. */
static int undo_entry(struct past *past, uint32_t index)
{
	bool is_move = past->journal->entries[index].kind == ENTRY_MOVE;
	struct record record;
	struct frame frame;
	int error = 0;

	if (!journal_open(past->journal, index, &frame))
		return 0;
	while (!error && frame_next(&frame, &record) > 0) {
		struct range range = range_of(&frame, &record, index);

		for (uint32_t bit = 0, id; (id = files_next_dead(&record, &bit));)
			ranges_clear(&past->by_id[id].sure);
		if (record.type == RECORD_INODE && !is_move)
			ranges_clear(&past->by_id[record.id].sure);
		else if (record_is_extent(&record) && is_move)
			error = ranges_put(&past->by_id[record.id].sure, &range);
		else if (record_is_extent(&record))
			error = ranges_remove(&past->by_id[record.id].sure, range.offset,
					      range.offset + range.length);
	}
	return error;
}

static int find_sure_bytes(struct past *past)
{
	const struct journal *journal = past->journal;
	uint32_t run = journal->entries[past->index].run, end = past->index + 1;
	int error = files_replay(&past->today, journal->damaged ? 0 : journal->count);

	while (end < journal->count && journal->entries[end].run == run)
		end++;
	while (!error && --end > past->index)
		error = undo_entry(past, end);
	for (uint32_t id = FS_ROOT; !error && id < journal->id_limit; id++) {
		struct ranges *sure = &past->by_id[id].sure;

		error = ranges_each(&past->today.by_id[id].ranges, select_range,
				    &(struct selection){sure, 0, past->index});
		if (!error)
			error = ranges_each(&past->then.by_id[id].ranges, select_range,
					    &(struct selection){sure, run, past->index});
	}
	return error;
}

/*
 * A file can only have grown between two of its records. So if its size at the entry is unknown,
 * it gets the later one, and the bytes that it may not have had yet are lost.
 */
static bool describe(const struct past *past, uint32_t id, struct record *record)
{
	uint32_t found = names_find(&past->names, id, past->index, record);

	if (found == NO_ENTRY || found > past->index)
		return found != NO_ENTRY;
	if (found >= entry_sure_from(&past->journal->entries[past->index]))
		*record = past->then.by_id[id].record;
	else
		record->attributes.size = past->today.by_id[id].record.attributes.size;
	if (record_file_type(record) != FS_TYPE_REGULAR &&
	    record_file_type(record) != FS_TYPE_SYMLINK)
		record->attributes.size = 0;
	return true;
}

static uint32_t parent_directory(const struct past *past, uint32_t id)
{
	struct record record, parent;

	if (!describe(past, id, &record))
		return 0;
	if (record.parent > FS_ROOT && (!describe(past, record.parent, &parent) ||
					record_file_type(&parent) != FS_TYPE_DIRECTORY))
		return 0;
	return record.parent;
}

/* Whether known directories lead from the root to the id. */
static bool is_placed(struct past *past, uint32_t id)
{
	uint32_t top = id;

	for (; past->by_id[top].place == UNSEEN; top = parent_directory(past, top))
		past->by_id[top].place = ON_THE_WAY;

	enum place place = past->by_id[top].place == PLACED ? PLACED : UNPLACED;

	for (; past->by_id[id].place == ON_THE_WAY; id = parent_directory(past, id))
		past->by_id[id].place = place;
	return place == PLACED;
}

static int add_links(struct past *past, struct replica *replica)
{
	int error = 0;

	for (uint32_t id = FS_ROOT; !error && id < past->journal->id_limit; id++) {
		struct record link, inode;

		if (!describe(past, id, &link) || !link.target || !is_placed(past, id) ||
		    !describe(past, link.target, &inode) || inode.target)
			continue;
		past->by_id[link.target].is_linked = true;
		error = replica_add(replica, &link, NULL, 0);
	}
	return error;
}

static int add_inodes(struct past *past, struct replica *replica)
{
	bool complete = past->journal->entries[past->index].complete;
	int error = 0;

	for (uint32_t id = FS_ROOT; !error && id < past->journal->id_limit; id++) {
		struct past_file *file = &past->by_id[id];
		struct record record;

		if (!describe(past, id, &record) || record.target)
			continue;
		if (!is_placed(past, id))
			record.parent = record.name_size = 0;
		if (file->place == PLACED || file->is_linked)
			error = replica_add(replica, &record,
					    complete ? &past->then.by_id[id].ranges : &file->sure,
					    0);
	}
	return error;
}

static int fill(struct past *past, struct replica *replica)
{
	const struct wear_identity *identity = &past->journal->identity;
	int error = names_init(&past->names, past->journal);

	past->by_id[0].place = UNPLACED;
	past->by_id[FS_ROOT].place = PLACED;
	if (!error)
		error = files_replay(&past->then, past->index + 1);
	if (!error && !past->journal->entries[past->index].complete)
		error = find_sure_bytes(past);
	if (!error)
		error = replica_open(replica, chip_by_code(identity->chip_code),
				     identity->page_size);
	if (!error)
		error = add_links(past, replica);
	return error ? error : add_inodes(past, replica);
}

int past_at(const struct journal *journal, uint32_t index, struct replica *replica)
{
	struct past past = {.journal = journal,
			    .index = index,
			    .then = {.journal = journal},
			    .today = {.journal = journal},
			    .by_id = calloc(journal->id_limit, sizeof(*past.by_id))};
	int error = past.by_id ? fill(&past, replica) : -ENOMEM;

	for (uint32_t id = 0; past.by_id && id < journal->id_limit; id++)
		ranges_clear(&past.by_id[id].sure);
	free(past.by_id);
	files_free(&past.then);
	files_free(&past.today);
	names_free(&past.names);
	return replica_finish(replica, error);
}
