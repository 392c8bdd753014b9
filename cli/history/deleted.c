/* Replays the journal, and saves each file just before a record would drop its data. */
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/history/files.h"
#include "cli/history/names.h"
#include "cli/history/past.h"

/* No chip holds more, or has more ids. */
#define LARGEST_CHIP "AT45DB642D"
#define MOST_IDS 179200U

struct directory {
	uint32_t id, parent;
	char name[FS_NAME_MAX + 1];
};

struct rescue {
	struct files files;
	struct names names;
	struct replica *replica;
	void *directories; /* a search tree of those that have been made */
	uint32_t last_id;
};

static int compare_directories(const void *a, const void *b)
{
	const struct directory *left = a, *right = b;

	if (left->parent != right->parent)
		return left->parent < right->parent ? -1 : 1;
	return strcmp(left->name, right->name);
}

static int add(struct rescue *rescue, struct record *record, const char *name,
	       const struct ranges *ranges, uint32_t sure_from)
{
	record->type = RECORD_INODE;
	record->id = ++rescue->last_id;
	record->name = (const uint8_t *)name;
	record->name_size = (uint32_t)strlen(name);
	return record->id < MOST_IDS ? replica_add(rescue->replica, record, ranges, sure_from)
				     : -ENOSPC;
}

/* Replaces `*parent` with its subdirectory of that name, which it makes if need be. */
static int enter(struct rescue *rescue, uint32_t *parent, const char *name, size_t size)
{
	struct directory *wanted = calloc(1, sizeof(*wanted)), **found = NULL;
	struct record record = {.parent = *parent, .attributes.mode = FS_TYPE_DIRECTORY | 0755};

	if (wanted) {
		*wanted = (struct directory){.id = rescue->last_id + 1, .parent = *parent};
		memcpy(wanted->name, name, size);
		found = tsearch(wanted, &rescue->directories, compare_directories);
	}
	if (found)
		*parent = (*found)->id;
	if (found && *found == wanted)
		return add(rescue, &record, wanted->name, NULL, 0);
	free(wanted);
	return found ? 0 : -ENOMEM;
}

static int save_as(struct rescue *rescue, const char *path, struct record *record,
		   const struct old_file *file, uint32_t sure_from)
{
	char name[FS_NAME_MAX + 1], point[POINT_SIZE];
	int error = 0;

	record->parent = FS_ROOT;
	if (*path++ != '/')
		error = enter(rescue, &record->parent, "unnamed", strlen("unnamed"));
	for (const char *slash; !error && (slash = strchr(path, '/')); path = slash + 1)
		error = enter(rescue, &record->parent, path, (size_t)(slash - path));
	snprintf(name, sizeof(name), "%.*s@%s", (int)(FS_NAME_MAX - POINT_SIZE), path,
		 journal_point(rescue->files.journal, file->mentioned, point));
	return error ? error : add(rescue, record, name, &file->ranges, sure_from);
}

/* The end of the data from some entry on. */
struct reach {
	uint32_t sure_from, end;
};

static int find_reach(void *context, const struct range *range)
{
	struct reach *reach = context;

	if (range->entry >= reach->sure_from && range->type >= RECORD_PLAIN &&
	    range->offset < XATTR_OFFSET)
		reach->end = range->offset + range->length;
	return 0;
}

/*
 * Saves the file as it was at the last entry that mentions it. If a gap lies between its record
 * and that entry, the id may have gone to another file in the gap, so the name is not used.
 */
static int save(struct rescue *rescue, uint32_t id, uint32_t index)
{
	const struct journal_entry *entries = rescue->files.journal->entries;
	const struct old_file *file = &rescue->files.by_id[id];
	uint32_t at = index && entries[index - 1].complete ? index - 1 : file->mentioned;
	struct reach reach = {.sure_from = entry_sure_from(&entries[at])};
	struct record record = file->record;
	char room[PATH_MAX];

	if (!file->ranges.tree)
		return 0;
	if (record.type == RECORD_INODE && file->recorded >= reach.sure_from) {
		if (record_file_type(&record) != FS_TYPE_REGULAR || !record.attributes.size)
			return 0;
		return save_as(rescue, names_path(&rescue->names, id, at, room), &record, file,
			       reach.sure_from);
	}
	reach.sure_from = entries[file->mentioned].run;
	ranges_each(&file->ranges, find_reach, &reach);
	record = (struct record){.attributes = {.mode = FS_TYPE_REGULAR | 0600, .size = reach.end}};
	snprintf(room, sizeof(room), "?%u", id);
	return reach.end ? save_as(rescue, room, &record, file, reach.sure_from) : 0;
}

static int see(void *context, uint32_t index, const struct frame *frame,
	       const struct record *record)
{
	struct rescue *rescue = context;
	int error = 0;

	(void)frame;
	for (uint32_t bit = 0, id; !error && (id = files_next_dead(record, &bit));)
		error = save(rescue, id, index);
	/* An id that was freed in a gap still has its last file here when it is used again. */
	if (record_is_node(record) &&
	    (!record->attributes.size ||
	     (rescue->files.journal->entries[index].kind == ENTRY_CREATION &&
	      record_file_type(record) == FS_TYPE_SYMLINK)))
		error = save(rescue, record->id, index);
	return error;
}

int past_deleted(const struct journal *journal, struct replica *replica)
{
	const struct chip *chip = chip_by_name(LARGEST_CHIP);
	struct rescue rescue = {.files = {.journal = journal, .watch = see, .context = &rescue},
				.replica = replica,
				.last_id = FS_ROOT};
	int error = names_init(&rescue.names, journal);

	if (!error)
		error = replica_open(replica, chip, chip->page_size);
	if (!error)
		error = files_replay(&rescue.files, journal->count);
	tdestroy(rescue.directories, free);
	files_free(&rescue.files);
	names_free(&rescue.names);
	return replica_finish(replica, error);
}
