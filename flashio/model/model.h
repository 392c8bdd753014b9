/*
 * The chip model: a strict judge, written from the datasheets. It shares no
 * opcode, address arithmetic or timing with the drivers, makes no system call and
 * allocates nothing. Time is virtual, and all randomness comes from `random`.
 *
 * Callers may change `settings`, `faults` and the array at any time, and may read
 * or zero `counters`.
 */
#ifndef DFFS_FLASHIO_MODEL_MODEL_H
#define DFFS_FLASHIO_MODEL_MODEL_H

#include <stdbool.h>

#include "flashio/model/state.h"
#include "flashio/spi.h"

enum model_timing { MODEL_TYPICAL, MODEL_MAXIMUM, MODEL_VARYING };

struct model_settings {
	enum model_timing timing;
	uint32_t round_trip_ns; /* charged for each batch */
	uint32_t max_hz;	/* the most that model_spi() lets a driver ask for */
	uint32_t time_percent;	/* of the sheet's times, for a quicker or slower chip; 0 is 100 */
	bool write_protect;	/* the WP pin is held low */
	bool miso_idles_low;	/* when the chip does not drive it; otherwise high */
};

/* What a cut leaves of the pages in flight. Each stays torn until it is erased. */
enum model_tear {
	MODEL_TEAR_PART_DONE,
	MODEL_TEAR_BARELY_BEGUN,    /* up to three bits a page have moved; perhaps none */
	MODEL_TEAR_NEARLY_FINISHED, /* all but up to three have; perhaps all */
	MODEL_TEAR_UNSTABLE,	    /* reads differently each time, sometimes as if finished */
	MODEL_TEAR_STYLES,
};

enum model_miso { MODEL_MISO_SOUND, MODEL_MISO_STUCK_LOW, MODEL_MISO_STUCK_HIGH };

/* All zero for a sound chip. */
struct model_faults {
	uint32_t cut_at_operation; /* counts down: 1 cuts in the next erase, program or rewrite */
	uint32_t cut_at_rewrite;   /* the same, counting only Auto Page Rewrites */
	enum model_tear tear;
	/*
	 * At each power-on, one in three of the pages that MODEL_TEAR_UNSTABLE left settles for
	 * good: a weak program loses bits, and a weak erase gives back the old bytes.
	 */
	bool fading;

	/* The wires */
	enum model_miso miso;
	uint32_t bit_error_interval; /* one MISO bit flips in this many bytes, on average */
	uint32_t mosi_error_bits;    /* one bit of MOSI data flips in this many, on average */
	bool mosi_in_commands;	     /* and as many in opcodes and addresses */
	uint32_t errors_above_hz; /* a clock that works only nearly: those rates apply above it */
	uint32_t noisy_above_hz;  /* above this clock, one MISO bit flips in every few bytes */
	bool flip_next_data;	  /* one bit of the next data that is sent, once */
	bool unstable_id;

	/* These count down. In a burst, MISO is stuck but the chip still hears MOSI. */
	uint32_t burst_after;  /* selections before it */
	uint32_t burst_length; /* in selections */
	enum model_miso burst_level;
	uint32_t miss_at_selection; /* 1 makes the chip miss the next command */
	uint64_t sag_ns;	    /* for this long, erases, programs and rewrites are ignored */

	bool stuck_busy; /* no operation ends */
};

/* What the clock was spent on. The bus has all the time in which the chip was idle. */
enum model_cause { MODEL_PROGRAM, MODEL_ERASE, MODEL_REWRITE, MODEL_BUS, MODEL_CAUSES };

struct model_counters {
	uint64_t time_ns[MODEL_CAUSES];
	uint64_t operations; /* erase, program and rewrite commands that the chip began */
	uint64_t programmed; /* pages, not counting rewrites */
	uint64_t erased;     /* pages, with built-in erases but not counting rewrites */
	uint64_t rewritten;
	uint64_t bytes_loaded; /* into the SRAM buffers */
	uint64_t bytes_loaded_busy;
	uint64_t bytes_read; /* from the array */
	uint64_t round_trips;
	uint64_t bit_errors; /* on MISO */
	uint64_t mosi_errors;
	uint64_t ignored; /* erase, program and rewrite commands, in a sag */
	uint64_t cuts;
	uint64_t faded;	  /* weakly programmed pages that went bad */
	uint64_t revived; /* weakly erased pages that came back */
};

/* What the model knows of a page besides its bytes. */
struct model_page {
	uint32_t erases;    /* of every kind, rewrites included */
	uint32_t erased_at; /* its sector's operation count then */
	uint8_t torn;	    /* not 0 from a cut until the next whole erase */
	bool bad;	    /* set by callers: programs leave some bits at 1 */
	bool bad_erase;	    /* likewise: erases leave some bits at 0 */
};

/* Holds no pointer into itself. */
struct model {
	const struct model_part *part;
	uint8_t *array;
	struct model_page *pages;
	uint32_t page_count;
	uint32_t page_size; /* of the array, whatever the chip is later set to */

	struct model_settings settings;
	struct model_faults faults;
	struct model_counters counters;
	uint64_t random; /* any seed */

	uint64_t now_ns;
	bool powered;
	uint32_t breaches; /* of the datasheet; a page that grows too old is not one */
	char first_breach[128];

	struct model_state state; /* private */
};

/*
 * Makes an idle chip, long powered, with typical times and a clock of 1 MHz.
 * `name` is spelt as in the chip table. `array` holds pages x `page_size` bytes and
 * is left as it is (FFh is blank); `pages` has an entry for each page and is zeroed.
 * Returns 0, or -EINVAL if there is no such part or page size.
 */
int model_init(struct model *model, const char *name, uint32_t page_size, uint8_t *array,
	       struct model_page *pages);

/* Copies the whole state, array and pages into another model of the same geometry. */
void model_copy(struct model *to, const struct model *from);

/* A transport straight onto the model. While the power is off it gives -EIO. */
struct spi model_spi(struct model *model);

/* The pins */

void model_select(struct model *model);
/* Clocks `size` bytes, selected or not. A NULL `mosi` sends zeros; `miso` may be NULL. */
void model_exchange(struct model *model, const uint8_t *mosi, uint8_t *miso, size_t size);
void model_deselect(struct model *model);
void model_set_speed(struct model *model, uint32_t hz);
/* For a model of an adapter to judge: the set-up, hold and high time of CS; SCK to MISO. */
uint32_t model_select_ns(const struct model *model);
uint32_t model_output_ns(const struct model *model);

/* Time */

void model_advance(struct model *model, uint64_t ns);
/* Counts a round trip and charges settings.round_trip_ns. */
void model_round_trip(struct model *model);
bool model_is_busy(const struct model *model);
/* Advances to the end of the operation in flight, which only then reaches the array. */
void model_finish(struct model *model);

/* Power */

/* Cuts the power now, tearing any operation in flight in the style of faults.tear. */
void model_cut(struct model *model);
/* Powers the chip up, after a cut or with one. The sheet's power-up delays apply. */
void model_power_on(struct model *model);
/* States that an earlier user may have left the chip in. Neither touches the array. */
void model_leave_asleep(struct model *model);
void model_leave_busy(struct model *model, uint32_t us);

/*
 * Ages. Every page erased and every page programmed counts 1 in its sector. A page's
 * age is the count since it was last erased, whether alone, with a program or by a
 * rewrite: programming without an erase does not make it younger.
 */

uint32_t model_rewrite_limit(const struct model *model); /* 0 where there is no rule */
uint32_t model_sector_pages(const struct model *model);
uint32_t model_sector_count(const struct model *model, uint32_t sector);
uint32_t model_age(const struct model *model, uint32_t page);
/* Neither blank nor torn. */
bool model_holds_data(const struct model *model, uint32_t page);
/* The greatest age that any page has had while it held data. Looks at every page. */
uint32_t model_oldest_ever(const struct model *model);

/* The span of the array that the chip has changed since the last call; false if none. */
bool model_take_changes(struct model *model, size_t *offset, size_t *size);

#endif
