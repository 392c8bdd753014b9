/* dffs diff: compares the files of two volumes, or of a volume and a directory. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/commands/errand.h"
#include "cli/report/figure.h"
#include "cli/report/outcome.h"
#include "cli/text.h"
#include "cli/tree/compare.h"
#include "cli/tree/origin.h"

static const char help[] =
	"Usage: dffs diff A B [--attributes] [--exclude PATTERN] [--json]\n"
	"\n"
	"Lists the files that differ in name, type or contents. Each of A and B is a\n"
	"directory, or a device that holds a volume. Nothing is written.\n"
	"\n"
	"  --attributes       also compare modes, owners, modification times, counts of\n"
	"                     hard links and extended attributes\n"
	"  --exclude PATTERN  leave out what matches, as mkfs does; may be repeated\n"
	"  --json             print the result, or the failure, as JSON\n"
	"\n"
	"Exit status: 0 if they are the same, 1 if they differ or cannot be compared.\n"
	"\n"
	"Examples:\n"
	"  dffs diff ftdi factory.img\n"
	"  dffs diff flash.img www --attributes --exclude .git\n";

static const struct {
	const char *key, *words;
} kinds[] = {
	[DIFFERENCE_ONLY_IN_A] = {"only_in_a", "only in"},
	[DIFFERENCE_ONLY_IN_B] = {"only_in_b", "only in"},
	[DIFFERENCE_TYPE] = {"type", "the types of file differ"},
	[DIFFERENCE_DATA] = {"data", "the contents differ from offset"},
	[DIFFERENCE_TARGET] = {"target", "the targets of the link differ"},
	[DIFFERENCE_DEVICE] = {"device", "the device numbers differ"},
	[DIFFERENCE_MODE] = {"mode", "the modes differ"},
	[DIFFERENCE_OWNER] = {"owner", "the owners or groups differ"},
	[DIFFERENCE_MTIME] = {"mtime", "the modification times differ"},
	[DIFFERENCE_LINKS] = {"links", "the counts of hard links differ"},
	[DIFFERENCE_XATTRS] = {"xattrs", "the extended attributes differ"},
};

struct diff {
	struct comparison comparison; /* first, so that it leads to the rest */
	struct volume volumes[2];
	json_object *list;
	uint64_t differences;
	int status;
};

static const char *path_of(const struct comparison *comparison)
{
	return *comparison->path ? comparison->path : "/";
}

static void report(struct comparison *comparison, enum difference difference, off_t offset)
{
	struct diff *diff = (struct diff *)comparison;
	json_object *entry = json_append_object(diff->list);

	diff->differences++;
	json_put_text(entry, "path", path_of(comparison));
	json_put_text(entry, "kind", kinds[difference].key);
	outcome_say("%s: %s", TEXT_SAFE(path_of(comparison)), kinds[difference].words);
	if (difference == DIFFERENCE_ONLY_IN_A || difference == DIFFERENCE_ONLY_IN_B)
		outcome_say(" %s",
			    TEXT_SAFE(comparison->sides[difference == DIFFERENCE_ONLY_IN_B].name));
	if (difference == DIFFERENCE_DATA) {
		json_put_number(entry, "offset", (uint64_t)offset);
		outcome_say(" %" PRIu64, (uint64_t)offset);
	}
	outcome_say("\n");
}

static void report_failure(struct comparison *comparison, int side, int error)
{
	struct diff *diff = (struct diff *)comparison;
	struct volume *volume = &diff->volumes[side];
	char path[2 * PATH_MAX];

	snprintf(path, sizeof(path), "%s in %.*s", path_of(comparison), PATH_MAX - 8,
		 comparison->sides[side].name);
	if (volume->unreachable)
		return;
	if (volume->fs)
		diff->status = cause_note(CAUSE_DAMAGED, errand_error(volume, "read", path, error));
	else
		diff->status = cause_note(CAUSE_BAD_INPUT,
					  message_error("cannot read %s: %s", path,
							error == -ESTALE ? "it changed meanwhile"
									 : strerror(-error)));
}

static int run(struct diff *diff)
{
	struct comparison *comparison = &diff->comparison;
	const char *a = comparison->sides[0].name, *b = comparison->sides[1].name;
	/* A device cannot be opened twice. */
	bool same = origin_is_same(a, b);

	for (int side = 0; side < (same ? 1 : 2); side++) {
		if (origin_open(&diff->volumes[side], comparison->sides[side].name))
			return EXIT_FAILED;
		device_show_progress(&diff->volumes[side].device, false);
	}
	comparison->sides[0].fs = diff->volumes[0].fs;
	comparison->sides[1].fs = diff->volumes[same ? 0 : 1].fs;
	diff->list = json_put_array(outcome(), "differences");
	compare_trees(comparison);
	json_put_number(outcome(), "compared", comparison->compared);
	if (diff->status || !diff->differences)
		return diff->status;
	return cause_note(CAUSE_DIFFERS,
			  message_error("%s and %s have %s %s", a, b,
					figure_count(diff->differences).text,
					diff->differences == 1 ? "difference" : "differences"));
}

int command_diff(int argc, char **argv)
{
	struct diff diff = {.comparison = {.found = report, .failed = report_failure}};
	struct comparison *comparison = &diff.comparison;
	const struct syntax syntax = {
		.command = "diff",
		.help = help,
		.options = {{"attributes", .flag = &comparison->attributes},
			    {"exclude", .words = &comparison->excluded}},
		.operands = {{"A", .value = &comparison->sides[0].name},
			     {"B", .value = &comparison->sides[1].name}},
	};
	int status;

	if (outcome_parse(&syntax, argc, argv, &status))
		status = outcome_finish(run(&diff));
	volume_release(&diff.volumes[0]);
	volume_release(&diff.volumes[1]);
	free(comparison->excluded.items);
	return status;
}
