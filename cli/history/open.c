#include "cli/history/open.h"

#include <string.h>

#include "cli/history/moment.h"
#include "cli/history/past.h"
#include "cli/message.h"

int history_read(struct volume *volume, struct journal *journal)
{
	*journal = (struct journal){0};
	if (volume_check_places(volume))
		return EXIT_FAILED;

	int error = journal_read(journal, &volume->config);

	if (error)
		return volume_explain(volume, error);
	if (journal->damaged)
		message_warning("%s is damaged, and what it has lost is a gap in its history",
				volume->device.name);
	return EXIT_OK;
}

int history_check_moment(const char *command, const char *at)
{
	if (!at || moment_parse(at, &(struct moment){0}))
		return EXIT_OK;
	return message_usage(
		command,
		"'%s' is neither a point that 'dffs history' lists, such as 12.480, nor "
		"a time such as 2026-03-01T14:30:00Z",
		at);
}

static int adopt(struct volume *volume, const struct replica *replica, int error)
{
	volume->replica = replica->stage;
	if (error)
		return message_error("%s: cannot put the old files together in memory: %s",
				     volume->device.name, strerror(-error));
	volume->fs = replica->fs;
	return EXIT_OK;
}

static int mount_moment(struct volume *volume, const struct journal *journal, const char *at)
{
	struct replica replica = {0};
	struct moment moment;
	uint32_t index;

	moment_parse(at, &moment);

	const char *problem = moment_find(journal, &moment, &index);

	if (problem)
		return message_error("%s: cannot go back to %s: %s", volume->device.name, at,
				     problem);
	volume->incomplete = !journal->entries[index].complete;
	if (volume->incomplete)
		message_warning("%s: the log is not complete at %s, so files may be missing, and "
				"bytes that are no longer known read as lost",
				volume->device.name, at);
	return adopt(volume, &replica, past_at(journal, index, &replica));
}

int history_mount_at(struct volume *volume, const char *at)
{
	struct journal journal;
	int status = history_read(volume, &journal);

	if (!status)
		status = mount_moment(volume, &journal, at);
	journal_free(&journal);
	return status;
}

int history_mount_deleted(struct volume *volume)
{
	struct replica replica = {0};
	struct journal journal;
	int status = history_read(volume, &journal);

	if (!status)
		status = adopt(volume, &replica, past_deleted(&journal, &replica));
	journal_free(&journal);
	return status;
}
