#include "cli/forecast/workload.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/message.h"

#define DEFAULT_KEEP (64U << 10)
#define SYNC_EVERY_MAX 1000000U
#define PER_HOUR_MIN 1e-3
#define PER_HOUR_MAX 1e9

void workload_add_options(struct syntax *syntax, struct workload_arguments *given)
{
	const struct option_row rows[] = {
		{"chip", .value = &given->chip},
		{"page-size", .value = &given->page_size},
		{"cold", .value = &given->cold},
		{"from", .value = &given->from},
		{"record", .value = &given->record},
		{"per-hour", .value = &given->per_hour},
		{"sync-every", .value = &given->sync_every},
		{"keep", .value = &given->keep},
		{"wake", .flag = &given->wake},
	};
	struct option_row *next = syntax->options;

	while (next->name)
		next++;
	memcpy(next, rows, sizeof(rows));
}

/* Bytes, KiB, MiB, or a percentage of the chip. NULL leaves `size` as it is. */
static bool parse_size(const char *text, uint32_t chip_size, uint32_t *size)
{
	if (!text)
		return true;

	char *unit;
	double bytes = strtod(text, &unit);

	if (!strcasecmp(unit, "K") || !strcasecmp(unit, "KiB"))
		bytes *= 1 << 10;
	else if (!strcasecmp(unit, "M") || !strcasecmp(unit, "MiB"))
		bytes *= 1 << 20;
	else if (!strcmp(unit, "%"))
		bytes = bytes * chip_size / 100;
	else if (*unit)
		return false;
	if (!isdigit((unsigned char)*text) || bytes > chip_size)
		return false;
	*size = (uint32_t)bytes;
	return true;
}

static int parse_shape(const char *command, const struct workload_arguments *given,
		       struct shape *shape)
{
	const char *name = given->chip ? given->chip : "AT45DB041D";

	shape->chip = chip_by_name(name);
	if (!shape->chip)
		return message_usage(command, "unknown chip '%s'", name);
	shape->page_size = chip_shipped_page_size(shape->chip, name);
	if (given->page_size &&
	    (!options_number(given->page_size, 1, UINT16_MAX, &shape->page_size) ||
	     !shape_is_possible(*shape)))
		return message_usage(command, "an %s cannot have pages of '%s' bytes",
				     shape->chip->name, given->page_size);
	return EXIT_OK;
}

static int parse_sizes(const char *command, const struct workload_arguments *given,
		       struct workload *workload)
{
	uint32_t chip_size = (uint32_t)shape_size(workload->shape);
	const struct {
		const char *option, *text;
		uint32_t *size;
	} sizes[] = {{"cold", given->cold, &workload->cold},
		     {"record", given->record, &workload->record},
		     {"keep", given->keep, &workload->keep}};

	for (size_t i = 0; i < sizeof(sizes) / sizeof(*sizes); i++)
		if (!parse_size(sizes[i].text, chip_size, sizes[i].size))
			return message_usage(command,
					     "--%s takes a size such as 100, 64K or 25%%, up to "
					     "the chip's %u bytes, not '%s'",
					     sizes[i].option, chip_size, sizes[i].text);
	if (!workload->record || workload->record > WORKLOAD_RECORD_MAX)
		return message_usage(command, "--record takes from 1 to %u bytes",
				     WORKLOAD_RECORD_MAX);
	if (!given->keep)
		workload->keep = MAX(MIN(DEFAULT_KEEP, chip_size / 8), 2 * workload->record);
	if (workload->keep < 2 * workload->record)
		return message_usage(command, "--keep must hold at least two records, or %u bytes",
				     2 * workload->record);
	return EXIT_OK;
}

int workload_parse(const char *command, const struct workload_arguments *given,
		   struct workload *workload)
{
	char *end = "";

	*workload = (struct workload){.cold = given->from ? 0 : WORKLOAD_DEFAULT,
				      .from = given->from,
				      .record = 48,
				      .per_hour = given->per_hour ? strtod(given->per_hour, &end)
								  : 3600,
				      .sync_every = 1,
				      .wakes = given->wake};
	if (*end || !(workload->per_hour >= PER_HOUR_MIN && workload->per_hour <= PER_HOUR_MAX))
		return message_usage(command,
				     "--per-hour takes a number from 0.001 to 1000000000, not '%s'",
				     given->per_hour);
	if (given->sync_every &&
	    !options_number(given->sync_every, 1, SYNC_EVERY_MAX, &workload->sync_every))
		return message_usage(command, "--sync-every takes from 1 to %u records, not '%s'",
				     SYNC_EVERY_MAX, given->sync_every);
	if (workload->wakes && workload->sync_every > 1)
		return message_usage(command,
				     "with --wake each record is synced; for a board that saves "
				     "several at once, give their total as --record");
	if (given->from && given->cold)
		return message_usage(command, "give --cold or --from, not both");
	if (given->from && !*given->from)
		return message_usage(command, "--from is empty");

	int status = parse_shape(command, given, &workload->shape);

	return status ? status : parse_sizes(command, given, workload);
}

uint32_t workload_log_records(const struct workload *workload)
{
	return howmany(workload->keep / 2, workload->record);
}
