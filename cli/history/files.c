#include "cli/history/files.h"

#include <stdlib.h>

uint32_t files_next_dead(const struct record *record, uint32_t *bit)
{
	while (record->type == RECORD_ALIVE && *bit < IDS_PER_GROUP) {
		uint32_t id = record->id * IDS_PER_GROUP + *bit;

		if (!record_has_alive(record, (*bit)++) && id)
			return id;
	}
	return 0;
}

static int apply_node(struct old_file *file, const struct record *record, uint32_t index)
{
	const struct attributes *attributes = &record->attributes;
	int error = ranges_remove(&file->ranges, attributes->size, XATTR_OFFSET);

	/* A deleted file that is still open has no name, but can be cut short. */
	if (!record->unlinked) {
		file->record = *record;
		file->recorded = index;
	}
	file->mentioned = index;
	return error ? error
		     : ranges_remove(&file->ranges, XATTR_OFFSET + attributes->xattr_size,
				     UINT32_MAX);
}

static int forget_all_but_end(struct old_file *file)
{
	uint32_t size = file->record.attributes.size;
	const struct range *last = size ? ranges_find(&file->ranges, size - 1) : NULL;

	return ranges_remove(&file->ranges, 0, last ? last->offset : size);
}

static int apply(struct files *files, uint32_t index, const struct frame *frame,
		 const struct record *record)
{
	for (uint32_t bit = 0, id; (id = files_next_dead(record, &bit));) {
		ranges_clear(&files->by_id[id].ranges);
		files->by_id[id] = (struct old_file){0};
	}
	if (record->type == RECORD_ALIVE || record->type == RECORD_FOREIGN)
		return 0;

	struct old_file *file = &files->by_id[record->id];
	struct attributes *attributes = &file->record.attributes;

	if (record_is_node(record) || record->unlinked)
		return apply_node(file, record, index);
	if (record->type == RECORD_TOUCH || record->touches)
		attributes->mtime = attributes->ctime = frame->now;
	if (!record_is_extent(record))
		return 0;
	if (record->offset < XATTR_OFFSET)
		attributes->size = greatest(attributes->size, record->offset + record->length);
	file->mentioned = index;

	struct range range = range_of(frame, record, index);
	int error = ranges_put(&file->ranges, &range);

	return error || !files->keeps_only_ends ? error : forget_all_but_end(file);
}

int files_replay(struct files *files, uint32_t count)
{
	int error = 0;

	files->by_id = calloc(files->journal->id_limit, sizeof(*files->by_id));
	if (!files->by_id)
		return -ENOMEM;
	for (uint32_t index = 0; !error && index < count; index++) {
		struct record record;
		struct frame frame;

		if (!journal_open(files->journal, index, &frame))
			continue;
		while (!error && frame_next(&frame, &record) > 0) {
			if (files->watch)
				error = files->watch(files->context, index, &frame, &record);
			if (!error)
				error = apply(files, index, &frame, &record);
		}
	}
	return error;
}

void files_free(struct files *files)
{
	for (uint32_t id = 0; files->by_id && id < files->journal->id_limit; id++)
		if (files->by_id[id].ranges.tree)
			ranges_clear(&files->by_id[id].ranges);
	free(files->by_id);
}
