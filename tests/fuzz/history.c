/* Whatever a volume holds, telling its history and going back in it may fail, but no worse. */
#include <string.h>

#include "cli/history/moment.h"
#include "cli/history/past.h"
#include "cli/history/story.h"
#include "tests/fuzz/crafted.h"
#include "tests/support/require.h"

static void check_event(void *context, const struct event *event)
{
	const struct journal *journal = context;
	char time[MOMENT_SIZE];

	require(event->first_entry <= event->entry && event->entry < journal->count,
		"an event has no entry");
	require(!event->path || *event->path == '/' || *event->path == '?', "a path is malformed");
	require(!event->path || !strstr(event->path, "/../"), "a path leads upwards");
	moment_format(&journal->entries[event->entry], time);
}

static int examine(const struct fs_config *config)
{
	struct replica replica = {0};
	struct journal journal;
	int error = journal_read(&journal, config);

	if (!error) {
		const struct journal_entry *last = &journal.entries[journal.count - 1];
		/* The input picks the entry, through something that most changes to it move. */
		uint32_t index = (last->at + last->size) % journal.count;

		require_ok(story_tell(&journal, check_event, &journal));
		/* Deleted files go on the largest chip, which is slow to set up. */
		error = last->at % 8 ? past_at(&journal, index, &replica)
				     : past_deleted(&journal, &replica);
		if (!error)
			fs_abandon(replica.fs);
		stage_close(replica.stage);
		moment_find(&journal, &(struct moment){.time = journal.entries[index].time},
			    &index);
	}
	journal_free(&journal);
	return error;
}

int crafted_history(const uint8_t *input, size_t size)
{
	return crafted_examine(input, size, examine);
}
