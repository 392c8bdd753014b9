/* The standin command: makes a stand-in, and changes or reads it, even while it is in use. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "flashio/chip.h"
#include "tests/transport/standin/programmer.h"

static const char usage[] =
	"Usage: standin new IMAGE [KEY=VALUE...]   make one; a missing IMAGE is made blank\n"
	"       standin set IMAGE KEY=VALUE...\n"
	"       standin get IMAGE [KEY...]         print the values, or every key with its own\n"
	"       standin check IMAGE                fail if the chip or adapter was misused\n"
	"       standin plug IMAGE                 plug it in again; the chip has just got power\n"
	"       standin sleep|busy IMAGE           leave the chip so\n"
	"       standin pty|tcp IMAGE              be a serprog programmer, and print where\n"
	"'new' also takes chip=NAME and page-size=N. standin.h describes the keys.\n";

#define FIELD(member) offsetof(struct standin, member), sizeof(((struct standin *)0)->member)
#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static const struct key {
	const char *name;
	size_t offset, size;	  /* a text if larger than any number */
	const char *const *words; /* for the values from 0 */
} keys[] = {
	{"type", FIELD(type),
	 WORDS("232h", "2232h", "4232h", "2232d", "232r", "ch341a", "ch347t", "ch347f")},
	{"vendor", FIELD(vendor), NULL},
	{"product", FIELD(product), NULL},
	{"release", FIELD(release), NULL},
	{"serial", FIELD(serial), NULL},
	{"port", FIELD(port), WORDS("A", "B")},
	{"enable-high", FIELD(enable_high), NULL},
	{"enable-low", FIELD(enable_low), NULL},
	{"denied", FIELD(denied), NULL},
	{"limit", FIELD(limit), NULL},
	{"serial-buffer", FIELD(serial_buffer), NULL},
	{"lowest-hz", FIELD(lowest_hz), NULL},
	{"loader-ms", FIELD(loader_ms), NULL},
	{"lenient", FIELD(lenient), NULL},
	{"minimal", FIELD(minimal), NULL},
	{"reply-size", FIELD(reply_size), NULL},
	{"frame-us", FIELD(frame_us), NULL},
	{"lag-ms", FIELD(lag_ms), NULL},
	{"mishap", FIELD(mishap), WORDS("unplug", "glitch", "stall")},
	{"mishap-at", FIELD(mishap_at), NULL},
	{"unplugged", FIELD(unplugged), NULL},
	{"transfers", FIELD(transfers), NULL},
	{"latency-waits", FIELD(latency_waits), NULL},
	{"hz", FIELD(hz), NULL},
	{"driven-pins", FIELD(driven_pins), NULL},
	{"kernel-driver", FIELD(kernel_driver), NULL},
	{"misuses", FIELD(misuses), NULL},

	{"model", FIELD(chip), NULL}, /* another part with the same array */
	{"time-percent", FIELD(model.settings.time_percent), NULL},
	{"timing", FIELD(model.settings.timing), WORDS("typical", "maximum", "varying")},
	{"round-trip-ns", FIELD(model.settings.round_trip_ns), NULL},
	{"write-protect", FIELD(model.settings.write_protect), NULL},
	{"miso-idles-low", FIELD(model.settings.miso_idles_low), NULL},
	{"seed", FIELD(model.random), NULL},
	{"tear", FIELD(model.faults.tear), NULL},
	{"miso", FIELD(model.faults.miso), WORDS("sound", "low", "high")},
	{"bit-error-interval", FIELD(model.faults.bit_error_interval), NULL},
	{"noisy-above-hz", FIELD(model.faults.noisy_above_hz), NULL},
	{"unstable-id", FIELD(model.faults.unstable_id), NULL},
	{"mosi-error-bits", FIELD(model.faults.mosi_error_bits), NULL},
	{"mosi-in-commands", FIELD(model.faults.mosi_in_commands), NULL},
	{"errors-above-hz", FIELD(model.faults.errors_above_hz), NULL},
	{"flip-next-data", FIELD(model.faults.flip_next_data), NULL},
	{"burst-after", FIELD(model.faults.burst_after), NULL},
	{"burst-length", FIELD(model.faults.burst_length), NULL},
	{"burst-level", FIELD(model.faults.burst_level), WORDS("sound", "low", "high")},
	{"miss-at", FIELD(model.faults.miss_at_selection), NULL},
	{"sag-ns", FIELD(model.faults.sag_ns), NULL},
	{"cut-at", FIELD(model.faults.cut_at_operation), NULL},
	{"bad-page-300", FIELD(pages[300].bad), NULL},
	{"bad-erase-300", FIELD(pages[300].bad_erase), NULL},
	{"stuck-busy", FIELD(model.faults.stuck_busy), NULL},

	{"time-ns", FIELD(model.now_ns), NULL},
	{"program-ns", FIELD(model.counters.time_ns[MODEL_PROGRAM]), NULL},
	{"erase-ns", FIELD(model.counters.time_ns[MODEL_ERASE]), NULL},
	{"rewrite-ns", FIELD(model.counters.time_ns[MODEL_REWRITE]), NULL},
	{"bus-ns", FIELD(model.counters.time_ns[MODEL_BUS]), NULL},
	{"operations", FIELD(model.counters.operations), NULL},
	{"programmed", FIELD(model.counters.programmed), NULL},
	{"erased", FIELD(model.counters.erased), NULL},
	{"rewritten", FIELD(model.counters.rewritten), NULL},
	{"bytes-loaded", FIELD(model.counters.bytes_loaded), NULL},
	{"bytes-loaded-busy", FIELD(model.counters.bytes_loaded_busy), NULL},
	{"bytes-read", FIELD(model.counters.bytes_read), NULL},
	{"round-trips", FIELD(model.counters.round_trips), NULL},
	{"bit-errors", FIELD(model.counters.bit_errors), NULL},
	{"mosi-errors", FIELD(model.counters.mosi_errors), NULL},
	{"breaches", FIELD(model.breaches), NULL},
	{0},
};

static const struct key *find_key(const char *name)
{
	for (const struct key *key = keys; key->name; key++)
		if (!strcmp(name, key->name))
			return key;
	errx(EXIT_FAILURE, "unknown key '%s'", name);
}

static uint64_t parse_value(const struct key *key, const char *text)
{
	char *end;
	uint64_t number = strtoull(text, &end, 0);

	for (size_t i = 0; key->words && key->words[i]; i++)
		if (!strcasecmp(text, key->words[i]))
			return i;
	if (key->words || end == text || *end)
		errx(EXIT_FAILURE, "%s cannot be '%s'", key->name, text);
	return number;
}

static void set(struct standin *standin, char *assignment)
{
	const struct key *key = find_key(strsep(&assignment, "="));
	void *field = (char *)standin + key->offset;
	const char *text = assignment ? assignment : "";

	if (key->size == sizeof(bool))
		*(bool *)field = parse_value(key, text);
	else if (key->size == sizeof(uint32_t))
		*(uint32_t *)field = (uint32_t)parse_value(key, text);
	else if (key->size == sizeof(uint64_t))
		*(uint64_t *)field = parse_value(key, text);
	else
		snprintf(field, key->size, "%s", text);
}

static void print(const struct standin *standin, const struct key *key)
{
	const void *field = (const char *)standin + key->offset;

	if (key->words)
		fputs(key->words[*(const uint32_t *)field], stdout);
	else if (key->size == sizeof(bool))
		printf("%d", *(const bool *)field);
	else if (key->size == sizeof(uint32_t))
		printf("%" PRIu32, *(const uint32_t *)field);
	else if (key->size == sizeof(uint64_t))
		printf("%" PRIu64, *(const uint64_t *)field);
	else
		fputs(field, stdout);
}

static void get(const struct standin *standin, char **names)
{
	for (const struct key *key = keys; !*names && key->name; key++) {
		printf("%s=", key->name);
		print(standin, key);
		putchar('\n');
	}
	for (; *names; names++) {
		print(standin, find_key(*names));
		putchar(names[1] ? ' ' : '\n');
	}
}

static const char *value_of(const char *assignment, const char *prefix)
{
	return strncmp(assignment, prefix, strlen(prefix)) ? NULL : assignment + strlen(prefix);
}

static void create(const char *image, char **assignments)
{
	const struct chip *chip = chip_by_name("AT45DB041D");
	uint32_t page_size = 0;

	for (char **word = assignments; *word && chip; word++) {
		if (value_of(*word, "chip="))
			chip = chip_by_name(value_of(*word, "chip="));
		if (value_of(*word, "page-size="))
			page_size = (uint32_t)strtoul(value_of(*word, "page-size="), NULL, 10);
	}
	if (!chip)
		errx(EXIT_FAILURE, "unknown chip");
	if (!page_size)
		page_size = chip->page_size;

	struct standin *standin = standin_map(image, chip->pages, NULL);
	uint8_t *array = standin_map_array(image, (size_t)chip->pages * page_size);

	if (model_init(&standin->model, chip->name, page_size, array, standin->pages))
		errx(EXIT_FAILURE, "an %s has no such page size", chip->name);
	snprintf(standin->chip, sizeof(standin->chip), "%s", chip->name);
	snprintf(standin->serial, sizeof(standin->serial), "STANDIN");
	standin->model.settings.round_trip_ns = 250000;
	standin->frame_us = 1000;
	standin->limit = 4096;
	standin->serial_buffer = 0xffff;
	standin->kernel_driver = true;
	for (char **word = assignments; *word; word++)
		if (!value_of(*word, "chip=") && !value_of(*word, "page-size="))
			set(standin, *word);
}

static void check(struct standin *standin)
{
	if (standin->model.breaches)
		errx(EXIT_FAILURE, "%u breaches of the datasheet, first: %s",
		     standin->model.breaches, standin->model.first_breach);
	if (standin->misuses)
		errx(EXIT_FAILURE, "%u misuses of the adapter, first: %s", standin->misuses,
		     standin->first_misuse);
}

static void plug(struct standin *standin)
{
	model_power_on(&standin->model);
	standin->plugs++;
	standin->mishap_at = 0;
	standin->unplugged = false;
	standin->stalled = false;
	standin->kernel_driver = true;
}

static void leave_asleep(struct standin *standin)
{
	model_leave_asleep(&standin->model);
}

static void leave_busy(struct standin *standin)
{
	model_leave_busy(&standin->model, 10000);
}

/* These drive the model, so nothing else may be using it. */
static const struct action {
	const char *name;
	void (*run)(struct standin *standin);
} actions[] = {
	{"plug", plug},
	{"sleep", leave_asleep},
	{"busy", leave_busy},
	{"pty", programmer_serve_pty},
	{"tcp", programmer_serve_tcp},
	{0},
};

static void act(const char *name, const char *image)
{
	const struct action *action = actions;

	while (action->name && strcmp(name, action->name) != 0)
		action++;
	if (!action->name)
		errx(EXIT_FAILURE, "unknown command '%s'", name);

	struct standin *standin = standin_map(image, 0, NULL);

	standin_attach(standin, image);
	action->run(standin);
}

int main(int argc, char **argv)
{
	if (argc < 3) {
		fputs(usage, stderr);
		return EXIT_FAILURE;
	}

	const char *command = argv[1];
	const char *image = argv[2];

	if (!strcmp(command, "new")) {
		create(image, argv + 3);
	} else if (!strcmp(command, "set")) {
		struct standin *standin = standin_map(image, 0, NULL);

		for (char **word = argv + 3; *word; word++)
			set(standin, *word);
	} else if (!strcmp(command, "get")) {
		get(standin_map(image, 0, NULL), argv + 3);
	} else if (!strcmp(command, "check")) {
		check(standin_map(image, 0, NULL));
	} else {
		act(command, image);
	}
	return EXIT_SUCCESS;
}
