/*
 * The wear layer turns a chip into a log: a stream of frames that flows through
 * segments. It checksums every page, chooses where to write, keeps the rewrite
 * rule, and retires what wears out. It does not know what a frame means.
 *
 * After a cut the log ends at a commit: one that wear_commit() made, or a later
 * one of the layer's own choosing. Frames before that are whole, and the rest
 * are gone. Errors are negative errno values; once a write has failed, every
 * later one fails in the same way.
 *
 * Callers see segments as numbered slots, and bytes as addresses: the slot times
 * `segment_bytes`, plus an offset. Both hold until the slot is released.
 */
#ifndef DFFS_WEAR_WEAR_H
#define DFFS_WEAR_WEAR_H

#include <errno.h>
#include <stdbool.h>

#include "flashio/flash.h"

/*
 * Embedded C libraries lack these two. No errno leaves libdffs, so any number will do that the core
 * does not use otherwise, and one below 256 takes the least code.
 */
#ifndef EUCLEAN
#define EUCLEAN 200
#endif
#ifndef EMEDIUMTYPE
#define EMEDIUMTYPE 201
#endif

/* A build for boot loaders leaves out all that only writing needs. */
#ifdef DFFS_NO_WRITING
#define WEAR_WRITES 0
#else
#define WEAR_WRITES 1
#endif

/* Another leaves out checking, repair and salvage. Damage is still noticed, and refused. */
#ifdef DFFS_NO_REPAIR
#define WEAR_REPAIRS 0
#else
#define WEAR_REPAIRS 1
#endif

/* The build for the command and the daemon. Firmware leaves out what only they need. */
#ifdef DFFS_HOST
#define WEAR_HOST 1
#else
#define WEAR_HOST 0
#endif

#define WEAR_FORMAT_VERSION 1
#define WEAR_MAX_SEGMENTS 256
#define WEAR_MAX_SECTORS 64
#define WEAR_MIN_SEGMENTS 8
#define WEAR_MIN_REWRITE_LIMIT 4000
#define WEAR_NONE UINT32_MAX /* no slot, segment or page */
#define WEAR_NO_ADDRESS UINT32_MAX

/* Where the core gets its memory. A block is released with the size it was asked for. */
struct memory {
	void *(*allocate)(void *context, size_t size); /* aligned for uint64_t; NULL when out */
	void (*release)(void *context, void *block, size_t size);
	void *context;
};

/* What every segment header says about its volume. */
struct wear_identity {
	uint8_t version;
	uint8_t chip_code;
	uint8_t compatible;   /* feature flags: unknown ones may be ignored */
	uint8_t read_only;    /* unknown ones forbid writing */
	uint8_t incompatible; /* unknown ones forbid mounting */
	uint16_t page_size;
	uint16_t rewrite_limit;
	uint32_t first_page;
	uint32_t pages;
	uint32_t volume_id;
};

/*
 * Finds the newest segment header in a raw array held in memory, so that an image needs
 * no options. A volume for a chip of the array's size comes before any other, whatever
 * its files hold. Returns 0, or -EMEDIUMTYPE if it holds none.
 */
int wear_identify(const uint8_t *array, size_t size, struct wear_identity *identity);

enum wear_state {
	WEAR_USED,     /* part of the log */
	WEAR_DIRTY,    /* free, and still holds its old pages */
	WEAR_UNSURE,   /* free, but an erase or program may have been cut in it */
	WEAR_ERASED,   /* free and ready */
	WEAR_RETIRED,  /* failed to verify; unused until it passes a retest */
	WEAR_RELEASED, /* emptied by the cleaner; free once the flash says so */
};

/* Totals since mkfs. A cut forgets what was added since the last checkpoint. */
struct wear_totals {
	uint64_t user_bytes; /* accepted by write calls, before compression */
	uint64_t programmed; /* pages, not counting rewrites */
	uint64_t erased;     /* pages, not counting rewrites */
	uint64_t rewritten;  /* pages renewed by Auto Page Rewrite */
};

/* A snapshot for people to look at. It holds no pointers. */
struct wear_report {
	struct wear_identity identity;
	struct wear_totals totals;
	uint32_t rewrite_limit; /* in force; 0 where there is no rule */
	uint32_t segment_pages;
	uint32_t segment_count;
	uint32_t sector_pages;
	uint32_t sector_count;
	struct {
		uint32_t erases;
		uint32_t age; /* operations in its sector since it was last renewed */
		uint32_t state;
	} segments[WEAR_MAX_SEGMENTS];
	struct {
		uint32_t count;	  /* erase and program operations, erring high; wraps */
		uint32_t pointer; /* the chip page that comes due next */
		uint32_t oldest;  /* the age of its oldest page that holds data */
	} sectors[WEAR_MAX_SECTORS];
};

/* The few figures that a board needs of it. */
struct wear_health {
	uint32_t highest_erases, mean_erases;
	uint32_t oldest; /* the age of the oldest page that holds data */
	uint32_t rewrite_limit;
	uint32_t segments, retired;
	uint32_t borrowed_bytes; /* of memory, which the cache would give back */
	uint32_t freed_bytes;	 /* by which wear_allocate() is below its peak */
};

struct wear;

struct wear_config {
	struct flash *flash;
	struct memory memory;
	uint32_t cache_pages;
	uint32_t borrowed_pages; /* the most that the cache takes of spare memory */
	uint32_t run_pages;
	bool read_only;
	bool thorough; /* mount takes no header on a glimpse, and reads the whole head */
	bool without_rewrite;
	bool without_levelling;
};

/* What does not change while a volume is open. */
struct wear_layout {
	uint32_t slots;
	uint32_t segment_pages;
	uint32_t page_bytes;	/* of a page, less its head and CRC */
	uint32_t segment_bytes; /* segment_pages * page_bytes */
	uint32_t usable_bytes;	/* of a segment, less its header */
	uint32_t own_bytes;	/* the most that the layer's own pages take in one go */
	bool was_clean;		/* the last mount ended with an unmount */
	bool was_cut;		/* it ended in the middle of an erase or program */
	struct wear_identity identity;
};

/* Opening and closing */

/*
 * Starts a new volume in a segment that the old one does not need. `wanted` gives
 * the range, limit, flags and id. The old volume stands until wear_finish_format(),
 * which commits what has been appended and retests retired segments. With `erase` it
 * also erases the rest, unless the array is `blank`; otherwise the head will.
 */
int wear_format(const struct wear_config *config, const struct wear_identity *wanted, bool blank,
		struct wear **opened);
int wear_finish_format(struct wear *wear, bool erase);

/* Finds the volume and the end of its log. Writes nothing. */
int wear_mount(const struct wear_config *config, struct wear **opened);

/* Commits, and records a clean stop, if this mount has written anything. */
int wear_stop(struct wear *wear);

/* Frees `wear`, which may be NULL, without touching the flash. */
void wear_close(struct wear *wear);

/* Allocates from the volume's memory. The cache gives back what it has borrowed, if need be. */
void *wear_allocate(struct wear *wear, size_t size);
void wear_free(struct wear *wear, void *block, size_t size);

const struct wear_layout *wear_layout(const struct wear *wear);
void wear_get_report(const struct wear *wear, struct wear_report *report);
void wear_get_health(const struct wear *wear, struct wear_health *health);
void wear_count_user_bytes(struct wear *wear, uint32_t bytes);

/* 0, or the error that has ended all writing. */
int wear_failure(const struct wear *wear);

/* Writing */

/*
 * What a frame is for. That matters only while a page is close to the rewrite limit, because
 * wear_upkeep() was not called or could not renew it. The frames that would age it further are
 * then refused, as far as the volume can do without them.
 */
enum wear_purpose {
	WEAR_OPTIONAL, /* is refused then */
	WEAR_CLEANING, /* is refused unless renewal needs the room; call wear_upkeep() then */
	WEAR_PROMISED, /* is never refused: it deletes or repairs, or was admitted earlier */
};

bool wear_admits(const struct wear *wear, enum wear_purpose purpose);

/*
 * Appends one frame, a varint length of at least 1 and that many bytes, in any number of
 * pieces. Readers must skip the layer's own frames, which begin 40h or 41h. A frame that is
 * not admitted gives -ENOSPC, which writes nothing and ends nothing. After -EAGAIN the frame is
 * void, as if it had been abandoned, and must be begun again.
 */
int wear_begin_frame(struct wear *wear, enum wear_purpose purpose, uint32_t size,
		     uint32_t *address);
int wear_put(struct wear *wear, const uint8_t *bytes, uint32_t size);
void wear_abandon_frame(struct wear *wear);

/*
 * One address that later mounts get back, until its slot is released; or WEAR_NO_ADDRESS. It holds
 * from the next commit. With `at_once` that is now, with a checkpoint, which makes mounts shorter.
 */
int wear_set_bookmark(struct wear *wear, uint32_t address, bool at_once);
uint32_t wear_bookmark(const struct wear *wear);

int wear_commit(struct wear *wear);

/*
 * Asks for a commit at the next page where that needs no padding. Returns false if that will
 * have to wait, because the head has entered the segments that are set aside.
 */
bool wear_commit_soon(struct wear *wear);

/* A young mount erases page by page. This makes it go over to blocks, which is quicker. */
void wear_expect_long_write(struct wear *wear);

/* Whether a cut could still take back something that a reader can see. */
bool wear_is_dirty(const struct wear *wear);

/* What this mount has done so far. The counts wrap. */
struct wear_activity {
	bool has_written;
	bool may_be_short;  /* it has written so little that the power may well go soon */
	bool expects_cut;   /* the same, and the last mount lost work to a cut */
	uint32_t effort_us; /* the typical time of its erases and programs */
	uint32_t head_slot, head_bytes; /* how much of the head has been filled */
	uint32_t pages_read, pages_written;
};

void wear_get_activity(const struct wear *wear, struct wear_activity *activity);

/* Bytes that can be appended: in all, and before the next page begins. */
uint32_t wear_room(const struct wear *wear);
uint32_t wear_page_room(const struct wear *wear);

/* Usable bytes in all segments that are not retired. */
uint32_t wear_size(const struct wear *wear);

/* Reading */

struct wear_page {
	const uint8_t *bytes; /* page_bytes of them; valid until the next call */
	uint32_t start;	      /* where the stream begins; page_bytes in the layer's own pages */
	uint32_t end;	      /* how far the page has been filled */
	uint32_t carry;	      /* how many bytes from `start` belong to an earlier frame */
	uint32_t head;	      /* as in page.h */
};

/* Returns 0, -EUCLEAN if the page is lost, or -ENODATA past the end of the log. */
int wear_get_page(struct wear *wear, uint32_t slot, uint32_t index, struct wear_page *page);

/* Reads `size` bytes, `skip` bytes into the frame at `address`. -EUCLEAN if a page is lost. */
int wear_read(struct wear *wear, uint32_t address, uint32_t skip, uint8_t *data, uint32_t size);

/* The chip page where a slot begins, for messages. */
uint32_t wear_first_page(const struct wear *wear, uint32_t slot);

/* Reads a page afresh. Returns 1 if it has a flipped bit that no cut explains, else 0. */
int wear_has_flipped_bit(struct wear *wear, uint32_t slot, uint32_t index);

/* Slots */

struct wear_slot {
	bool used;
	bool movable;	   /* worth considering for cleaning: not the head, and not pinned */
	bool holds_counts; /* releasing it takes a checkpoint */
	bool distrusted;   /* is to come up as a WEAR_MOVE */
	uint32_t sequence; /* names its contents across mounts */
	uint32_t age;	   /* segments opened since this one */
	uint32_t before;   /* the slot that the stream comes from, or WEAR_NONE */
	uint32_t after;
};

void wear_get_slot(const struct wear *wear, uint32_t slot, struct wear_slot *info);

/* The used slot that was written next after `slot`; the first for WEAR_NONE. */
uint32_t wear_next_slot(const struct wear *wear, uint32_t slot);

/* The used slot that has this sequence number, or WEAR_NONE. */
uint32_t wear_find_slot(const struct wear *wear, uint32_t sequence);

/* Says that nothing in `slot` is needed. It is not erased before the next commit. */
int wear_release(struct wear *wear, uint32_t slot);

/* Gives up a page of the head, which must be full to be cleaned. Returns 1, or 0 if it cannot. */
int wear_pad_head(struct wear *wear);

/* Asks for `slot` to come up as a WEAR_MOVE. */
void wear_distrust(struct wear *wear, uint32_t slot, bool lost_page);

/* Upkeep. Call these between frames, with room for a segment and `own_bytes`. */

enum wear_pace {
	WEAR_URGENT, /* only what cannot wait for the next write */
	WEAR_BUSY,
	WEAR_IDLE, /* looks further ahead */
};

enum wear_chore {
	WEAR_NO_CHORE = 0,
	WEAR_WORKED = 1, /* the layer took a short step of its own */
	WEAR_MOVE,	 /* the slot is not safe: empty and release it, or wear_renew() it */
	WEAR_RENEW,	 /* it is coming due: likewise */
};

/*
 * Takes one short step of renewing, recording or levelling, or names a slot that the caller must
 * decide about. Returns a chore, or an error. Call it until it returns WEAR_NO_CHORE.
 */
int wear_upkeep(struct wear *wear, enum wear_pace pace, uint32_t *slot);

/*
 * Begins to renew a slot as it is; wear_upkeep() does the rest, and addresses stay valid.
 * Returns 1 if the slot has lost a page, or if there is no free segment for it.
 */
int wear_renew(struct wear *wear, uint32_t slot);

/*
 * Erases free space before the head needs it. Returns 1 if it found something to do. It only
 * begins a segment, which wear_upkeep() finishes when idle. With `whole_sector` it erases the
 * next sector at once, which takes long but saves time in a long write.
 */
int wear_erase_ahead(struct wear *wear, bool whole_sector);

/* Tries the retired segments, and returns how many it took back. */
int wear_retest(struct wear *wear);

#endif
