/*
 * Inside the filesystem. Replay and live changes build the index by the same means:
 * both hand records to apply_record().
 */
#ifndef DFFS_FS_STATE_H
#define DFFS_FS_STATE_H

#include "fs/index/index.h"
#include "fs/scan.h"

/* Volume flags, in wear_identity.compatible */
#define VOLUME_COMPRESS 1U

/* Plain extents are kept short: one that reaches into the next segment is moved with either. */
#define PLAIN_SIZE (FS_EXTENT_SIZE / 2)

/* Bytes that have been accepted, and wait for more of their extent. */
struct pending {
	struct node *node; /* or NULL */
	uint32_t offset, length;
	uint32_t split; /* a length at which plain data may be cut in two, or 0 */
	uint32_t growth;
	uint32_t room;	 /* PLAIN_SIZE, or FS_EXTENT_SIZE for a volume that can deflate */
	uint32_t streak; /* bytes that have been logged since the last sync */
	uint8_t *data;	 /* replay reads frames into it */
	struct fs_time time;
	struct fs_time split_time; /* of the write that the split lies in */
};

enum change_kind {
	CHANGE_ORDINARY = WEAR_OPTIONAL, /* refused if there is no space or memory for it */
	CHANGE_PROMISED = WEAR_PROMISED, /* frees space, or has had its space set aside */
	CHANGE_MOVE = WEAR_CLEANING,	 /* says again what the log says already */
};

/* The frame that is being put together. */
struct change {
	enum change_kind kind;
	bool timed;
	uint8_t *at;
	int32_t growth;
	int error;
	struct fs_time now;
};

/* A payload: in memory, or else a range of a node, or else a range of the frame at `address`. */
struct payload {
	const uint8_t *bytes;
	struct node *node;
	uint32_t address;
	uint32_t offset, size;
};

/* Segments that were written one after another, and are to be cleaned so. */
struct stretch {
	uint32_t slot;
	uint32_t length;
	uint32_t score;
	uint32_t gain; /* bytes for each slot */
};

struct cleaner {
	bool cramped;	  /* it could not make its usual room */
	bool chore_waits; /* perhaps for room */
	bool stepped;	  /* its last optional step took some time */
	struct stretch stretch;
	uint32_t batch;	    /* bytes moved since it last rested */
	uint32_t overhead;  /* room that a whole lap has failed to bring back */
	uint32_t rested_at; /* the pages that had been written at its last optional step */
	uint32_t tidy_to; /* while a file is tidied, the offset up to which any pieces are joined */
};

/* The index as it is stored in the log. */
struct snapshot {
	uint32_t first, last; /* the sequence numbers of its slots; 0 if there is none */
	uint32_t pages;	      /* that the last one took */
	uint32_t replayed;    /* pages that the mount read after it */
	uint32_t written_at;  /* the pages that this mount had written when it was made */
};

struct fs {
	bool read_only;
	bool untouchable;    /* has been read-only from the start, so has nothing to finish */
	bool on_trial;	     /* the index comes from a snapshot, and any damage rules that out */
	bool repairing;	     /* the damage is not written down yet */
	uint32_t last_group; /* of the ids that the log mentions */
	uint32_t digest;
	int failure; /* a change was logged, but could not be applied */
	struct wear *wear;
	const struct wear_layout *layout;
	struct index *index;
	struct change change;
	struct pending pending;
	struct cleaner cleaner;
	struct snapshot snapshot;

	uint8_t *buffer;	      /* an extent; only to deflate, or on a host */
	uint8_t *deflated, *inflated; /* only with a codec */
	uint32_t inflated_address, inflated_size;

	struct fs_config config;
	size_t allocated;
	uint32_t findings;
	uint64_t data_bytes, metadata_bytes, moved_bytes;
	struct record draft; /* kept here because the stack is deepest when a record is logged */
	uint8_t frame[WEAR_WRITES ? FRAME_HEAD_MAX : 2 * WEAR_MAX_SEGMENTS]; /* of the change */
};

static inline bool fs_is_frozen(const struct fs *fs)
{
	return !WEAR_WRITES || fs->read_only || fs->index->damaged;
}

/* The files below call only those that come before them. */

/* content.c: the bytes behind pieces */
int content_read_frame(struct fs *fs, uint32_t address, uint32_t skip, uint8_t *data,
		       uint32_t size);
int content_find_payload(struct fs *fs, const struct piece *piece, struct payload *payload);
int content_read(struct fs *fs, struct node *node, uint32_t offset, uint8_t *data, uint32_t size);
void content_deflate(struct fs *fs, struct record *record, const uint8_t **payload);

/* change.c: logging a frame and applying it */
struct fs_time change_clock(const struct fs *fs);
int change_failure(const struct fs *fs);
int change_refusal(const struct fs *fs);
bool change_is_admitted(const struct fs *fs, int32_t growth);
void change_open(struct fs *fs, enum change_kind kind, const struct fs_time *now);
void change_add(struct fs *fs, const struct record *record);
void change_add_range(struct fs *fs, enum record_type type, uint32_t id, uint32_t offset,
		      uint32_t length);
bool change_describe(struct fs *fs, const struct node *node, struct record *record);
int change_log(struct fs *fs, const struct payload *payload, uint32_t *address);
int change_end_with(struct fs *fs, const struct payload *payload);
int change_end(struct fs *fs, const uint8_t *bytes, uint32_t size);

/* move.c: stating things afresh at the head */
int move_node(struct fs *fs, struct node *node);
int move_group(struct fs *fs, uint32_t group);
int move_piece(struct fs *fs, struct node *node, const struct piece *piece);

/* tidy.c: joining what is scattered */
int tidy_clutter(struct fs *fs, uint32_t floor);

/* vacate.c: emptying a slot */
uint32_t vacate_effort(const struct fs *fs);
int vacate_slot(struct fs *fs, uint32_t slot, uint32_t floor, const uint32_t *deadline);

/* victim.c: choosing what to clean */
void victim_get_slot(const struct fs *fs, uint32_t slot, struct wear_slot *info);
uint32_t victim_margin(const struct fs *fs, const struct wear_slot *info);
struct stretch victim_choose(const struct fs *fs);

/* cleaner.c */
int cleaner_release_dead(struct fs *fs);
int cleaner_make_room(struct fs *fs, uint32_t size);
int cleaner_make_least_room(struct fs *fs, uint32_t size);
int cleaner_evacuate(struct fs *fs);
int cleaner_idle(struct fs *fs);

/* snapshot_write.c */
enum snapshot_occasion { SNAPSHOT_WORKING, SNAPSHOT_SYNCED, SNAPSHOT_IDLE, SNAPSHOT_STOPPING };
int snapshot_consider(struct fs *fs, enum snapshot_occasion occasion);
int snapshot_consider_at_rest(struct fs *fs, enum snapshot_occasion occasion);

/* pending.c */
int pending_flush(struct fs *fs, bool syncing);
int pending_begin_change(struct fs *fs, uint32_t payload_size);

/* xattr.c */
int xattr_load(struct fs *fs, struct node *node, uint8_t *list);
int xattr_append(struct fs *fs, uint32_t size, const struct fs_xattr *xattr);

/* count.c: the charges after a replay */
int count_index(struct fs *fs);

/* mend.c: making a tree of what replay found */
void mend_report(struct fs *fs, const struct fs_finding *finding);
void mend_report_loss(struct fs *fs, const struct node *node, const struct piece *lost);
int mend_each_node(struct fs *fs, int (*visit)(struct fs *, struct node *));
int mend_index(struct fs *fs);

/* snapshot_load.c */
int snapshot_load(struct fs *fs, struct scan *scan);

/* replay.c */
int replay_from_snapshot(struct fs *fs);
int replay_everything(struct fs *fs);

/* mount.c */
int mount_open(const struct fs_config *config, bool thorough, struct fs **opened);

#endif
