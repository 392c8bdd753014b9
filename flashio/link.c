#include "flashio/link.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/trial.h"

enum {
	TEST_FRAMES = 128,
	TRIES = 3,	      /* at a clock with nothing to fall back on */
	BEARABLE_BITS = 1000, /* to each wrong one */
	NOISY_STREAK = 4,
	MAX_READS = 24,
	/* The first glitch lowers the clock at once. A later step takes this many in an hour. */
	GLITCHES_A_STEP = 4,
	GLITCH_MEMORY_S = 3600,
};

uint32_t link_rung(size_t index)
{
	static const uint32_t rungs[] = {100000,   500000,   FLASH_PROBE_HZ, 2000000,
					 5000000,  10000000, 15000000,	     20000000,
					 30000000, 50000000, 66000000,	     104000000};

	return index < sizeof(rungs) / sizeof(rungs[0]) ? rungs[index] : 0;
}

static uint32_t rung_below(uint32_t hz)
{
	size_t index = 0;

	while (link_rung(index) && link_rung(index) < hz)
		index++;
	return index ? link_rung(index - 1) : 0;
}

uint32_t link_with_margin(uint32_t hz)
{
	return hz > FLASH_PROBE_HZ ? rung_below(hz) : hz;
}

/* The original's reads are one bit from a block erase on the 041B, which looks the same. */
uint32_t link_safe_reading_hz(const struct chip *chip)
{
	return chip->series == CHIP_AT45_ORIGINAL ? FLASH_PROBE_HZ : chip->max_hz;
}

static uint32_t lesser(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

static int try_clock(struct link *link, uint32_t hz, enum trial_stage stage, struct trial *trial)
{
	struct flash *flash = link->flash;
	bool slow = link->slow || hz <= FLASH_PROBE_HZ;
	const struct trial_plan plan = {.hz = hz, .last_stage = stage, .effort = slow ? 1 : 4};

	return trial_run(flash, &plan, trial);
}

/* Returns the highest clock that passes a glance, so that none far past the wires is tried. */
static int climb(struct link *link, uint32_t top_hz, uint32_t *hz)
{
	struct trial trial = {0};

	*hz = lesser(top_hz, FLASH_PROBE_HZ);
	for (size_t i = 0; *hz < top_hz && link->flash->spi.set_speed; i++) {
		uint32_t next = link_rung(i) ? lesser(link_rung(i), top_hz) : top_hz;
		uint32_t passed = trial.hz;

		if (next <= *hz)
			continue;
		flash_set_speed(link->flash, next);

		int error =
			link->flash->hz == passed ? 0 : try_clock(link, next, TRIAL_GLANCE, &trial);

		if (error)
			return error;
		*hz = next;
	}
	return 0;
}

/* The odd wrong bit of data is something that the layers above can ride out. */
static bool is_hopeless(const struct trial *trial)
{
	return trial->stage < TRIAL_READS || trial->wrong_bits > trial->bits / BEARABLE_BITS;
}

/* Goes down from `hz` until a clock passes the long trial. */
static int descend(struct link *link, uint32_t hz)
{
	enum trial_stage stage = link->writing ? TRIAL_WRITES : TRIAL_READS;
	struct trial trial;
	int error;

	for (int tries = 1; (error = try_clock(link, hz, stage, &trial)) == -EBADMSG; tries++) {
		if (hz <= FLASH_PROBE_HZ && !is_hopeless(&trial))
			return 0;
		if (link->exact && !link->limited && is_hopeless(&trial))
			return error;
		if (hz <= FLASH_PROBE_HZ && tries < TRIES)
			continue;
		link->limited = true;
		tries = 0;
		hz = rung_below(lesser(hz, trial.hz));
		if (!hz)
			return error;
	}
	if (!error && link->limited && link->writing)
		flash_set_speed(link->flash, link_with_margin(trial.hz));
	return error;
}

int link_tune(struct link *link)
{
	const struct chip *chip = link->flash->chip;
	uint32_t top_hz = link->writing ? chip->max_hz : link_safe_reading_hz(chip);
	int error = -EBADMSG;

	/* One burst is no reason to refuse a clock that was asked for. */
	for (int tries = link->exact ? TRIES : 1; tries && error == -EBADMSG; tries--) {
		uint32_t hz;

		error = climb(link, lesser(top_hz, link->max_hz), &hz);
		link->limited = error == -EBADMSG;
		if (!error || (link->limited && !link->exact))
			error = descend(link, hz);
	}
	link->limited &= !error;
	link->tuned_hz = link->flash->hz;
	return error;
}

static void step_down(void *context)
{
	struct link *link = context;
	struct flash *flash = link->flash;
	time_t now = time(NULL);

	if (!link->recent_glitches || now - link->first_recent > GLITCH_MEMORY_S) {
		link->recent_glitches = 0;
		link->first_recent = now;
	}
	if (++link->recent_glitches < (link->steps ? GLITCHES_A_STEP : 1) ||
	    flash->hz <= FLASH_PROBE_HZ)
		return;

	uint32_t before = flash->hz;

	link->recent_glitches = 0;
	flash_set_speed(flash, rung_below(before));
	if (flash->hz >= before)
		return;
	link->steps++;
	if (link->stepped)
		link->stepped(link->context);
}

void link_watch(struct link *link)
{
	link->flash->on_glitch = step_down;
	link->flash->glitch_context = link;
}

int link_test(struct flash *flash)
{
	return trial_short_frames(flash, TEST_FRAMES, &(struct trial){0});
}

/* Takes in one more reading, and returns whether every byte has now settled. */
static bool settle(uint8_t *data, const uint8_t *reading, uint8_t *streaks, size_t size)
{
	bool settled = true;

	for (size_t i = 0; i < size; i++) {
		if (streaks[i] == NOISY_STREAK)
			continue;
		streaks[i] = (uint8_t)(reading[i] == data[i] ? streaks[i] + 1 : 1);
		data[i] = reading[i];
		settled &= streaks[i] == NOISY_STREAK;
	}
	return settled;
}

int link_read(struct flash *flash, uint32_t page, uint32_t count, uint8_t *data)
{
	size_t size = (size_t)count * flash->page_size;
	uint8_t *reading = calloc(2, size);
	int error = reading ? flash_read(flash, page, count, data) : -ENOMEM;

	for (int reads = 2; !error; reads++) {
		/* With the chip gone or MISO stuck, all readings agree. */
		error = flash_ping(flash);
		if (!error)
			error = flash_read(flash, page, count, reading);
		if (error || (reads == 2 && memcmp(data, reading, size) == 0) ||
		    settle(data, reading, reading + size, size))
			break;
		if (reads == MAX_READS)
			error = -EBADMSG;
	}
	free(reading);
	return error;
}
