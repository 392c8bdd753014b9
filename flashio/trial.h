/*
 * Trying the wires at one clock. The stages go from harmless to telling, and each is
 * begun only if those before it were perfect. None wears the chip.
 */
#ifndef DFFS_FLASHIO_TRIAL_H
#define DFFS_FLASHIO_TRIAL_H

#include "flashio/flash.h"

enum trial_stage {
	/* Frames too short to complete a write, whatever the chip makes of them. */
	TRIAL_GLANCE,
	TRIAL_SHORT_FRAMES, /* many more of them */
	/* Of a pattern that was put in the SRAM buffer at the probe clock: two bits from a write.
	 */
	TRIAL_READS,
	/* Of patterns to the buffer: one bit from a program of the page that they name. */
	TRIAL_WRITES,
};

struct trial {
	uint32_t hz;		/* as set; 0 if the transport cannot */
	enum trial_stage stage; /* the last that was begun */
	uint32_t bits;		/* compared */
	uint32_t wrong_bits;
	uint32_t frames;
	uint32_t silent_frames; /* MISO stayed at one level */
	uint32_t silences;	/* runs of those */
	bool is_silent;		/* the last frame was */
	bool misheard;		/* the buffer holds other bytes than were sent */
};

struct trial_plan {
	uint32_t hz;
	enum trial_stage last_stage;
	uint32_t page;	      /* that buffer writes name */
	uint32_t effort;      /* 1 for a slow transport; 4 is about 130,000 bits in all */
	uint32_t status_bits; /* to be compared as well, after the short frames */
};

/*
 * Returns 0, -EBADMSG if a bit came back wrong, or an error of the flash layer. It leaves
 * the clock at plan->hz, or after a failure at the probe clock if that is lower.
 */
int trial_run(struct flash *flash, const struct trial_plan *plan, struct trial *trial);

/* Tries the present clock with short frames alone. Returns as trial_run(). */
int trial_short_frames(struct flash *flash, uint32_t frames, struct trial *trial);

#endif
