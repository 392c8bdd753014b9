/* dffs history: what the log still shows, oldest first. */
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/history/moment.h"
#include "cli/history/open.h"
#include "cli/history/story.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/json.h"
#include "cli/text.h"

static const char help[] =
	"Usage: dffs history DEVICE [PATH] [--json]\n"
	"\n"
	"Lists what the log still shows, oldest first: files created, written, renamed\n"
	"and deleted, and the mounts, unmounts and power cuts that left a trace. With\n"
	"PATH, it lists only the changes at or below that path. Writes nothing.\n"
	"\n"
	"Each line begins with a point. Give that to --at of ls, cat or extract to see\n"
	"the files as they were just after it.\n"
	"\n"
	"  --json  print one JSON object, with one line for each event\n"
	"\n"
	"Examples:\n"
	"  dffs history flash.img\n"
	"  dffs history flash.img /etc/settings --json\n";

struct teller {
	struct journal journal;
	char path[PATH_MAX]; /* with one slash before each name; empty for the root */
	bool json;
	bool has_told;
};

static void choose_path(struct teller *teller, const char *text)
{
	size_t length = 0;

	for (size_t size; *(text += strspn(text, "/")); text += size) {
		size = strcspn(text, "/");
		if ((size != 1 || *text != '.') && length < sizeof(teller->path))
			length += (size_t)snprintf(teller->path + length,
						   sizeof(teller->path) - length, "/%.*s",
						   (int)size, text);
	}
}

static bool is_within(const char *path, const char *top)
{
	size_t length = strlen(top);

	return path && !strncmp(path, top, length) && (!path[length] || path[length] == '/');
}

static void print_text(const struct journal *journal, const struct event *event)
{
	char point[POINT_SIZE], time[MOMENT_SIZE], safe[TEXT_SIZE];
	const char *when = moment_format(&journal->entries[event->entry], time);

	printf("%-12s %-20s  %s", journal_point(journal, event->entry, point), when ? when : "-",
	       event->what);
	if (event->path)
		printf("%*s", (int)(sizeof("unmounted") - strlen(event->what)), "");
	if (event->old_path)
		printf("%s -> ", text_escape(event->old_path, "", safe, sizeof(safe)));
	if (event->path)
		fputs(text_escape(event->path, "", safe, sizeof(safe)), stdout);
	if (event->resized)
		printf(" (to %u bytes)", event->length);
	else if (event->writes > 1)
		printf(" (%u bytes at %u, in %u parts since %s)", event->length, event->offset,
		       event->writes, journal_point(journal, event->first_entry, point));
	else if (event->writes)
		printf(" (%u bytes at %u)", event->length, event->offset);
	putchar('\n');
}

/* Each event is printed on its own, so that a long history is never all in memory as JSON. */
static void print_json(const struct journal *journal, const struct event *event)
{
	const struct journal_entry *entry = &journal->entries[event->entry];
	json_object *object = json_object_new_object();
	char point[POINT_SIZE], time[MOMENT_SIZE];

	json_put_text(object, "point", journal_point(journal, event->entry, point));
	json_put_text(object, "time", moment_format(entry, time));
	json_put_text(object, "event", event->what);
	json_put_flag(object, "complete", entry->complete);
	if (event->path) {
		json_put_text(object, "path", event->path);
		json_put_number(object, "inode", event->ino);
	}
	if (event->old_path)
		json_put_text(object, "old_path", event->old_path);
	if (event->resized)
		json_put_number(object, "size", event->length);
	if (event->writes) {
		json_put_number(object, "offset", event->offset);
		json_put_number(object, "bytes", event->length);
		json_put_number(object, "parts", event->writes);
		json_put_text(object, "first_point",
			      journal_point(journal, event->first_entry, point));
		json_put_text(object, "first_time",
			      moment_format(&journal->entries[event->first_entry], time));
	}
	json_print(object, false);
}

static void tell(void *context, const struct event *event)
{
	struct teller *teller = context;

	/* A gap may hide a change to any path. */
	if (*teller->path && !is_within(event->path, teller->path) &&
	    !is_within(event->old_path, teller->path) &&
	    teller->journal.entries[event->entry].kind != ENTRY_GAP)
		return;
	if (teller->json) {
		putchar(teller->has_told ? ',' : ' ');
		print_json(&teller->journal, event);
	} else {
		print_text(&teller->journal, event);
	}
	teller->has_told = true;
}

static int tell_all(struct teller *teller)
{
	uint32_t from = journal_complete_from(&teller->journal);
	char point[POINT_SIZE] = "";

	if (from != NO_ENTRY)
		journal_point(&teller->journal, from, point);
	if (teller->json)
		printf(*point ? "{\"complete_from\":\"%s\",\"events\":[\n"
			      : "{\"complete_from\":null%s,\"events\":[\n",
		       point);
	if (story_tell(&teller->journal, tell, teller))
		return message_error("out of memory");
	if (teller->json)
		puts("]}");
	else if (from == NO_ENTRY)
		puts("\nThe history is not complete, since the volume is damaged.");
	else if (from)
		printf("\nThe history is complete from %s on. Before that, files may be missing.\n",
		       point);
	else
		puts("\nThe history is complete since the volume was made.");
	return EXIT_OK;
}

int command_history(int argc, char **argv)
{
	const char *name = NULL, *path = "";
	struct teller teller = {0};
	const struct syntax syntax = {
		.command = "history",
		.help = help,
		.options = {{"json", .flag = &teller.json}},
		.operands = {{"DEVICE", .value = &name},
			     {"PATH", .value = &path, .optional = true}},
	};
	struct volume volume;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	choose_path(&teller, path);
	if (volume_claim(&volume, name, &(struct device_request){.read_only = true}))
		return EXIT_FAILED;
	status = history_read(&volume, &teller.journal);
	volume_release(&volume);
	if (!status)
		status = tell_all(&teller);
	journal_free(&teller.journal);
	return status;
}
