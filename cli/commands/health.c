/* dffs health: one verdict on a volume, for people and for monitoring. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/access.h"
#include "cli/commands/commands.h"
#include "cli/health/verdict.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/json.h"
#include "cli/text.h"
#include "fs/fuse/scrub.h"

static const char help[] =
	"Usage: dffs health DEVICE|DIR [--json]\n"
	"\n"
	"Reads every page that is in use on DEVICE, or on the volume mounted at DIR, and\n"
	"gives one verdict with its reasons. It weighs damage, corrected bits, retired\n"
	"segments, life used, page ages, spare room and boot loops. Writes nothing.\n"
	"\n"
	"  --json  print one JSON object\n"
	"\n"
	"Exit status: 0 good, 1 warning, 2 failing, 3 could not tell, or bad usage.\n"
	"\n"
	"Examples:\n"
	"  dffs health flash.img\n"
	"  dffs health mnt --json | jq -r '.reasons[].kind'\n";

static void count_finding(void *context, struct fs *fs, const struct fs_finding *finding)
{
	struct vitals *vitals = context;

	(void)fs;
	if (finding->kind == FS_FOUND_FLIPPED_BIT)
		vitals->corrected++;
	else if (finding->kind == FS_FOUND_SPARE_PAGE || finding->kind == FS_FOUND_WRONG_INDEX)
		vitals->harmless++;
	else
		vitals->losses++;
}

static int measure_device(const char *name, struct vitals *vitals)
{
	struct volume volume;
	struct scrub scrub;

	if (volume_claim(&volume, name, &(struct device_request){.read_only = true}))
		return EXIT_FAILED;
	volume.config.found = count_finding;
	volume.config.context = vitals;

	int status = volume_run_check(&volume, false) < 0 ? EXIT_FAILED : EXIT_OK;

	volume.config.found = NULL;
	volume.config.salvage = true;
	if (!status)
		status = volume_mount(&volume);
	if (!status) {
		scrub_describe(volume.fs, &scrub);
		fs_get_wear(volume.fs, &vitals->wear);
		vitals->health = scrub.health;
		vitals->boot_loop = scrub.boot_loop;
		vitals->harmless += volume.doubtful;
	}
	volume_release(&volume);
	return status;
}

static int measure_mount(const char *directory, struct vitals *vitals)
{
	struct scrub scrub = {0};
	struct status status;

	if (volume_status(directory, &status))
		return EXIT_FAILED;

	int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int error = fd < 0 ? errno : 0;

	while (!error && !scrub.finished)
		error = ioctl(fd, SCRUB_IOCTL, &scrub) ? errno : 0;
	if (fd >= 0)
		close(fd);
	if (error == ENOTTY)
		return message_error("%s was mounted by another version of dffs; mount it again",
				     directory);
	if (error && error != EIO)
		return message_error("cannot read the pages of %s: %s", directory, strerror(error));
	vitals->wear = status.wear;
	vitals->health = scrub.health;
	vitals->corrected = scrub.corrected;
	vitals->unreadable = scrub.unreadable;
	vitals->boot_loop = scrub.boot_loop;
	vitals->device_failed = status.failed || error;
	return EXIT_OK;
}

static double life_used(const struct vitals *vitals)
{
	return 100.0 * vitals->health.wear.highest_erases / CHIP_ENDURANCE;
}

static void print_text(const char *target, const struct vitals *vitals,
		       const struct verdict *verdict)
{
	const struct wear_health *wear = &vitals->health.wear;

	printf("%s: %s\n", TEXT_SAFE(target), verdict_word(verdict->grade));
	for (size_t i = 0; i < verdict->count; i++)
		printf("  %s: %s\n", verdict_word(verdict->reasons[i].grade),
		       verdict->reasons[i].text);
	if (!wear->segments)
		return;
	printf("\nCorrected pages:  %u\n", vitals->corrected);
	printf("Retired segments: %u of %u\n", wear->retired, wear->segments);
	printf("Life used:        %.2f%%\n", life_used(vitals));
	if (wear->rewrite_limit)
		printf("Oldest page:      %u of %u\n", wear->oldest, wear->rewrite_limit);
	printf("Free:             %u of %u bytes\n", vitals->health.free, vitals->health.capacity);
}

static void print_json(const struct vitals *vitals, const struct verdict *verdict)
{
	const struct wear_health *wear = &vitals->health.wear;
	json_object *object = json_object_new_object(), *reasons;

	json_put_text(object, "verdict", verdict_word(verdict->grade));
	reasons = json_put_array(object, "reasons");
	for (size_t i = 0; i < verdict->count; i++) {
		json_object *reason = json_append_object(reasons);

		json_put_text(reason, "kind", verdict->reasons[i].kind);
		json_put_text(reason, "verdict", verdict_word(verdict->reasons[i].grade));
		json_put_text(reason, "text", verdict->reasons[i].text);
	}
	if (wear->segments) {
		json_put_number(object, "corrected_pages", vitals->corrected);
		json_put_number(object, "segments", wear->segments);
		json_put_number(object, "retired_segments", wear->retired);
		json_put_real(object, "life_used_percent", life_used(vitals));
		json_put_number(object, "oldest_page_age", wear->oldest);
		json_put_number(object, "rewrite_limit", wear->rewrite_limit);
		json_put_number(object, "capacity_bytes", vitals->health.capacity);
		json_put_number(object, "free_bytes", vitals->health.free);
	}
	json_print(object, true);
}

int command_health(int argc, char **argv)
{
	const char *target = NULL;
	bool json = false;
	const struct syntax syntax = {
		.command = "health",
		.help = help,
		.options = {{"json", .flag = &json}},
		.operands = {{"DEVICE or DIR", .value = &target}},
	};
	struct vitals vitals = {0};
	struct verdict verdict = {.grade = GRADE_UNKNOWN};
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status ? GRADE_UNKNOWN : GRADE_GOOD;
	status = volume_is_mount(target) ? measure_mount(target, &vitals)
					 : measure_device(target, &vitals);
	if (!status)
		verdict_weigh(&vitals, &verdict);
	if (json)
		print_json(&vitals, &verdict);
	else
		print_text(target, &vitals, &verdict);
	return (int)verdict.grade;
}
