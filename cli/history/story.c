#include "cli/history/story.h"

#include <stdlib.h>
#include <string.h>

#include "cli/history/files.h"
#include "cli/history/names.h"

/* Appends to so many files can be summed up side by side. */
#define OPEN_RUNS 32U

struct story {
	struct files files;
	struct names names;
	void (*tell)(void *context, const struct event *event);
	void *context;
	struct event runs[OPEN_RUNS]; /* of appends, by their last entries */
	uint32_t run_count;
	uint32_t marked;   /* the entries before this have had their mounts and gaps told */
	uint32_t renamed;  /* the last entry that had a rename */
	uint32_t relinked; /* the last entry that had a link record, or deleted a link */
};

/* The path is the one after entry `named_at`. */
static void tell_named(struct story *story, struct event event, uint32_t id, uint32_t named_at)
{
	char room[PATH_MAX];

	event.path = id ? names_path(&story->names, id, named_at, room) : NULL;
	story->tell(story->context, &event);
}

static void end_runs(struct story *story)
{
	for (const struct event *run = story->runs; run < story->runs + story->run_count; run++)
		tell_named(story, *run, run->ino, run->entry);
	story->run_count = 0;
}

static void tell_event(struct story *story, struct event event, uint32_t id, uint32_t named_at)
{
	end_runs(story);
	event.first_entry = event.entry;
	tell_named(story, event, id, named_at);
}

static void tell_marks(struct story *story, uint32_t end)
{
	static const char *const words[] = {[ENTRY_GAP] = "gap",
					    [ENTRY_MOUNT] = "mounted",
					    [ENTRY_UNMOUNT] = "unmounted",
					    [ENTRY_CUT] = "cut"};

	for (; story->marked < end; story->marked++) {
		const char *word = words[story->files.journal->entries[story->marked].kind];

		if (word)
			tell_event(story, (struct event){.what = word, .entry = story->marked}, 0,
				   0);
	}
}

static void add_append(struct story *story, struct event event)
{
	for (uint32_t i = 0; i < story->run_count; i++) {
		struct event *run = &story->runs[i];

		if (run->ino != event.ino || run->offset + run->length != event.offset)
			continue;
		event.first_entry = run->first_entry;
		event.offset = run->offset;
		event.length += run->length;
		event.writes += run->writes;
		memmove(run, run + 1, (--story->run_count - i) * sizeof(*run));
		break;
	}
	if (story->run_count == OPEN_RUNS)
		end_runs(story);
	story->runs[story->run_count++] = event;
}

/*
 * A synced append writes the file's last extent again. Returns how many bytes of it are old. If a
 * truncation has laid bare an earlier extent, that is not known, and the append is told as a write.
 */
static uint32_t repeated_bytes(const struct old_file *file, const struct range *range)
{
	const struct range *last = ranges_find(&file->ranges, range->offset);

	if (!last || last->type != RECORD_PLAIN || range->type != RECORD_PLAIN ||
	    last->offset != range->offset || last->length >= range->length ||
	    last->offset + last->length != file->record.attributes.size ||
	    memcmp(last->payload + last->skip, range->payload, last->length) != 0)
		return 0;
	return last->length;
}

static void see_write(struct story *story, const struct range *range, uint32_t id)
{
	const struct old_file *file = &story->files.by_id[id];
	uint32_t repeated = repeated_bytes(file, range);
	struct event event = {.what = range->type == RECORD_HOLE ? "zeroed" : "written",
			      .entry = range->entry,
			      .first_entry = range->entry,
			      .ino = id,
			      .writes = 1,
			      .offset = range->offset + repeated,
			      .length = range->length - repeated};

	if (range->type == RECORD_HOLE || event.offset != file->record.attributes.size) {
		tell_event(story, event, id, range->entry);
		return;
	}
	event.what = "appended";
	add_append(story, event);
}

static bool has_same_name(const struct record *a, const struct record *b)
{
	return a->parent == b->parent && a->name_size == b->name_size &&
	       !memcmp(a->name, b->name, a->name_size);
}

static void see_node(struct story *story, uint32_t index, const struct record *record)
{
	const struct old_file *file = &story->files.by_id[record->id];
	const struct journal_entry *entry = &story->files.journal->entries[index];
	struct event event = {.what = "changed", .entry = index};
	uint32_t named_at = index;
	char room[PATH_MAX];
	struct record old;
	bool is_known = index && names_find(&story->names, record->id, index - 1, &old) != NO_ENTRY;

	event.ino = record->target ? record->target : record->id;
	if (record->target) {
		story->relinked = index;
	} else if (story->relinked == index && (!is_known || has_same_name(&old, record))) {
		/* A change to a link also sets its inode's ctime. */
		return;
	}
	if (!index || entry->kind == ENTRY_CREATION) {
		event.what = record->target ? "linked" : "created";
	} else if (is_known && old.parent && !record->parent) {
		event.what = "deleted";
		named_at--;
	} else if (is_known && old.parent && !has_same_name(&old, record)) {
		event.what = "renamed";
		story->renamed = index;
		event.old_path = names_path(&story->names, record->id, index - 1, room);
	} else if (is_known && file->recorded >= entry_sure_from(entry) &&
		   file->record.attributes.size != record->attributes.size) {
		event.what = "resized";
		event.resized = true;
		event.length = record->attributes.size;
	}
	tell_event(story, event, record->id, named_at);
}

static void see_death(struct story *story, uint32_t index, uint32_t id)
{
	struct record old;

	/* An inode with no name of its own goes with its last link, which tells of it. */
	if (!index || !story->files.by_id[id].record.type ||
	    names_find(&story->names, id, index - 1, &old) == NO_ENTRY || !old.parent)
		return;
	if (old.target)
		story->relinked = index;
	tell_event(story,
		   (struct event){.what = story->renamed == index ? "replaced" : "deleted",
				  .entry = index,
				  .ino = old.target ? old.target : id},
		   id, index - 1);
}

static int see(void *context, uint32_t index, const struct frame *frame,
	       const struct record *record)
{
	struct story *story = context;

	tell_marks(story, index);
	if (!entry_is_change(&story->files.journal->entries[index]))
		return 0;
	if (record_is_node(record))
		see_node(story, index, record);
	for (uint32_t bit = 0, id; (id = files_next_dead(record, &bit));)
		see_death(story, index, id);
	/* An extent that is no touch is part of a change that is told already, or the next one. */
	if (record_is_extent(record) && (record->touches || !frame->timed)) {
		struct range range = range_of(frame, record, index);

		see_write(story, &range, record->id);
	}
	return 0;
}

int story_tell(const struct journal *journal,
	       void (*tell)(void *context, const struct event *event), void *context)
{
	struct story story = {.files = {.journal = journal,
					.watch = see,
					.context = &story,
					.keeps_only_ends = true},
			      .tell = tell,
			      .context = context,
			      .renamed = NO_ENTRY,
			      .relinked = NO_ENTRY};
	int error = names_init(&story.names, journal);

	if (!error)
		error = files_replay(&story.files, journal->count);
	if (!error) {
		tell_marks(&story, journal->count);
		end_runs(&story);
	}
	files_free(&story.files);
	names_free(&story.names);
	return error;
}
