#include "cli/access.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/cause.h"
#include "cli/image/contents.h"
#include "cli/image/load.h"
#include "cli/input.h"
#include "cli/message.h"
#include "cli/stage.h"
#include "flashio/image.h"
#include "fs/host.h"

static void warn_of_finding(const char *device, const char *line)
{
	message_warning("%s: %s", device, line);
}

int volume_claim(struct volume *volume, const char *name, const struct device_request *request)
{
	*volume = (struct volume){0};
	if (device_open(&volume->device, name, request))
		return EXIT_FAILED;
	if (host_config_init(&volume->config, &volume->device.flash)) {
		device_discard(&volume->device);
		return message_error("out of memory");
	}
	device_show_progress(&volume->device, true);
	volume->config.read_only = request->read_only;
	volume->config.found = findings_take;
	volume->config.context = &volume->findings;
	volume->findings.say = warn_of_finding;
	volume->findings.device = volume->device.name;
	return EXIT_OK;
}

static int refuse_newer(const char *name, const struct contents *contents)
{
	char version[32] = "a newer format";

	if (contents->kind == CONTENTS_DFFS && contents->identity.version > WEAR_FORMAT_VERSION)
		snprintf(version, sizeof(version), "format version %u", contents->identity.version);
	return message_error("%s: the volume was made by a newer dffs: it has %s, and this "
			     "program reads version %u; upgrade dffs",
			     name, version, WEAR_FORMAT_VERSION);
}

static int refuse_geometry(const struct device *device, const struct contents *contents)
{
	const struct chip *chip = chip_by_code(contents->identity.chip_code);
	char made_for[80] = "another chip or page size";

	if (contents->kind == CONTENTS_DFFS)
		snprintf(made_for, sizeof(made_for), "an %s with %u-byte pages",
			 chip ? chip->name : "unknown chip", contents->identity.page_size);
	return message_error("%s: the volume was made for %s, but this is an %s with %u-byte "
			     "pages; use it on such a chip",
			     device->name, made_for, device->flash.chip->name,
			     device->flash.page_size);
}

/* Offers only what has not just been tried. */
static int refuse_damaged(const struct volume *volume)
{
	const char *name = volume->device.name;

	cause_note(CAUSE_DAMAGED, EXIT_FAILED);
	if (volume->config.salvage || volume->checking)
		return message_error("%s: the volume is too damaged to be read at all; if this is "
				     "a dump, dump the chip again",
				     name);
	return message_error(
		"%s: the volume is damaged, and what was lost may have been the newest "
		"version of any file\n"
		"To read what is left, use 'dffs mount -o salvage' or 'dffs extract --salvage'.\n"
		"To make it usable again, run 'dffs fsck --repair', on a copy if you can.",
		name);
}

static int refuse_contents(struct volume *volume, int error)
{
	struct device *device = &volume->device;
	const struct flash *flash = &device->flash;
	const struct wear_identity *found;
	struct contents contents;

	if (contents_read(device, 0, flash->chip->pages, &contents))
		return EXIT_FAILED;
	found = contents.kind == CONTENTS_DFFS ? &contents.identity : NULL;

	if (error == -EPROTONOSUPPORT || (found && found->version > WEAR_FORMAT_VERSION))
		return refuse_newer(device->name, &contents);
	if (error == -ENXIO || (found && (found->page_size != flash->page_size ||
					  found->chip_code != flash->chip->code)))
		return cause_note(found && found->chip_code == flash->chip->code
					  ? CAUSE_WRONG_PAGE_SIZE
					  : CAUSE_WRONG_CHIP,
				  refuse_geometry(device, &contents));
	if (found)
		return refuse_damaged(volume);
	if (contents.kind == CONTENTS_BLANK)
		return message_error("%s is blank; make a volume on it with 'dffs mkfs'",
				     device->name);
	if (*contents.problem)
		return message_error("%s %s", device->name, contents.problem);
	return message_error("%s holds %s, not a dffs volume", device->name, contents.description);
}

int volume_explain(struct volume *volume, int error)
{
	switch (-error) {
	case EMEDIUMTYPE:
	case EPROTONOSUPPORT:
	case ENXIO:
		return cause_note(CAUSE_NO_VOLUME, refuse_contents(volume, error));
	case EUCLEAN:
		return refuse_damaged(volume);
	case EROFS:
		return message_error("%s: the volume can be read but not changed, as it uses a "
				     "feature of a newer dffs or has no spare segment left",
				     volume->device.name);
	default:
		return device_error(&volume->device, "read the volume", error);
	}
}

static const char *form_of(const struct volume *volume)
{
	return volume->device.image ? image_form(volume->device.image) : NULL;
}

bool volume_was_realigned(const struct volume *volume)
{
	return form_of(volume) && !strncmp(form_of(volume), LOAD_SPOILT, strlen(LOAD_SPOILT));
}

int volume_run_check(struct volume *volume, bool repair)
{
	/* The checks that follow a repair find the pages where this one did. */
	if (!volume->checking && contents_check_places(&volume->device, &volume->doubtful))
		return cause_note(CAUSE_DAMAGED, -1);
	volume->checking = true;
	volume->config.read_only = !repair;
	volume->findings.said = 0;

	int found = fs_check(&volume->config, repair);

	findings_finish(&volume->findings);
	if (found < 0)
		volume_explain(volume, found);
	return found < 0 || volume_check_model(volume) ? -1 : (int)volume->findings.said;
}

int volume_check_places(struct volume *volume)
{
	if (!volume->device.image || volume_was_realigned(volume))
		return EXIT_OK;
	return contents_check_places(&volume->device, &volume->doubtful)
		       ? cause_note(CAUSE_DAMAGED, EXIT_FAILED)
		       : EXIT_OK;
}

/* With `or_read`, it makes do with reading where it cannot write. */
static int mount(struct volume *volume, bool or_read)
{
	if (volume_check_places(volume))
		return EXIT_FAILED;
	if (form_of(volume) && !volume->config.read_only) {
		message_warning("%s is %s, so it is mounted read-only", volume->device.name,
				form_of(volume));
		volume->config.read_only = true;
	}

	int error = fs_mount(&volume->config, &volume->fs);

	if ((error == -EROFS || error == -EACCES) && or_read && !volume->config.read_only) {
		message_warning("%s: %s, so it is mounted read-only", volume->device.name,
				error == -EROFS ? "the volume uses a feature of a newer dffs"
						: "the chip is protected");
		volume->config.read_only = true;
		error = fs_mount(&volume->config, &volume->fs);
	}
	findings_finish(&volume->findings);
	if (!error)
		return EXIT_OK;
	volume->fs = NULL;
	return volume_explain(volume, error);
}

int volume_mount(struct volume *volume)
{
	return mount(volume, true);
}

int volume_mount_as_asked(struct volume *volume)
{
	return mount(volume, false);
}

int volume_claim_to_write(struct volume *volume, const char *name, struct device_request request)
{
	if (volume_claim(volume, name, &request))
		return EXIT_FAILED;
	if (!contents_check_writable(&volume->device))
		return EXIT_OK;
	volume_release(volume);
	return EXIT_FAILED;
}

int volume_unmount(struct volume *volume)
{
	struct fs *fs = volume->fs;

	volume->fs = NULL;
	return fs_unmount(fs);
}

void volume_release(struct volume *volume)
{
	if (volume->fs)
		fs_abandon(volume->fs);
	volume->fs = NULL;
	stage_close(volume->replica);
	volume->replica = NULL;
	host_config_release(&volume->config);
	device_close(&volume->device);
}

bool volume_is_reachable(struct volume *volume)
{
	struct fs_health health = {0};

	/* A chip that has ignored a write, or garbled a read, may well answer again by now. */
	if (volume->fs)
		fs_get_health(volume->fs, &health);
	return (health.failure != -EIO || health.damaged) && !flash_ping(&volume->device.flash);
}

int volume_check_model(struct volume *volume)
{
	if (!volume->device.image)
		return EXIT_OK;

	const struct model *model = image_model(volume->device.image);
	uint32_t limit = model_rewrite_limit(model);
	uint32_t oldest = model_oldest_ever(model);

	if (model->breaches)
		return message_error("%s: the chip model flagged %u breaches of the datasheet, "
				     "which is a bug in dffs; the first: %s",
				     volume->device.name, model->breaches, model->first_breach);
	if (limit && oldest > limit)
		return message_error("%s: the chip model saw a page reach an age of %u, past the "
				     "rewrite limit of %u, which is a bug in dffs",
				     volume->device.name, oldest, limit);
	return EXIT_OK;
}

void volume_describe(struct volume *volume, struct status *status)
{
	snprintf(status->connection, sizeof(status->connection), "%s", volume->device.description);
	if (!volume->device.image)
		return;

	const struct model *model = image_model(volume->device.image);

	status->model.present = true;
	status->model.breaches = model->breaches;
	status->model.oldest_ever = model_oldest_ever(model);
	status->model.rewrite_limit = model_rewrite_limit(model);
	status->model.now_ns = model->now_ns;
	status->model.counters = model->counters;
}

static int query_mount(const char *directory, struct status *status)
{
	int error = status_query(directory, status);

	if (error == -ENOTTY)
		return message_error("%s is a directory, but no dffs volume is mounted on it; "
				     "name a device or a mount",
				     directory);
	if (error == -ENOTCONN)
		return message_error("%s: its daemon has ended; run 'dffs unmount' on it",
				     directory);
	if (error)
		return message_error("%s: %s", directory, strerror(-error));
	return EXIT_OK;
}

bool volume_is_mount(const char *target)
{
	struct stat file;

	return device_is_image(target) && !input_is_standard(target) &&
	       (stat(target, &file) ? errno == ENOTCONN : S_ISDIR(file.st_mode));
}

int volume_status(const char *target, struct status *status)
{
	struct volume volume;

	if (volume_is_mount(target))
		return query_mount(target, status);

	if (volume_claim(&volume, target, &(struct device_request){.read_only = true}))
		return EXIT_FAILED;

	int result = volume_mount(&volume);

	if (!result) {
		memset(status, 0, sizeof(*status));
		fs_get_info(volume.fs, &status->info);
		fs_get_wear(volume.fs, &status->wear);
		volume_describe(&volume, status);
	}
	volume_release(&volume);
	return result;
}
