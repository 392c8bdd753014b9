/*
 * Recovery as a decision table: from what the tail of the log shows, to how the last mount stopped
 * and what the first write must do about it. It does no I/O. mount/ gathers the evidence, and
 * log/resume.c carries out the plan. docs/design.md has the same rows with their reasons.
 *
 *	   commit   commit + 1                gap                  untouched
 *	--+--------+----------+--- ... ---+-----------+--- ... ---+--------------------+
 *	  | COMMIT | `after`  | readable  | `gap_kind`|           | of an earlier life |
 *	--+--------+----------+--- ... ---+-----------+--- ... ---+--------------------+
 */
#ifndef DFFS_WEAR_RECOVERY_H
#define DFFS_WEAR_RECOVERY_H

#include "wear/medium.h"

/* After so many mounts in a row have committed nothing, they are taken to be a boot loop. */
#define BOOT_LOOP_STALLS 3U

enum checkpoint_flag {
	CHECKPOINT_CLEAN = 1,	    /* by an unmount, and the rest of its block is erased */
	CHECKPOINT_REWRITING = 2,   /* only read: the suspect is about to be rewritten in one go */
	CHECKPOINT_HEAD_ERASED = 4, /* the rest of its own segment is erased */
	CHECKPOINT_STOPPED = 8,	    /* by an unmount, which vouches for no erase */
};

/* What the page after the last commit is. */
enum after_commit {
	AFTER_NOTHING, /* it is unreadable, or was programmed before the commit was verified */
	AFTER_COPY,    /* a later mount's copy of the commit */
	AFTER_PAGE,    /* the same mount verified the commit, and went on */
	AFTER_STOP_MARK,
};

/* What the newest tally says of the log. All zero if the head has none. */
struct tally_word {
	uint32_t end;	 /* the index after the last commit at the time */
	uint32_t sure;	 /* 1 if that commit was known to be whole */
	uint32_t stalls; /* mounts in a row before it that committed nothing */
};

/* Pages are given by their index in the head. Where there is no such page, by the head's size. */
struct tail {
	uint32_t commit;    /* the last, or WEAR_NONE */
	uint32_t gap;	    /* the first unreadable page after it */
	uint32_t untouched; /* the first page that is left from the segment's earlier life */
	uint32_t head;	    /* the commit's flags and carry; 0 if they are lost */
	uint32_t flags;	    /* if the commit ends a checkpoint, that checkpoint's */
	enum page_kind gap_kind;
	enum after_commit after;
	bool only_copy; /* the commit is unreadable, and has a copy */
	bool spilled;	/* a newer segment has a header, but no commit */
	struct tally_word tally;
};

/* A cut can leave a page that reads well now and fails later. Is the last commit such a page? */
enum proof {
	PROOF_ONLY_COPY, /* it has failed already: write it again from its copy */
	PROOF_NONE,	 /* it may be: copy it to the next page */
	PROOF_COMMIT,	 /* no */
	PROOF_COPY,	 /* it may be, but its copy is not: the log goes on after that */
};

/* From the worst to the best. */
enum stop {
	STOP_STALLED,	 /* it wrote a tally, and committed nothing after that */
	STOP_LOST_PAGES, /* it was cut with whole pages not yet committed */
	STOP_TORN_PAGE,	 /* it was cut in the first page after its commit */
	STOP_POWER_OFF,	 /* it left no sign of a cut, and none of an unmount */
	STOP_UNMOUNT,	 /* it ended with a checkpoint */
	STOP_MARKED,	 /* it ended with a stop mark */
	STOP_ERASED,	 /* it ended with a checkpoint that vouches for what it had erased ahead */
};

struct recovery_plan {
	enum proof proof;
	enum stop stop;
	uint32_t end;	       /* the index at which writing goes on */
	uint32_t erased_until; /* the head is trusted to be erased up to this index */
	uint32_t repeats;      /* pages from `end` on that are to be erased a second time */
	uint32_t singles;      /* pages to erase one at a time, before going over to blocks */
	uint32_t stalls;       /* mounts in a row that committed nothing, up to a boot loop's */
	bool wipes_gap;	       /* the gap and the page after it are erased before anything else */
};

static inline bool stop_lost_work(enum stop stop)
{
	return stop <= STOP_LOST_PAGES;
}

void recovery_decide(const struct geometry *geometry, const struct tail *tail,
		     struct recovery_plan *plan);

#endif
