#include "cli/history/names.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/history/files.h"

#define UNKNOWN_SIZE 12U /* of '?' and an id */
#define LINKS_TRIED 8U

/* The entries that have a record of an id or delete it, and those that link to it. */
struct statements {
	struct numbers {
		uint32_t *items;
		uint32_t count;
	} entries, links;
	bool alive; /* by the last entry */
	/* What was last read of it, since every path below a directory has the same name of that.
	 */
	struct place {
		uint32_t entry;
		uint32_t parent; /* 0 if nothing has been read */
		uint32_t name_size;
		const uint8_t *name;
	} place;
};

static int append(struct numbers *numbers, uint32_t number)
{
	uint32_t count = numbers->count;

	if (count && numbers->items[count - 1] == number)
		return 0;
	/* The room doubles whenever the count reaches a power of two. */
	if (!(count & (count - 1))) {
		uint32_t *grown = reallocarray(numbers->items, 2 * count + 1, sizeof(*grown));

		if (!grown)
			return -ENOMEM;
		numbers->items = grown;
	}
	numbers->items[numbers->count++] = number;
	return 0;
}

/* How many are no greater than `number`. */
static uint32_t count_up_to(const struct numbers *numbers, uint32_t number)
{
	uint32_t low = 0, high = numbers->count;

	while (low < high) {
		uint32_t middle = low + (high - low) / 2;

		if (numbers->items[middle] <= number)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static int note(struct names *names, uint32_t index, const struct record *record)
{
	int error = 0;

	for (uint32_t bit = 0, id; !error && (id = files_next_dead(record, &bit));) {
		if (names->by_id[id].alive)
			error = append(&names->by_id[id].entries, index);
		names->by_id[id].alive = false;
	}
	if (!record_is_node(record))
		return error;
	names->by_id[record->id].alive = true;
	if (record->target)
		error = append(&names->by_id[record->target].links, index);
	return error ? error : append(&names->by_id[record->id].entries, index);
}

int names_init(struct names *names, const struct journal *journal)
{
	int error = 0;

	names->journal = journal;
	names->by_id = calloc(journal->id_limit, sizeof(*names->by_id));
	if (!names->by_id)
		return -ENOMEM;
	for (uint32_t index = 0; index < journal->count; index++) {
		struct record record;
		struct frame frame;

		if (journal_open(journal, index, &frame))
			while (!error && frame_next(&frame, &record) > 0)
				error = note(names, index, &record);
	}
	return error;
}

void names_free(struct names *names)
{
	for (uint32_t id = 0; names->by_id && id < names->journal->id_limit; id++) {
		free(names->by_id[id].entries.items);
		free(names->by_id[id].links.items);
	}
	free(names->by_id);
}

/* Whether the entry leaves the id with a record. */
static bool read_statement(const struct names *names, uint32_t id, uint32_t index,
			   struct record *found)
{
	struct record record;
	struct frame frame;
	bool exists = false;

	journal_open(names->journal, index, &frame);
	while (frame_next(&frame, &record) > 0) {
		if (record_is_node(&record) && record.id == id) {
			*found = record;
			exists = true;
		} else if (record.type == RECORD_ALIVE && record.id == id / IDS_PER_GROUP) {
			exists &= record_has_alive(&record, id % IDS_PER_GROUP);
		}
	}
	return exists;
}

/*
 * A record is sure to hold at an entry in three cases:
 *   - it comes before the entry, and no gap between them can hide a newer one;
 *   - it comes before the entry and still holds today, so nothing has ever replaced it;
 *   - it is the first after the entry, with no gap between, and the cleaner only moved it there.
 */
static uint32_t find_statement(const struct names *names, uint32_t id, uint32_t index)
{
	const struct journal *journal = names->journal;
	const struct numbers *list = &names->by_id[id].entries;
	const struct journal_entry *entry = &journal->entries[index];
	uint32_t before = count_up_to(list, index);

	if (before && (list->items[before - 1] >= entry_sure_from(entry) ||
		       (before == list->count && !journal->damaged)))
		return list->items[before - 1];
	if (before < list->count && journal->entries[list->items[before]].run == entry->run &&
	    journal->entries[list->items[before]].kind == ENTRY_MOVE)
		return list->items[before];
	return NO_ENTRY;
}

uint32_t names_find(const struct names *names, uint32_t id, uint32_t index, struct record *record)
{
	uint32_t found = find_statement(names, id, index);

	return found != NO_ENTRY && read_statement(names, id, found, record) ? found : NO_ENTRY;
}

/* For an inode that has no name of its own: one of the last few links that were made to it. */
static bool find_link(const struct names *names, uint32_t id, uint32_t index, struct record *link)
{
	const struct numbers *list = &names->by_id[id].links;
	uint32_t end = least(count_up_to(list, index) + 1, list->count);

	for (uint32_t i = end; i-- > end - least(end, LINKS_TRIED);) {
		struct record record;
		struct frame frame;

		journal_open(names->journal, list->items[i], &frame);
		while (frame_next(&frame, &record) > 0)
			if (record.type == RECORD_LINK && record.target == id &&
			    names_find(names, record.id, index, link) != NO_ENTRY &&
			    link->target == id)
				return true;
	}
	return false;
}

/* Returns false if the id has no name that is sure at the entry. */
static bool find_place(const struct names *names, uint32_t id, uint32_t index, struct place *place)
{
	struct place *last = &names->by_id[id].place;
	uint32_t entry = find_statement(names, id, index);
	struct record record;

	*place = *last;
	if (last->parent && last->entry == entry)
		return true;
	if (entry == NO_ENTRY || !read_statement(names, id, entry, &record))
		return false;

	bool is_own = record.parent;

	if (!is_own && !find_link(names, id, index, &record))
		return false;
	*place = (struct place){entry, record.parent, record.name_size, record.name};
	if (is_own)
		*last = *place;
	return true;
}

const char *names_path(const struct names *names, uint32_t id, uint32_t index, char room[PATH_MAX])
{
	char *start = room + PATH_MAX - 1, unknown[UNKNOWN_SIZE];
	struct place place;

	*start = '\0';
	for (; id != FS_ROOT; id = place.parent) {
		if (!find_place(names, id, index, &place) ||
		    (size_t)(start - room) <= place.name_size + UNKNOWN_SIZE) {
			size_t size = (size_t)snprintf(unknown, sizeof(unknown), "?%u", id);

			return memcpy(start - size, unknown, size);
		}
		start = memcpy(start - place.name_size, place.name, place.name_size);
		*--start = '/';
	}
	return *start ? start : "/";
}
