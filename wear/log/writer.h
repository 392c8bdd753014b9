/* The head of the log: filling pages, committing them, and the layer's own records. */
#ifndef DFFS_WEAR_LOG_WRITER_H
#define DFFS_WEAR_LOG_WRITER_H

#include "wear/cache.h"

enum {
	CHECKPOINT_CLEAN = 1,	    /* written by an unmount */
	CHECKPOINT_REWRITING = 2,   /* the suspect is about to be rewritten */
	CHECKPOINT_HEAD_ERASED = 4, /* the rest of its own segment is erased */
};

struct writer {
	const struct geometry *geometry;
	struct medium *medium;
	struct table *table;
	struct cache *cache;
	bool read_only;
	bool named; /* the previous header named the head, so its first page may commit */
	bool dirty;
	bool commit_soon;
	bool mark_resumed;
	bool resumed;	       /* this mount has begun to write */
	bool committed;	       /* this mount has made a commit */
	bool blank;	       /* formatting an array that is known to be erased */
	bool level_due;	       /* levelling gets one turn for each segment that the head fills */
	uint32_t erased_until; /* an index in the head */
	uint32_t run_start;    /* the index of the first page in `run` */
	uint32_t index;	       /* of the page being filled */
	uint32_t released_at;  /* what that was at the last release in this segment */
	uint32_t fill;
	uint32_t carry;
	uint32_t last_head; /* of the page before that */
	uint8_t *run;	    /* pages not yet programmed */
	uint32_t run_pages;
	uint32_t previous, previous_sequence; /* the segment before the head */
	uint16_t torn[2];		      /* pages that may have been in flight, or WEAR_NONE */
};

/* run.c */
int run_program_pages(struct writer *writer, uint32_t first, uint32_t count, uint8_t *data);
int run_take_segment(struct writer *writer);
void run_encode_header(const struct writer *writer, uint8_t *page);
int run_program(struct writer *writer);

/* head.c */
uint8_t *head_bytes(const struct writer *writer);
int head_open(struct writer *writer);
int head_fit(struct writer *writer, uint32_t size);
int head_append(struct writer *writer, const uint8_t *head, uint32_t head_size, const uint8_t *body,
		uint32_t body_size, uint32_t *address);
int head_commit(struct writer *writer);
int head_commit_anyway(struct writer *writer);
int head_settle(struct writer *writer);
int head_reserve(struct writer *writer, uint32_t pages);
int head_own_page(struct writer *writer, bool commit);
int head_leave(struct writer *writer, uint32_t slot);
uint32_t head_page_room(const struct writer *writer);
uint32_t head_room(const struct writer *writer);

/* stream.c */
int log_get_page(struct writer *writer, uint32_t slot, uint32_t index, struct wear_page *page);
int log_read(struct writer *writer, uint32_t address, uint32_t skip, uint8_t *data, uint32_t size);
int log_has_flipped_bit(struct writer *writer, uint32_t slot, uint32_t index);

/* checkpoint.c */
int checkpoint_write(struct writer *writer, uint32_t flags);
int checkpoint_load(struct writer *writer, uint32_t last_page);

/* note.c */
int note_release(struct writer *writer, uint32_t slot);
int note_replay(struct writer *writer, uint32_t segment, uint32_t index);

#endif
