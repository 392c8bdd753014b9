/* What a seed chooses before a run begins. The rest is drawn as the run goes. */
#ifndef DFFS_TESTS_SIM_SCENARIO_H
#define DFFS_TESTS_SIM_SCENARIO_H

#include "bench/envelope.h"
#include "tests/sim/machine.h"

/* The kinds of work. */
enum shape {
	SHAPE_LOGS,	/* take lines in turn, and grow to the fill */
	SHAPE_ROTATING, /* the same, each renamed over its predecessor */
	SHAPE_TABLE,	/* records are overwritten at random */
	SHAPE_RING,	/* the same, in order */
	SHAPE_FILES,	/* whole files are replaced by rename */
	ENVELOPE_SHAPES,
	SHAPE_SPOOL = ENVELOPE_SHAPES, /* whole files are made, and later deleted */
	SHAPE_BULK,	/* the large file that makes up the fill is overwritten anywhere */
	SHAPE_ANYTHING, /* every call of fs.h, at random */
	SHAPES,
};

enum fault {
	FAULT_CUTS,
	FAULT_BOOT_LOOPS,  /* long runs of boots that are all cut early */
	FAULT_TINY_BOOTS,  /* cuts before the ninth operation, for which the rule is not promised */
	FAULT_WAKE_CYCLES, /* long runs of boots that make one change each */
	FAULT_WORN_PAGES,  /* pages stop taking data */
	FAULT_FLIPS,	   /* a stored bit flips */
	FAULT_RUIN,	   /* a stored page is destroyed */
	FAULT_GLITCHES,	   /* wrong bits on the wires, and sags of the supply */
	FAULT_BURSTS,	   /* MISO sticks */
	FAULT_IDLE,
	FAULT_REPAIR, /* of a volume that needs none */
	FAULTS,
};

enum machine { MACHINE_HOST, MACHINE_BOARD, MACHINE_EITHER };
enum clock { CLOCK_NONE, CLOCK_SECONDS, CLOCK_FINE };

struct scenario {
	uint32_t seed;
	struct dice dice; /* for the rest of the run */
	uint64_t effort;  /* at which the faults stop */

	const struct envelope_chip *envelope; /* NULL unless its times are bounded */
	const struct chip *chip;
	uint32_t page_size;
	uint32_t first_sector, sector_count;
	uint32_t rewrite_limit; /* 0 for the chip's */
	uint32_t fill;		/* percent of capacity */
	uint32_t drift;		/* by how much less than that it may be in a session */

	enum machine machine;
	enum clock clock;
	enum codec codec;      /* a board's. With none, a host does not compress either */
	uint32_t extra_memory; /* a board's bytes beyond the documented size */
	uint32_t most_files;   /* that it is documented for */

	uint32_t shapes, faults; /* a bit for each that is on */
	uint32_t logs, line_size, rotate_size;
	uint32_t table_size, record_size;
	uint32_t files, file_size;
	uint32_t spooled, spool_size;
	uint32_t bulk_size;
	uint32_t changes_a_sync;
	uint32_t longest_session; /* in changes */
	uint32_t most_worn_pages;
	bool spares_work; /* faults strike only in resting, stopping and repairing */
};

struct scenario scenario_choose(uint32_t seed);
void scenario_print(const struct scenario *scenario);

static inline bool scenario_has(const struct scenario *scenario, enum fault fault)
{
	return scenario->faults >> fault & 1;
}

#endif
