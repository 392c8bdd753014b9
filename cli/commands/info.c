/* dffs info: what a volume is, and how full. */
#include <stdio.h>

#include "cli/access.h"
#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/json.h"
#include "cli/text.h"
#include "fs/host.h"

static const char help[] =
	"Usage: dffs info DEVICE|DIR [--json]\n"
	"\n"
	"Describes the volume on a device, or the one mounted on DIR. Writes nothing.\n"
	"\n"
	"  --json  print one JSON object\n"
	"\n"
	"Examples:\n"
	"  dffs info flash.img\n"
	"  dffs info mnt --json | jq .free_bytes\n";

/* What the text and the JSON both show, beyond the plain fields of the status. */
struct summary {
	const char *chip;
	uint32_t first_sector, last_sector;
	char volume_id[9];
	const char *compression;
	const char *state;
	const char *state_meaning;
};

static void name_state(const struct status *status, struct summary *summary)
{
	if (status->failed) {
		summary->state = "failed";
		summary->state_meaning = " (the device has stopped answering; unmount it)";
	} else if (status->info.damaged) {
		summary->state = "damaged";
		summary->state_meaning = " (run 'dffs fsck')";
	} else if (status->pid) {
		summary->state = "mounted";
		summary->state_meaning = status->info.read_only ? " read-only" : "";
	} else if (status->info.was_clean) {
		summary->state = "clean";
		summary->state_meaning = "";
	} else {
		summary->state = "interrupted";
		summary->state_meaning = " (it was not unmounted; the next mount carries on)";
	}
}

static struct summary summarise(const struct status *status)
{
	const struct wear_identity *identity = &status->info.identity;
	const struct chip *chip = chip_by_code(identity->chip_code);
	uint32_t sector_pages = chip ? chip->sector_pages : UINT32_MAX;
	struct summary summary = {
		.chip = chip ? chip->name : "unknown",
		.first_sector = identity->first_page / sector_pages,
		.last_sector = (identity->first_page + identity->pages - 1) / sector_pages,
		.compression = status->info.compress ? "deflate" : "none",
	};

	snprintf(summary.volume_id, sizeof(summary.volume_id), "%08x", identity->volume_id);
	name_state(status, &summary);
	return summary;
}

static void print_text(const struct status *status, const struct summary *summary)
{
	const struct fs_info *info = &status->info;

	printf("Label:          %s\n", *info->label ? TEXT_SAFE(info->label) : "(none)");
	printf("Volume ID:      %s\n", summary->volume_id);
	printf("State:          %s%s\n", summary->state, summary->state_meaning);
	printf("Chip:           %s (%s)\n", summary->chip, TEXT_SAFE(status->connection));
	printf("Pages:          %u of %u bytes, in sectors %u-%u\n", info->identity.pages,
	       info->identity.page_size, summary->first_sector, summary->last_sector);
	printf("Format version: %u\n", info->identity.version);
	printf("Compression:    %s\n", summary->compression);
	if (status->wear.rewrite_limit)
		printf("Rewrite limit:  %u operations a sector\n", status->wear.rewrite_limit);
	else
		puts("Rewrite limit:  none on this chip");
	printf("Capacity:       %u bytes\n", info->capacity);
	printf("Used:           %u bytes (%.1f%%)\n", info->used,
	       100.0 * info->used / info->capacity);
	printf("Free:           %u bytes\n", host_free_bytes(info));
	printf("Inodes:         %u\n", info->inodes);
}

static void put_model(json_object *object, const struct status_model *model)
{
	json_put_number(object, "breaches", model->breaches);
	json_put_number(object, "oldest_page_age", model->oldest_ever);
	json_put_number(object, "rewrite_limit", model->rewrite_limit);
	json_put_number(object, "pages_programmed", model->counters.programmed);
	json_put_number(object, "pages_erased", model->counters.erased);
	json_put_number(object, "pages_rewritten", model->counters.rewritten);
	json_put_real(object, "device_seconds", (double)model->now_ns / 1e9);
}

static void print_json(const struct status *status, const struct summary *summary)
{
	const struct fs_info *info = &status->info;
	json_object *object = json_object_new_object();

	json_put_text(object, "label", info->label);
	json_put_text(object, "volume_id", summary->volume_id);
	json_put_text(object, "state", summary->state);
	json_put_text(object, "chip", summary->chip);
	json_put_text(object, "connection", status->connection);
	json_put_number(object, "page_size", info->identity.page_size);
	json_put_number(object, "pages", info->identity.pages);
	json_put_number(object, "first_sector", summary->first_sector);
	json_put_number(object, "last_sector", summary->last_sector);
	json_put_number(object, "format_version", info->identity.version);
	json_put_text(object, "compression", summary->compression);
	json_put_number(object, "rewrite_limit", status->wear.rewrite_limit);
	json_put_number(object, "capacity_bytes", info->capacity);
	json_put_number(object, "used_bytes", info->used);
	json_put_number(object, "free_bytes", host_free_bytes(info));
	json_put_number(object, "inodes", info->inodes);

	if (status->pid) {
		json_object *mount = json_put_object(object, "mount");

		json_put_number(mount, "pid", status->pid);
		json_put_flag(mount, "read_only", info->read_only);
		if (status->model.present)
			put_model(json_put_object(mount, "model"), &status->model);
	}
	json_print(object, true);
}

int command_info(int argc, char **argv)
{
	const char *target = NULL;
	bool json = false;
	const struct syntax syntax = {
		.command = "info",
		.help = help,
		.options = {{"json", .flag = &json}},
		.operands = {{"DEVICE or DIR", .value = &target}},
	};
	struct status status;
	int result;

	if (!options_parse(&syntax, argc, argv, &result))
		return result;
	if (volume_status(target, &status))
		return EXIT_FAILED;

	struct summary summary = summarise(&status);

	if (json)
		print_json(&status, &summary);
	else
		print_text(&status, &summary);
	return EXIT_OK;
}
