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
	uint8_t *start; /* of its length, once it is logged */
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
	bool is_dear;
	bool drops_snapshot; /* it gains something only if the snapshot is not written again */
};

/* How far the cleaner has got, so that its next step goes on from there. */
struct cleaner {
	struct stretch stretch;
	uint32_t batch;	     /* bytes moved since it last rested */
	uint32_t sequence;   /* of the slot that is being emptied */
	uint32_t id, offset; /* the first place in the index that may still be in it */
};

/* What upkeep remembers from one call to the next. Moments are counts of pages written. */
struct schedule {
	bool cramped;	  /* it could not make the least room, so nothing new is accepted */
	bool keeps_index; /* lists and the snapshot are written again when they are cleaned */
	bool is_cleaning; /* the room has fallen below the early level, and not yet risen past it */
	bool is_behind;	  /* and what there is to clean is dear */
	bool may_snapshot;   /* none has been tried since the last change */
	uint32_t most_room;  /* that there was when cleaning gave up, or 0 */
	uint32_t full_at;    /* the space that was then in use */
	uint32_t changed_at; /* the last change */
	uint32_t stepped_at; /* the end of the last call */
	uint32_t turn_pages; /* that users have written since the turn began */
	uint32_t turn_start; /* the effort then */
	uint32_t spans_from; /* the effort before which a busy volume lists no more spans */
	uint32_t small_id, small_offset; /* the last small write, if its surroundings are unseen */
};

enum occasion {
	OCCASION_REPAIR, /* only what is needed to write at all */
	OCCASION_WRITE,
	OCCASION_IDLE,
	OCCASION_STOP,
};

/* One call of upkeep, and what room_measure() has found for its next step. */
struct plan {
	enum occasion occasion;
	bool begins_turn; /* and so has time for what could wait */
	bool snapshot_is_due;
	uint32_t size;	/* of the frame that is to follow */
	uint32_t steps; /* that have been taken */
	uint32_t room;
	uint32_t wanted; /* the call does not return until there is this much room */
	uint32_t early;	 /* below this, it cleans while it has time */
	uint32_t snapshot_size;
	uint32_t deadline;     /* as vacate_effort() counts */
	uint32_t moved_before; /* fs->moved_bytes at the start of the call */
	struct wear_activity activity;
};

/* The index as it is stored in the log. */
struct snapshot {
	uint32_t first, last; /* the sequence numbers of its segments; 0 if there is none */
	uint32_t size;	      /* that the last attempt took, in bytes */
	uint32_t replayed;    /* pages that the mount read after it */
	uint32_t written_at;  /* the pages that this mount had written when it was made */
};

struct fs {
	bool read_only;
	bool never_writes;  /* has been read-only from the start, so has nothing to finish */
	bool thorough;	    /* damage is suspected, or is being looked for */
	bool from_snapshot; /* the index comes from a snapshot, and any damage rules that out */
	bool repairing;	    /* the damage is not written down yet */
	struct wear *wear;
	const struct wear_layout *layout;
	struct index *index;
	struct record *draft; /* not on the stack, which is deepest when a record is logged */
	struct snapshot snapshot;
	uint64_t moved_bytes;
	struct change change;
	int failure; /* a change was logged, but could not be applied */
	struct pending pending;
	struct cleaner cleaner;
	struct schedule schedule;
	struct plan plan; /* kept here because the stack is deepest under upkeep */
	/* Set while a purge runs, and called before a piece is moved as it is. See purge.c. */
	int (*trim)(struct fs *fs, struct node *node, const struct piece *piece);
	uint32_t trim_limit; /* on the space in use */
	uint32_t untrimmed;  /* extents that it had to leave as they were */

	uint8_t *buffer;	      /* an extent; only to deflate, or on a host */
	uint8_t *deflated, *inflated; /* only with a codec */
	uint32_t inflated_address, inflated_size;

	struct fs_config config;
	size_t allocated;
	uint32_t findings;
	uint32_t last_group; /* of the ids that the log mentions */
	uint32_t digest;
	uint64_t data_bytes, metadata_bytes;
	uint8_t frame[WEAR_WRITES ? FRAME_HEAD_MAX : FS_NAME_MAX]; /* of the change */
};

static inline bool fs_is_frozen(const struct fs *fs)
{
	return !WEAR_WRITES || fs->read_only || fs->index->damaged;
}

static inline bool fs_is_repairing(const struct fs *fs)
{
	return WEAR_REPAIRS && fs->repairing;
}

/* Short steps keep up with the writes only while cleaning moves at most four bytes to gain one. */
static inline bool fs_is_dear(uint32_t cost, uint32_t size)
{
	return cost > size / 5 * 4;
}

/* Whether a board's lists are over twice as long as those of files that were written at once. */
static inline bool fs_is_fragmented(const struct fs *fs)
{
	return index_is_for_board(fs->index) && fs->index->list_bytes > fs->index->used / 256;
}

/* A mount that expects a cut first shows that it lives long enough to write so many bytes. */
static inline bool fs_may_outlast(const struct fs *fs, uint32_t size)
{
	const struct plan *plan = &fs->plan;

	return !plan->activity.expects_cut || plan->occasion != OCCASION_WRITE ||
	       plan->activity.pages_written * fs->layout->page_bytes >= size;
}

static inline bool fs_snapshot_is_in(const struct fs *fs, const struct wear_slot *info)
{
	return fs->snapshot.first && info->sequence >= fs->snapshot.first &&
	       info->sequence <= fs->snapshot.last;
}

/* The files below call only those that come before them. */

/* content.c: the bytes behind pieces */
int content_read_frame(struct fs *fs, uint32_t address, uint32_t skip, uint8_t *data,
		       uint32_t size);
int content_find_payload(struct fs *fs, const struct piece *piece, struct payload *payload);
int content_read(struct fs *fs, struct node *node, uint32_t offset, uint8_t *data, uint32_t size);
void content_deflate(struct fs *fs, struct record *record, const uint8_t **payload);

/* change.c: logging a frame and applying it */
extern const struct payload change_no_payload;
struct fs_time change_clock(const struct fs *fs);
int change_failure(const struct fs *fs);
int change_refusal(const struct fs *fs);
bool change_is_admitted(const struct fs *fs, uint32_t taken, int32_t growth);
void change_open(struct fs *fs, enum change_kind kind, const struct fs_time *now);
void change_add(struct fs *fs, const struct record *record);
void change_add_range(struct fs *fs, enum record_type type, uint32_t id, uint32_t offset,
		      uint32_t length);
void change_draft_inode(struct fs *fs, uint32_t id, uint32_t mode, uint32_t uid, uint32_t gid);
bool change_describe(struct fs *fs, const struct node *node, struct record *record);
int change_end_with(struct fs *fs, const struct payload *payload);
int change_end(struct fs *fs, const uint8_t *bytes, uint32_t size);
uint8_t *change_open_rows(struct fs *fs, uint32_t tag, struct rows *rows);
int change_end_rows(struct fs *fs, const uint8_t *end, uint32_t floor, uint32_t *address);

/* count.c: adding up the charges afresh */
int count_index(struct fs *fs);
int count_if_needed(struct fs *fs);

/* move.c: stating things afresh at the head */
int move_node(struct fs *fs, struct node *node);
int move_group(struct fs *fs, uint32_t group);
int move_piece(struct fs *fs, struct node *node, const struct piece *piece);
int move_alone(struct fs *fs, struct node *node, const struct piece *piece, uint32_t growth);
int move_scattered(struct fs *fs, struct node *node, uint32_t offset);

/* fold.c: writing lists */
bool fold_is_due(const struct index *index);
bool fold_is_wanted(const struct fs *fs);
int fold_best(struct fs *fs, uint32_t floor);
int fold_all(struct fs *fs);
int fold_a_span(struct fs *fs);
int fold_move_list(struct fs *fs, struct node *node, const struct piece *list, uint32_t floor);

/* snapshot_save.c */
uint32_t snapshot_size(const struct fs *fs);
int snapshot_save(struct fs *fs);

/* vacate.c: emptying a slot */
uint32_t vacate_effort(const struct fs *fs);
bool vacate_is_late(const struct fs *fs, uint32_t deadline);
int vacate_slot(struct fs *fs, uint32_t slot, uint32_t floor, const uint32_t *deadline);

/* victim.c: choosing what to clean */
void victim_get_slot(const struct fs *fs, uint32_t slot, struct wear_slot *info);
uint32_t victim_margin(const struct fs *fs, const struct wear_slot *info);
bool victim_can_be_emptied(const struct fs *fs, uint32_t slot, struct wear_slot *info);
bool victim_is_dead(const struct fs *fs, uint32_t slot);
struct stretch victim_choose(const struct fs *fs);

/* cleaner.c: the steps of cleaning, and of renewing what the wear layer names */
int cleaner_release_dead(struct fs *fs);
int cleaner_clean(struct fs *fs, const uint32_t *deadline);
bool cleaner_extends_batch(struct fs *fs);
int cleaner_do_chore(struct fs *fs, enum wear_pace pace, bool has_room, const uint32_t *deadline);

/* room.c: the thresholds of upkeep */
uint32_t room_possible(const struct fs *fs);
uint32_t room_taken(const struct fs *fs);
void room_measure(struct fs *fs, struct plan *plan);

/* upkeep.c: deciding which step comes next */
void upkeep_end_turn(struct fs *fs);
int upkeep_run(struct fs *fs, enum occasion occasion, uint32_t size);
int upkeep_make_room(struct fs *fs, enum occasion occasion, uint32_t size);

/* pending.c */
int pending_flush(struct fs *fs, bool syncing);
int pending_begin_change(struct fs *fs, uint32_t payload_size);

/* inode.c */
int64_t inode_modified(const struct fs *fs, const struct node *node, const struct record *record);

/* xattr.c */
int xattr_load(struct fs *fs, struct node *node, uint8_t *list);
int xattr_append(struct fs *fs, uint32_t size, const struct fs_xattr *xattr);

/* reconcile.c: making a tree of what replay found */
void reconcile_report(struct fs *fs, enum fs_finding_kind kind, uint32_t page, uint32_t ino);
void reconcile_report_loss(struct fs *fs, const struct node *node, const struct piece *lost);
int reconcile_each_node(struct fs *fs, int (*visit)(struct fs *, struct node *));
int reconcile_index(struct fs *fs);

/* snapshot_load.c */
int snapshot_load(struct fs *fs, struct scan *scan);

/* replay.c */
int replay_from_snapshot(struct fs *fs);
int replay_everything(struct fs *fs);

/* mount.c */
int mount_open(const struct fs_config *config, bool read_only, bool thorough, struct fs **opened);

#endif
