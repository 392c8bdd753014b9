#include "cli/chip/diagnosis.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/report/figure.h"
#include "cli/report/outcome.h"
#include "cli/text.h"
#include "flashio/transport/transport.h"

#define LABEL "%-12s "

static const char *const stage_names[] = {
	[TRIAL_GLANCE] = "ID",
	[TRIAL_SHORT_FRAMES] = "ID",
	[TRIAL_READS] = "buffer reads",
	[TRIAL_WRITES] = "buffer writes",
};

void diagnosis_add(struct diagnosis *diagnosis, const char *cause, bool is_fault,
		   const char *format, ...)
{
	struct diagnosis_finding *finding = diagnosis->findings;
	va_list arguments;

	for (; finding < diagnosis->findings + diagnosis->finding_count; finding++)
		if (!strcmp(finding->cause, cause))
			return;
	if (diagnosis->finding_count == DIAGNOSIS_FINDINGS)
		return;
	diagnosis->finding_count++;
	finding->cause = cause;
	finding->is_fault = is_fault;
	va_start(arguments, format);
	vsnprintf(finding->text, sizeof(finding->text), format, arguments);
	va_end(arguments);
	if (is_fault)
		cause_note(CAUSE_BAD_LINK, EXIT_FAILED);
}

static const char *word_for(const struct device *device, int error)
{
	if (device->transport->failure || error == -EINVAL)
		return "adapter";
	switch (error) {
	case -ENODEV:
		return "no-chip";
	case -EBADMSG:
		return "unstable-id";
	case -ENOTSUP:
		return "unsupported-chip";
	case -ETIMEDOUT:
		return "stays-busy";
	case -EACCES:
		return "protected";
	case -EILSEQ:
		return "bad-page";
	default:
		return "link-lost";
	}
}

void diagnosis_add_error(struct diagnosis *diagnosis, int error, struct device_cause cause)
{
	device_note_probe_cause(diagnosis->device, error);
	diagnosis_add(diagnosis, word_for(diagnosis->device, error), true, "%s", cause.text);
}

bool diagnosis_has_passed(const struct diagnosis *diagnosis)
{
	for (size_t i = 0; i < diagnosis->finding_count; i++)
		if (diagnosis->findings[i].is_fault)
			return false;
	return true;
}

struct hex {
	char text[2 * CHIP_ID_SIZE + 1];
};

static struct hex id_of(const struct flash *flash)
{
	struct hex hex;

	for (size_t i = 0; i < CHIP_ID_SIZE; i++)
		sprintf(hex.text + 2 * i, "%02x", flash->id[i]);
	return hex;
}

static double mean_ms(const struct stopwatch_row *row)
{
	return (double)row->total_us / row->count / 1000;
}

static void print_trials(const struct diagnosis *diagnosis)
{
	printf("\n%-10s %10s %10s  %s\n", "Clock", "Bits", "Wrong", "Tried as far as");
	for (size_t i = 0; i < diagnosis->trial_count; i++) {
		const struct trial *trial = &diagnosis->trials[i];
		char clock[16] = "fixed";

		if (trial->hz)
			snprintf(clock, sizeof(clock), "%.3g MHz", trial->hz / 1e6);
		printf("%-10s %10s %10s  %s\n", clock, figure_count(trial->bits).text,
		       figure_count(trial->wrong_bits).text, stage_names[trial->stage]);
	}
}

static void print_times(const struct diagnosis *diagnosis)
{
	const struct stopwatch_row *rows = diagnosis->stopwatch.rows;

	printf("\n%-32s %9s %9s %9s\n", "Milliseconds", "Measured", "Typical", "Maximum");
	for (const struct stopwatch_row *row = rows; row < rows + STOPWATCH_KINDS; row++)
		if (row->count)
			printf("%-32s %9.2f %9.2f %9.2f\n", row->name, mean_ms(row),
			       row->sheet->typical_us / 1e3, row->sheet->maximum_us / 1e3);
}

void diagnosis_print_text(const struct diagnosis *diagnosis)
{
	const struct device *device = diagnosis->device;
	const struct flash *flash = &device->flash;

	printf(LABEL "%s\n", "dffs", DFFS_VERSION);
	printf(LABEL "%s\n", "Device", TEXT_SAFE(device->name));
	printf(LABEL "%s\n", "Adapter", TEXT_SAFE(device->description));
	printf(LABEL "%s\n", "ID", id_of(flash).text);
	if (flash->chip)
		printf(LABEL "%s, %s pages of %u bytes\n", "Chip", flash->chip->name,
		       figure_count(flash->chip->pages).text, flash->page_size);
	if (diagnosis->range.end)
		printf(LABEL "%s\n", "Writes to",
		       sectors_describe(flash->chip, diagnosis->range).text);
	if (diagnosis->trial_count)
		print_trials(diagnosis);
	if (diagnosis->stopwatch.flash)
		print_times(diagnosis);
	putchar('\n');
	if (diagnosis->recommended_hz)
		printf(LABEL "speed=%.7gM\n", "Recommended", diagnosis->recommended_hz / 1e6);
	for (size_t i = 0; i < diagnosis->finding_count; i++) {
		const struct diagnosis_finding *finding = &diagnosis->findings[i];

		printf(LABEL "%s: %s\n", finding->is_fault ? "Fault" : "Limit", finding->cause,
		       finding->text);
	}
	printf(LABEL "%s\n", "Result", diagnosis_has_passed(diagnosis) ? "passed" : "failed");
}

static void put_unless_zero(json_object *object, const char *key, uint32_t number)
{
	if (number)
		json_put_number(object, key, number);
	else
		json_put_text(object, key, NULL);
}

static void put_trials(json_object *array, const struct diagnosis *diagnosis)
{
	for (size_t i = 0; i < diagnosis->trial_count; i++) {
		const struct trial *trial = &diagnosis->trials[i];
		json_object *object = json_append_object(array);

		put_unless_zero(object, "hz", trial->hz);
		json_put_number(object, "bits", trial->bits);
		json_put_number(object, "wrong_bits", trial->wrong_bits);
		json_put_number(object, "frames", trial->frames);
		json_put_number(object, "silent_frames", trial->silent_frames);
		json_put_text(object, "stage", stage_names[trial->stage]);
	}
}

static void put_times(json_object *array, const struct stopwatch_row *rows)
{
	for (const struct stopwatch_row *row = rows; row < rows + STOPWATCH_KINDS; row++) {
		if (!row->count)
			continue;

		json_object *object = json_append_object(array);

		json_put_text(object, "operation", row->name);
		json_put_real(object, "measured_ms", mean_ms(row));
		json_put_real(object, "typical_ms", row->sheet->typical_us / 1e3);
		json_put_real(object, "maximum_ms", row->sheet->maximum_us / 1e3);
	}
}

void diagnosis_put_json(const struct diagnosis *diagnosis)
{
	const struct device *device = diagnosis->device;
	const struct flash *flash = &device->flash;
	json_object *root = outcome();

	json_put_text(root, "version", DFFS_VERSION);
	json_put_text(root, "device", device->name);
	json_put_text(root, "adapter", device->description);
	json_put_text(root, "id", id_of(flash).text);
	json_put_text(root, "chip", flash->chip ? flash->chip->name : NULL);
	put_unless_zero(root, "page_size", flash->page_size);
	json_put_text(root, "sectors",
		      diagnosis->range.end ? sectors_describe(flash->chip, diagnosis->range).text
					   : NULL);
	put_trials(json_put_array(root, "clocks"), diagnosis);
	put_unless_zero(root, "recommended_hz", diagnosis->recommended_hz);
	put_times(json_put_array(root, "times"), diagnosis->stopwatch.rows);

	json_object *findings = json_put_array(root, "findings");

	for (size_t i = 0; i < diagnosis->finding_count; i++) {
		json_object *object = json_append_object(findings);

		json_put_text(object, "cause", diagnosis->findings[i].cause);
		json_put_flag(object, "fault", diagnosis->findings[i].is_fault);
		json_put_text(object, "text", diagnosis->findings[i].text);
		if (diagnosis->findings[i].is_fault)
			outcome_put_message(diagnosis->findings[i].text);
	}
	json_put_flag(root, "passed", diagnosis_has_passed(diagnosis));
}
