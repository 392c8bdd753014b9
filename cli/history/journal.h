/*
 * All that a volume's log still shows, in order and in memory: the segments in use, and those
 * that are free but not yet erased. Nothing in cli/history prints, except open.c.
 */
#ifndef DFFS_CLI_HISTORY_JOURNAL_H
#define DFFS_CLI_HISTORY_JOURNAL_H

#include "fs/record.h"

#define NO_ENTRY UINT32_MAX
#define POINT_SIZE 24

enum entry_kind {
	ENTRY_CHANGE,	/* a frame that a caller asked for */
	ENTRY_CREATION, /* such a frame that gives an id to a new file or link */
	ENTRY_MOVE,	/* a frame that says again what was already so */
	ENTRY_GAP,	/* part of the log is missing before this */
	ENTRY_MOUNT,
	ENTRY_UNMOUNT,
	ENTRY_CUT,
};

struct journal_entry {
	uint32_t sequence, offset; /* its point: a segment, and where in that it ends */
	uint32_t at, size;	   /* of a frame, in the journal's bytes */
	/*
	 * The first entry since the last gap. What was stated from there on is sure to hold until
	 * an entry says otherwise. Anything older may have been changed in the gap.
	 */
	uint32_t run;
	enum entry_kind kind;
	bool complete;	     /* every segment that was in use here is left, so gaps hide nothing */
	bool is_timed;	     /* it has a time record, though that may say 0 */
	struct fs_time time; /* of a change; 0 if it has none */
};

struct journal {
	struct journal_entry *entries;
	uint32_t count;
	uint8_t *bytes;
	uint32_t id_limit;
	struct wear_identity identity;
	bool damaged; /* a part of the log that is still in use is lost */
};

/* Returns 0, or an error as fs_mount(). Either way, journal_free() follows. */
int journal_read(struct journal *journal, const struct fs_config *config);
void journal_free(struct journal *journal);

/* Opens an entry for frame_next(). Returns false if it is no frame. */
bool journal_open(const struct journal *journal, uint32_t index, struct frame *frame);

/* The entry from which all are complete, or NO_ENTRY. */
uint32_t journal_complete_from(const struct journal *journal);

/* Writes "SEQUENCE.OFFSET", and returns `text`. */
const char *journal_point(const struct journal *journal, uint32_t index, char text[POINT_SIZE]);

static inline bool entry_is_change(const struct journal_entry *entry)
{
	return entry->kind <= ENTRY_CREATION;
}

static inline bool entry_has_time(const struct journal_entry *entry)
{
	return entry->time.seconds || entry->time.nanoseconds;
}

/* The first entry whose statements are sure to hold at this one. */
static inline uint32_t entry_sure_from(const struct journal_entry *entry)
{
	return entry->complete ? 0 : entry->run;
}

#endif
