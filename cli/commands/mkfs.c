/* dffs mkfs, and mkfs.dffs. Everything that can be refused is refused before the first erase. */
#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "cli/access.h"
#include "cli/cause.h"
#include "cli/commands/commands.h"
#include "cli/image/sharing.h"
#include "cli/input.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/figure.h"
#include "cli/report/outcome.h"
#include "cli/text.h"
#include "cli/tree/origin.h"
#include "cli/tree/rehearsal.h"
#include "fs/host.h"

static const char help[] =
	"Usage: dffs mkfs DEVICE [OPTIONS]\n"
	"\n"
	"Makes a volume on a chip or an image. An image that is missing is created.\n"
	"\n"
	"  --chip NAME          the chip of a new image (default " DEVICE_DEFAULT_CHIP ")\n"
	"  --page-size N        its page size, such as 512 (default: as the chip ships)\n"
	"  -L, --label TEXT     up to 255 bytes\n"
	"  --from SOURCE        fill the volume with a copy of this directory, or of the\n"
	"                       volume on this device, with its label\n"
	"  --all-root           give every file to root\n"
	"  --dereference        copy what each symbolic link in the directory leads to\n"
	"  --exclude PATTERN    leave out of it what matches: a name anywhere, such as\n"
	"                       '*.o', or a path from the top; may be repeated\n"
	"  --sectors A-B        use only these sectors, and never write to the others\n"
	"  --compress METHOD    deflate (the default) or none\n"
	"  --rewrite-limit N    lower the chip's rewrite limit, for an older part\n"
	"  -f, --force          replace whatever the device holds\n"
	"  --json               print the result, or the failure, as JSON\n"
	"\n"
	"With SOURCE_DATE_EPOCH set, the same tree gives the same new image.\n"
	"\n"
	"Examples:\n"
	"  dffs mkfs flash.img --chip at45db041d --label logs\n"
	"  dffs mkfs flash.img --from www --exclude .git --compress none\n"
	"  dffs mkfs larger.img --chip at45db321e --from flash.img\n"
	"  dffs mkfs ftdi --sectors 4-15 --force\n";

struct arguments {
	const char *device, *chip, *page_size, *label, *from, *sectors, *compress, *rewrite_limit;
	bool force;
};

struct job {
	struct device_request request;
	struct fs_format format;
	struct pack pack;
	struct volume origin;	 /* of --from */
	struct fs_info original; /* of that volume */
};

static int refuse_chip(const char *name)
{
	char known[512] = "";
	const struct chip *chip;
	size_t used = 0;

	for (size_t i = 0; (chip = chip_at(i)) && used < sizeof(known); i++)
		used += (size_t)snprintf(known + used, sizeof(known) - used, " %s", chip->name);
	return message_usage("mkfs", "unknown chip '%s'; the chips are:\n %s", name, known);
}

static bool parse_sectors(const char *text, struct fs_format *format)
{
	const char *dash = strchr(text, '-');
	char first[16];
	uint32_t last;

	snprintf(first, sizeof(first), "%.*s", (int)strcspn(text, "-"), text);
	if (!options_number(first, 0, UINT16_MAX, &format->first_sector) ||
	    !options_number(dash ? dash + 1 : text, format->first_sector, UINT16_MAX, &last))
		return false;
	format->sector_count = last - format->first_sector + 1;
	return true;
}

static int parse_values(const struct arguments *given, struct job *job)
{
	struct fs_format *format = &job->format;

	if (given->chip && !(job->request.chip = chip_by_name(given->chip)))
		return refuse_chip(given->chip);
	/* An image that exists, or an attached chip, has its page size already. */
	if (given->chip && device_is_image(given->device) && access(given->device, F_OK))
		job->request.page_size = chip_shipped_page_size(job->request.chip, given->chip);
	if (given->page_size &&
	    !options_number(given->page_size, 1, UINT16_MAX, &job->request.page_size))
		return message_usage("mkfs", "--page-size takes bytes, such as 512, not '%s'",
				     given->page_size);
	if (given->label && strlen(given->label) > FS_LABEL_MAX)
		return message_usage("mkfs", "the label has %zu bytes, and the limit is %u",
				     strlen(given->label), FS_LABEL_MAX);
	if (given->sectors && !parse_sectors(given->sectors, format))
		return message_usage("mkfs",
				     "--sectors takes a rising range, such as 4-15, not '%s'",
				     given->sectors);
	if (given->rewrite_limit && !options_number(given->rewrite_limit, WEAR_MIN_REWRITE_LIMIT,
						    UINT32_MAX, &format->rewrite_limit))
		return message_usage("mkfs", "--rewrite-limit takes a number from %u up, not '%s'",
				     WEAR_MIN_REWRITE_LIMIT, given->rewrite_limit);

	format->compress = !given->compress || !strcasecmp(given->compress, "deflate");
	if (!format->compress && strcasecmp(given->compress, "none") != 0)
		return message_usage("mkfs", "--compress takes deflate or none, not '%s'",
				     given->compress);
	if (job->pack.excluded.count && !given->from)
		return message_usage("mkfs", "--exclude needs --from");
	if (job->pack.dereference && !given->from)
		return message_usage("mkfs", "--dereference needs --from");
	if (given->from && input_is_standard(given->from))
		return message_usage("mkfs",
				     "--from takes a directory or a device, not standard input");
	if (given->from && origin_is_same(given->from, given->device))
		return message_usage(
			"mkfs",
			"--from names the device itself; copy its volume to an image first");
	format->label = given->label;
	format->uid = job->pack.all_root ? 0 : getuid();
	format->gid = job->pack.all_root ? 0 : getgid();
	return EXIT_OK;
}

/* A copy of a volume has its label and its choice of compression, unless others are given. */
static int open_source(const struct arguments *given, struct job *job)
{
	if (origin_open(&job->origin, given->from))
		return EXIT_FAILED;
	job->pack.source = given->from;
	job->pack.volume = job->origin.fs;
	if (!job->origin.fs)
		return EXIT_OK;
	if (job->pack.dereference)
		return message_usage("mkfs", "--dereference needs a directory, and %s is a volume",
				     given->from);
	device_show_progress(&job->origin.device, false);
	fs_get_info(job->origin.fs, &job->original);
	if (!given->label)
		job->format.label = job->original.label;
	if (!given->compress)
		job->format.compress = job->original.compress;
	return EXIT_OK;
}

/* A limit that was lowered for an older batch of a part says nothing about any other part. */
static void inherit_rewrite_limit(struct job *job, const struct chip *chip)
{
	const struct wear_identity *original = &job->original.identity;

	if (job->origin.fs && !job->format.rewrite_limit && original->chip_code == chip->code &&
	    original->rewrite_limit < chip->rewrite_limit)
		job->format.rewrite_limit = original->rewrite_limit;
}

static int check_against_chip(const struct chip *chip, const struct fs_format *format)
{
	uint32_t sectors = chip->pages / chip->sector_pages;

	if (format->sector_count && sectors == 1)
		return message_error("--sectors cannot be used on the %s: its rewrite rule covers "
				     "the whole array, so the volume would wear out the other data",
				     chip->name);
	if (format->first_sector + format->sector_count > sectors)
		return message_error("--sectors is out of range: the %s has sectors 0-%u",
				     chip->name, sectors - 1);
	if (format->rewrite_limit && !chip->rewrite_limit)
		return message_error("the %s has no rewrite rule; leave out --rewrite-limit",
				     chip->name);
	if (format->rewrite_limit > chip->rewrite_limit)
		return message_error("--rewrite-limit can only lower the %s's limit of %u",
				     chip->name, chip->rewrite_limit);
	return EXIT_OK;
}

static int refuse_tree(const struct job *job)
{
	const struct fs_info *info = &job->pack.info;
	uint64_t needed = rehearsal_estimate(&job->pack, &job->format);

	/* It did not fit, whatever the estimate says. */
	if (needed <= info->capacity)
		needed = (uint64_t)info->capacity + info->identity.page_size;
	message_error("%s does not fit, by about %" PRIu64 " bytes: it needs %" PRIu64
		      " and the volume has %u; nothing was written",
		      job->pack.source, needed - info->capacity, needed, info->capacity);
	if (job->pack.largest[0].size)
		fputs("Its largest files, before compression, which --exclude can leave out:\n",
		      stderr);
	for (size_t i = 0; i < PACK_LARGEST && job->pack.largest[i].size; i++)
		fprintf(stderr, "%14s  %s\n", figure_count(job->pack.largest[i].size).text,
			TEXT_SAFE(job->pack.largest[i].path));
	return EXIT_FAILED;
}

static int explain(const struct device *device, const struct job *job, int error)
{
	switch (error) {
	case INTAKE_BAD_SOURCE:
		return cause_note(CAUSE_BAD_INPUT, EXIT_FAILED);
	case -ENOSPC:
		return cause_note(
			CAUSE_NO_SPACE,
			message_error("%s: too few sectors for a volume; give --sectors more",
				      device->name));
	case -EEXIST:
		return cause_note(
			CAUSE_HOLDS_DATA,
			message_error("%s has a dffs volume outside those sectors, and a chip can "
				      "hold only one; include its sectors, or erase them first",
				      device->name));
	case -EDQUOT:
		return cause_note(
			CAUSE_NO_SPACE,
			message_error("%s: only part of %s was copied before the volume was full",
				      device->name, job->pack.source));
	default:
		return device_error(device, "make the volume", error);
	}
}

/*
 * A reproducible image takes its ID from all that it holds, so that parts of two
 * different ones never pass for one volume.
 */
static int rehearse_and_choose_id(const struct flash *flash, struct job *job)
{
	struct shape shape = {flash->chip, flash->page_size};
	uint32_t *id = &job->format.volume_id;

	if (job->pack.clamp_times)
		return rehearse(&job->pack, shape, &job->format, id);
	if (getrandom(id, sizeof(*id), GRND_NONBLOCK) != sizeof(*id))
		*id = job->pack.made_at.nanoseconds;
	return job->pack.source ? rehearse(&job->pack, shape, &job->format, NULL) : 0;
}

static bool resembles_adapter(const char *name)
{
	return !fnmatch("@(ft[0-9d]|?([24])232|ch34|spi|serprog|usb|tty|com[0-9])*([!./])", name,
			FNM_EXTMATCH | FNM_CASEFOLD);
}

static void describe(const struct fs_info *info)
{
	char id[sizeof("12345678")];

	snprintf(id, sizeof(id), "%08x", info->identity.volume_id);
	json_put_text(outcome(), "label", info->label);
	json_put_text(outcome(), "volume_id", id);
	json_put_number(outcome(), "capacity_bytes", info->capacity);
	json_put_number(outcome(), "free_bytes", host_free_bytes(info));
	json_put_number(outcome(), "inodes", info->inodes);
}

/* The volume works without them, but a new chip that has any is faulty. */
static void report_retired(const struct device *device, const struct wear_health *wear)
{
	json_put_number(outcome(), "retired_segments", wear->retired);
	if (wear->retired)
		message_warning("%s: the volume leaves out %u of its %u segments, in which pages "
				"have failed; 'dffs health' says whether the chip is fit for use",
				device->name, wear->retired, wear->segments);
}

static int make_volume(struct volume *volume, struct job *job, bool force)
{
	struct device *device = &volume->device;
	const struct flash *flash = &device->flash;

	outcome_put_chip(flash);
	inherit_rewrite_limit(job, flash->chip);
	if (check_against_chip(flash->chip, &job->format))
		return cause_note(CAUSE_WRONG_CHIP, EXIT_FAILED);
	if (!device->created && sharing_check(device, &job->format, force))
		return cause_note(CAUSE_HOLDS_DATA, EXIT_FAILED);

	int error = rehearse_and_choose_id(flash, job);

	job->pack.quiet = true;
	if (error == -EDQUOT)
		return cause_note(CAUSE_NO_SPACE, refuse_tree(job));

	job->format.blank = device->created;
	if (!error)
		error = pack_volume(&job->pack, &volume->config, &job->format);
	if (error)
		return explain(device, job, error);
	if (volume_check_model(volume))
		return EXIT_FAILED;

	describe(&job->pack.info);
	report_retired(device, &job->pack.health.wear);
	outcome_say("%s: made a volume on an %s with %u-byte pages; %u of %u bytes are free%s\n",
		    TEXT_SAFE(device->name), flash->chip->name, flash->page_size,
		    host_free_bytes(&job->pack.info), job->pack.info.capacity,
		    device->created ? "; the image file is new" : "");
	/* Such a name may have been meant for an adapter, and the chip is still as it was. */
	if (device->created && resembles_adapter(device->name))
		message_warning("%s is now an image file, and no chip was written; an adapter is "
				"named ftdi, ch341a, ch347, spidev:NODE or serprog:PORT",
				device->name);
	return EXIT_OK;
}

static int run(const struct arguments *given, struct job *job)
{
	struct volume volume;
	struct stat image;
	int status = parse_values(given, job);

	if (status)
		return status;
	if (pack_choose_time(&job->pack))
		return cause_note(CAUSE_BAD_INPUT, EXIT_FAILED);
	if (given->from && (status = open_source(given, job)))
		return status;

	status = volume_claim_to_write(&volume, given->device, job->request);
	if (device_is_image(given->device) && !input_is_standard(given->device) &&
	    !stat(given->device, &image) && S_ISREG(image.st_mode))
		job->pack.image = &image;
	if (status && job->pack.image)
		message_error(
			"mkfs never resizes or converts a file; for a new image, use a new name");
	if (status)
		return status;

	status = make_volume(&volume, job, given->force);
	if (status)
		device_discard(&volume.device);
	volume_release(&volume);
	return status;
}

int command_mkfs(int argc, char **argv)
{
	struct job job = {.request.create = true};
	struct arguments given = {0};
	const struct syntax syntax = {
		.command = "mkfs",
		.help = help,
		.options = {{"chip", .value = &given.chip},
			    {"page-size", .value = &given.page_size},
			    {"label", 'L', .value = &given.label},
			    {"from", .value = &given.from},
			    {"exclude", .words = &job.pack.excluded},
			    {"all-root", .flag = &job.pack.all_root},
			    {"dereference", .flag = &job.pack.dereference},
			    {"sectors", .value = &given.sectors},
			    {"compress", .value = &given.compress},
			    {"rewrite-limit", .value = &given.rewrite_limit},
			    {"force", 'f', .flag = &given.force}},
		.operands = {{"DEVICE", .value = &given.device}},
	};
	int status;

	if (outcome_parse(&syntax, argc, argv, &status))
		status = outcome_finish(run(&given, &job));
	volume_release(&job.origin);
	free(job.pack.excluded.items);
	return status;
}
