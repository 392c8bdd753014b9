/*
 * The head of the log: filling pages, committing them, and the layer's own records.
 * Its files call downwards in this order: stop, note, checkpoint, head, resume, tally, fill, run.
 */
#ifndef DFFS_WEAR_LOG_WRITER_H
#define DFFS_WEAR_LOG_WRITER_H

#include "wear/cache.h"
#include "wear/recovery.h"

/*
 * A header pays for erasing and programming each page once. A page that is erased singly may be
 * one that an earlier mount had reached, so it is charged for both again.
 */
#define SINGLE_PAGE_CHARGE 2U

/* A stop mark is an own page after the last commit, whose bytes begin with this. */
#define STOP_MAGIC 0x706f7473U

/*
 * The life of a mount. If the last commit is a torn page that later goes bad, the segments that
 * it released are needed again. So no free segment is touched in the first two states (W4).
 *
 *	DOUBTFUL --first write--> COPIED  --commit--.
 *	PROVEN   --first write--> RESUMED --commit--+--> COMMITTED
 */
enum phase {
	PHASE_DOUBTFUL, /* nothing written; the last commit may be a torn page that reads well */
	PHASE_PROVEN,	/* nothing written; the last commit is known to be whole */
	PHASE_COPIED,
	PHASE_RESUMED,
	PHASE_COMMITTED,
};

struct writer {
	const struct geometry *geometry;
	struct medium *medium;
	struct table *table;
	struct cache *cache;
	uint8_t phase;
	bool read_only;
	bool first_may_commit; /* the head's first page may; see run_take_segment() */
	bool dirty;	       /* something has been appended since the last commit */
	bool commit_soon;      /* at the next page where that needs no padding */
	bool bookmark_due;     /* the head does not have it yet */
	bool next_is_free;     /* the next segment stays free even if the last commit is torn */
	bool job_was_tallied;  /* one of the tallies that a mount would find has a job */
	bool may_level;	       /* levelling gets one turn for each segment that the head fills */

	uint32_t singles; /* pages that are still to be erased one by one, as they are programmed */
	uint32_t erased_until;	/* an index in the head */
	uint32_t run_start;	/* the index of the first page in `run` */
	uint32_t index;		/* of the page being filled */
	uint32_t end;		/* of the page after the last commit */
	uint32_t released_at;	/* of the page that has the last release in this segment */
	uint32_t fill;		/* bytes in the page being filled */
	uint32_t carry;		/* how many of them continue a frame from the page before */
	uint32_t last_head;	/* of the page before the one being filled */
	uint32_t frame_left;	/* bytes still to come of the frame being appended */
	uint32_t frame_fill;	/* where its part of this page begins */
	uint32_t page_failures; /* each has moved the head, or what comes after that page */
	uint8_t *run;		/* pages not yet programmed */
	uint32_t run_pages;
	uint32_t pages_written;

	uint32_t previous_sequence; /* of the segment before the head */
	uint32_t bookmark_sequence, bookmark_offset;
	uint32_t begun_pages; /* the log ends with so many pages of a checkpoint that was cut */
	uint32_t tallies;     /* written while this segment has been the head */
	uint32_t tally_page;  /* of the last that this mount wrote, or 0 */

	/*
	 * What the last stop left beyond the end of the log, for the first write to deal with. Each
	 * gap is a page that it erases together with the one after it, or else WEAR_NONE.
	 */
	uint32_t gap;	    /* in the head */
	uint32_t spill_gap; /* in a segment that the head was moving to */
	struct recovery_plan plan;
};

static inline bool writer_has_written(const struct writer *writer)
{
	return writer->phase >= PHASE_COPIED;
}

static inline bool writer_is_sure(const struct writer *writer)
{
	return writer->phase != PHASE_DOUBTFUL && writer->phase != PHASE_COPIED;
}

/* Until it has written this many pages, a mount may well be one that ends soon. */
#define LONG_MOUNT_PAGES 96U

static inline bool writer_may_be_short(const struct writer *writer)
{
	return writer->pages_written < LONG_MOUNT_PAGES;
}

/* Whether the last mount was too short to finish what it began, and this one may be too. */
static inline bool writer_expects_cut(const struct writer *writer)
{
	return writer->singles && stop_lost_work(writer->plan.stop);
}

/* A mount that has erased and programmed for this long has outlived the shortest boots. */
#define SHORT_BOOT_US 100000U

static inline bool writer_expects_cut_soon(const struct writer *writer)
{
	return writer_expects_cut(writer) && writer->medium->effort_us < SHORT_BOOT_US;
}

static inline bool writer_is_in_boot_loop(const struct writer *writer)
{
	return writer->plan.stalls >= BOOT_LOOP_STALLS && writer->singles;
}

/* run.c: putting sealed pages on the flash */
int run_take_segment(struct writer *writer);
void run_encode_header(const struct writer *writer, uint32_t segment, uint8_t *page);
int run_program(struct writer *writer);

/* fill.c: the page being filled */
uint8_t *fill_bytes(const struct writer *writer);
void fill_add_bookmark(struct writer *writer);
int fill_seal(struct writer *writer, uint32_t head);
int fill_pad(struct writer *writer, bool commit);
int fill_open_segment(struct writer *writer);

/* tally.c: recording counts without touching the log */
uint32_t tally_find_place(const struct writer *writer); /* the first of two pages, or WEAR_NONE */
int tally_write(struct writer *writer);			/* returns 1 if there is no place */
int tally_load(struct writer *writer, struct tail *tail);

/* resume.c: what comes before a mount's first write. Later calls do nothing. */
int resume_writing(struct writer *writer);

/* head.c: appending and committing */
int head_fit(struct writer *writer, uint32_t size);
int head_begin_frame(struct writer *writer, uint32_t size, uint32_t *address);
int head_put(struct writer *writer, const uint8_t *bytes, uint32_t size);
void head_abandon_frame(struct writer *writer);
int head_commit(struct writer *writer);
int head_commit_anyway(struct writer *writer); /* even if nothing has been appended */
int head_settle(struct writer *writer);
int head_reserve(struct writer *writer, uint32_t pages);
int head_own_page(struct writer *writer, bool commit);
int head_pad(struct writer *writer);
uint32_t head_page_room(const struct writer *writer);
uint32_t head_room(const struct writer *writer);

/* checkpoint.c: the table in the log */
int checkpoint_write(struct writer *writer, uint32_t flags);
int checkpoint_load(struct writer *writer, uint32_t last_page);

/* note.c: the layer's frames in the stream */
int note_release(struct writer *writer, uint32_t segment);
int note_bookmark(struct writer *writer, uint32_t address);
bool note_read(struct writer *writer, const struct wear_page *page, bool releases, bool bookmark);

/* stop.c */
int stop_writing(struct writer *writer);

/* stream.c: reading */
int log_get_page(struct writer *writer, uint32_t slot, uint32_t index, struct wear_page *page);
int log_read(struct writer *writer, uint32_t address, uint32_t skip, uint8_t *data, uint32_t size);
int log_has_flipped_bit(struct writer *writer, uint32_t slot, uint32_t index);

/* Notes are frames of one record that the filesystem skips: length, tag, size, and fields. */
enum { NOTE_RELEASE = 0x40, NOTE_BOOKMARK = 0x41 };
#define NOTE_HEAD_SIZE 3U
#define RELEASE_SIZE 1U
#define BOOKMARK_SIZE 6U

#endif
