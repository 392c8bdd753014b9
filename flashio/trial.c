#include "flashio/trial.h"

#include <string.h>

#include "flashio/at45.h"
#include "flashio/bus.h"
#include "flashio/series.h"

enum {
	PATTERN_SIZE = 256,
	ANSWER_SIZE = 2,
	/* For each unit of effort */
	SHORT_FRAMES = 32,
	PATTERN_FRAMES = 8,
	NO_BUFFER_FACTOR = 4, /* short frames are then all that there is */
};

/* The fastest edges, lone ones and zeros, long runs, and then no order at all. */
static void make_pattern(uint8_t pattern[PATTERN_SIZE], uint32_t variant)
{
	for (unsigned i = 0; i < PATTERN_SIZE; i++) {
		unsigned lone = 1U << i % 8;
		unsigned kinds[] = {i % 2 ? 0x55 : 0xaa, lone, ~lone, i % 4 < 2 ? 0x00 : 0xff};

		pattern[i] = (uint8_t)(i < PATTERN_SIZE / 2 ? kinds[i / 32] : i * 167 + variant);
	}
}

static void compare(struct trial *trial, const uint8_t *got, const uint8_t *expected, size_t size,
		    uint8_t mask)
{
	bool silent = bus_is_undriven(got[0]) && memcmp(got, got + 1, size - 1) == 0 &&
		      memcmp(got, expected, size) != 0;

	trial->frames++;
	trial->silent_frames += silent;
	trial->silences += silent && !trial->is_silent;
	trial->is_silent = silent;
	for (size_t i = 0; i < size; i++) {
		trial->bits += (uint32_t)__builtin_popcount(mask);
		trial->wrong_bits += (uint32_t)__builtin_popcount((got[i] ^ expected[i]) & mask);
	}
}

static int verdict(const struct trial *trial, int error)
{
	return !error && trial->wrong_bits ? -EBADMSG : error;
}

/* The first goes alone, since a run of garbled opcodes could enable and erase an AT25. */
int trial_short_frames(struct flash *flash, uint32_t frames, struct trial *trial)
{
	static const uint8_t density[] = {AT45_DENSITY_4_MBIT, AT45_DENSITY_4_MBIT};
	bool mute = flash->chip->series == CHIP_AT45_ORIGINAL;
	uint32_t command = bus_command(mute ? AT45_LEGACY_READ_STATUS : SERIES_READ_ID, 0);
	int error = 0;

	for (uint32_t done = 0, count; done < frames && !error; done += count) {
		uint8_t answers[FLASH_BATCH][ANSWER_SIZE];

		count = done ? FLASH_BATCH - done % FLASH_BATCH : 1;
		for (uint32_t i = 0; i < count; i++)
			bus_queue_read(flash, command, BUS_OPCODE, answers[i], ANSWER_SIZE);
		error = bus_run(flash);
		for (uint32_t i = 0; i < count && !error; i++)
			compare(trial, answers[i], mute ? density : flash->id, ANSWER_SIZE,
				mute ? AT45_DENSITY : 0xff);
		error = verdict(trial, error);
	}
	return error;
}

static size_t receive_size(const struct flash *flash)
{
	size_t limit = flash->spi.max_receive;

	return limit && limit < PATTERN_SIZE ? limit : PATTERN_SIZE;
}

/*
 * Every chip repeats its status for as long as it is clocked. That is the one way to see many
 * known bits on MISO that needs no buffer, and sends nothing near to a write at any clock.
 */
static int read_statuses(struct flash *flash, uint32_t bits, struct trial *trial)
{
	const struct series *series = series_of(flash->chip);
	size_t size = receive_size(flash);
	uint8_t expected[PATTERN_SIZE];
	uint8_t got[PATTERN_SIZE];
	int error = 0;

	for (size_t i = 0; i < size; i++)
		expected[i] = flash->status[i % sizeof(flash->status)];
	for (uint32_t goal = trial->bits + bits; trial->bits < goal && !error;) {
		bus_queue_read(flash, bus_command(series->read_status, 0), BUS_OPCODE, got, size);
		error = bus_run(flash);
		if (!error)
			compare(trial, got, expected, size, series->status_defined);
		error = verdict(trial, error);
	}
	return error;
}

static void queue_buffer_read(struct flash *flash, uint8_t bytes[PATTERN_SIZE])
{
	size_t limit = receive_size(flash);
	uint8_t opcode = series_of(flash->chip)->read_buffer;

	for (size_t done = 0; done < PATTERN_SIZE; done += limit)
		bus_queue_read(flash, bus_command(opcode, (uint32_t)done), BUS_ADDRESSED + 1,
			       bytes + done,
			       PATTERN_SIZE - done < limit ? PATTERN_SIZE - done : limit);
}

/* Reads the buffer `count` times, up to PATTERN_FRAMES; with `writing`, loading it before each. */
static int pass_patterns(struct flash *flash, const struct trial_plan *plan, uint32_t count,
			 bool writing, struct trial *trial)
{
	uint8_t sent[PATTERN_FRAMES][PATTERN_SIZE];
	uint8_t got[PATTERN_FRAMES][PATTERN_SIZE];
	uint8_t again[PATTERN_SIZE];

	for (uint32_t i = 0; i < count; i++) {
		/* What one write left must not pass for the next. The last is always variant 0. */
		make_pattern(sent[i], writing ? count - 1 - i : 0);
		if (writing)
			at45_queue_load(flash, 0, bus_address(flash, plan->page, 0), sent[i],
					PATTERN_SIZE);
		queue_buffer_read(flash, got[i]);
	}

	int error = bus_run(flash);

	for (uint32_t i = 0; i < count && !error; i++)
		compare(trial, got[i], sent[i], PATTERN_SIZE, 0xff);
	if (!error && writing && memcmp(got[count - 1], sent[count - 1], PATTERN_SIZE) != 0) {
		queue_buffer_read(flash, again);
		error = bus_run(flash);
		trial->misheard =
			!trial->silent_frames && memcmp(again, got[count - 1], PATTERN_SIZE) == 0;
	}
	return verdict(trial, error);
}

static void slow_down(struct flash *flash, uint32_t hz)
{
	flash_set_speed(flash, hz < FLASH_PROBE_HZ ? hz : FLASH_PROBE_HZ);
}

static int run_stages(struct flash *flash, const struct trial_plan *plan, struct trial *trial)
{
	uint32_t frames =
		SHORT_FRAMES * plan->effort * (flash->chip->buffers ? 1 : NO_BUFFER_FACTOR);
	bool glance = plan->last_stage == TRIAL_GLANCE;

	trial->stage = glance ? TRIAL_GLANCE : TRIAL_SHORT_FRAMES;

	int error = trial_short_frames(flash, glance ? FLASH_BATCH : frames, trial);

	if (!error)
		error = read_statuses(flash, plan->status_bits, trial);
	if (error || plan->last_stage < TRIAL_READS || !flash->chip->buffers)
		return error;

	slow_down(flash, plan->hz);
	/* A programmer with one clock cannot load the pattern in safety. */
	if (plan->last_stage == TRIAL_READS && (!flash->hz || flash->hz > FLASH_PROBE_HZ)) {
		flash_set_speed(flash, plan->hz);
		return 0;
	}
	trial->stage = TRIAL_READS;
	error = pass_patterns(flash, plan, 1, true, trial);
	flash_set_speed(flash, plan->hz);
	for (uint32_t i = 0; i < plan->effort && !error; i++)
		error = pass_patterns(flash, plan, PATTERN_FRAMES, false, trial);
	for (uint32_t i = 0; i < plan->effort && !error && plan->last_stage == TRIAL_WRITES; i++) {
		trial->stage = TRIAL_WRITES;
		error = pass_patterns(flash, plan, PATTERN_FRAMES, true, trial);
	}
	return error;
}

int trial_run(struct flash *flash, const struct trial_plan *plan, struct trial *trial)
{
	flash_set_speed(flash, plan->hz);
	*trial = (struct trial){.hz = flash->hz};

	int error = run_stages(flash, plan, trial);

	if (error != -EBADMSG)
		return error;
	/* A misheard opcode may have left the chip busy or asleep. */
	slow_down(flash, plan->hz);
	error = bus_settle(flash);
	return error == -ETIMEDOUT ? error : -EBADMSG;
}
