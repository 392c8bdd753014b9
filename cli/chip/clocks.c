/* The part of `dffs chip test` that counts errors at each clock, and says what they point to. */
#include <errno.h>

#include "cli/chip/diagnosis.h"

enum {
	HZ_FOR_EFFORT = 125000, /* so that a slow clock takes no more than 0.2 s */
	MOST_EFFORT = 32,
	SLOW_LINK_EFFORT = 2,
	FIXED_CLOCK_EFFORT = 8, /* there is only the one trial */
	/* Wires that spoil one bit in 10,000 pass this many once in 500 million tries. */
	STATUS_BITS = 200000,
	SECOND_LOOK_FACTOR = 8,
};

struct suspect {
	const char *cause;
	const char *text;
};

static struct suspect suspect_of(const struct trial *trial)
{
	if (trial->silent_frames > 1 && trial->silences == 1)
		return (struct suspect){"dropout",
					"MISO stuck at one level for a while; look for a "
					"loose contact, another master, or a dip in the supply"};
	if (trial->silent_frames)
		return (struct suspect){"missed-command",
					"the chip missed or misheard commands; look "
					"at CS, SCK and MOSI"};
	if (trial->misheard || trial->stage == TRIAL_WRITES)
		return (struct suspect){"mosi-errors", "bits went wrong on their way to the chip; "
						       "look at MOSI and the ground wire"};
	return (struct suspect){"miso-errors", "bits went wrong on their way from the chip; look "
					       "at MISO and the ground wire"};
}

static uint32_t effort_at(const struct link *link, uint32_t hz)
{
	uint32_t most = !link->flash->spi.set_speed ? FIXED_CLOCK_EFFORT
						    : (link->slow ? SLOW_LINK_EFFORT : MOST_EFFORT);
	uint32_t effort = hz / HZ_FOR_EFFORT + 1;

	return effort < most ? effort : most;
}

/* A slower clock would take seconds over them, and is not used unless it was asked for. */
static uint32_t status_bits_at(const struct link *link, uint32_t hz)
{
	return hz >= FLASH_PROBE_HZ || hz == link->max_hz ? STATUS_BITS : 0;
}

static const struct trial *last_trial(const struct diagnosis *diagnosis)
{
	return &diagnosis->trials[diagnosis->trial_count - 1];
}

static int try_clock(struct diagnosis *diagnosis, uint32_t hz, uint32_t factor)
{
	struct flash *flash = &diagnosis->device->flash;
	const struct link *link = &diagnosis->device->link;
	const struct trial_plan plan = {
		.hz = hz,
		.last_stage = diagnosis->range.end		       ? TRIAL_WRITES
			      : hz > link_safe_reading_hz(flash->chip) ? TRIAL_SHORT_FRAMES
								       : TRIAL_READS,
		.page = diagnosis->range.first,
		.effort = effort_at(link, hz) * factor,
		.status_bits = status_bits_at(link, hz),
	};

	return trial_run(flash, &plan, &diagnosis->trials[diagnosis->trial_count++]);
}

static void blame_wiring(struct diagnosis *diagnosis, const struct trial *trial)
{
	struct suspect suspect = suspect_of(trial);

	diagnosis_add(diagnosis, suspect.cause, true, "%s", suspect.text);
}

/*
 * The clock `hz` has just failed. It is the limit of the wires only if the failure was at
 * speed, and a long trial at the probe clock shows none. Returns an error that ends the test.
 */
static int explain_failure(struct diagnosis *diagnosis, uint32_t hz)
{
	const struct trial *failed = last_trial(diagnosis);
	int error = -EBADMSG;

	if (failed->hz > FLASH_PROBE_HZ && (!failed->misheard || failed->stage == TRIAL_WRITES)) {
		/* Silence that does not come again was not the clock's doing. */
		if (failed->silent_frames && try_clock(diagnosis, hz, 1) == 0) {
			blame_wiring(diagnosis, failed);
			return 0;
		}
		error = try_clock(diagnosis, FLASH_PROBE_HZ, SECOND_LOOK_FACTOR);
	}
	if (!error)
		diagnosis_add(diagnosis, "clock-limit", false, "at %.3g MHz, %s", failed->hz / 1e6,
			      suspect_of(failed).text);
	if (error == -EBADMSG)
		blame_wiring(diagnosis, last_trial(diagnosis));
	return error == -EBADMSG ? 0 : error;
}

void clocks_examine(struct diagnosis *diagnosis)
{
	struct device *device = diagnosis->device;
	struct flash *flash = &device->flash;
	uint32_t top_hz = device->link.max_hz < flash->chip->max_hz ? device->link.max_hz
								    : flash->chip->max_hz;
	uint32_t passed_hz = 0;
	uint32_t hz = 0;
	int error = 0;

	for (size_t i = 0; hz < top_hz && !error; i++) {
		hz = flash->spi.set_speed && link_rung(i) && link_rung(i) < top_hz ? link_rung(i)
										   : top_hz;
		flash_set_speed(flash, hz);
		if (passed_hz && flash->hz == passed_hz &&
		    last_trial(diagnosis)->bits >= status_bits_at(&device->link, hz))
			continue;
		error = try_clock(diagnosis, hz, 1);
		if (!error)
			passed_hz = last_trial(diagnosis)->hz;
	}
	if (error == -EBADMSG) {
		error = explain_failure(diagnosis, hz);
		passed_hz = link_with_margin(passed_hz);
	}
	if (error)
		diagnosis_add_error(diagnosis, error, device_cause(device, error));
	if (passed_hz && diagnosis_has_passed(diagnosis)) {
		flash_set_speed(flash, passed_hz);
		diagnosis->recommended_hz = flash->hz;
	}
}
