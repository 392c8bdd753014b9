/*
 * Inside the filesystem. The index holds every node and extent, each with the
 * address of the frame that states it. Replay and live changes build it by the
 * same means: both hand frames to apply_frame().
 *
 * Everything in the index has a charge, the most that the cleaner could need to
 * write it again. The sum of the charges is the space in use.
 */
#ifndef DFFS_FS_STATE_H
#define DFFS_FS_STATE_H

#include "fs/record.h"
#include "fs/tree.h"

#define NO_ADDRESS UINT32_MAX

/* Volume flags, in wear_identity.compatible */
#define VOLUME_COMPRESS 1U

/* Plain extents are kept short: one that reaches into the next segment is moved with either. */
#define PLAIN_SIZE (FS_EXTENT_SIZE / 2)

/* What the record of a group grows by, at most, while any of its ids is alive. */
#define ALIVE_CHARGE 10

#define STOCK_SIZE 6U

/*
 * Every byte below an inode's size is in exactly one extent, holes too. So stale
 * data is always hidden by something newer, and a gap can only mean damage.
 */
struct extent {
	struct tree tree;
	uint32_t offset, length;
	uint32_t address;
	/* Where its data starts: in the frame, or in what that inflates to. If lost, the page. */
	uint16_t skip;
	unsigned stored : 13; /* the size of a deflated payload */
	unsigned kind : 2;    /* its record type, less RECORD_HOLE */
	/* Deflated: part of it has been cut away. Lost: the log does not say so yet. */
	unsigned altered : 1;
};

/* An inode with its first name, or a further name for one. */
struct node {
	struct tree by_id, by_name, by_position;
	uint16_t charge;
	uint8_t name_size;
	bool listed : 1;					   /* is in its directory */
	bool unlinked : 1;					   /* is deleted, but held */
	bool guessed : 1, misplaced : 1, reached : 1, on_path : 1; /* for mend.c */
	uint8_t *name;
	struct tree *extents;
	uint32_t id;
	uint32_t parent;
	uint32_t target; /* in a link, the inode */
	uint32_t address;
	uint32_t touch_address; /* a later frame that holds its times, or NO_ADDRESS */
	/* The mode is 0 in a link, and until replay finds the inode. */
	struct attributes attributes;
	uint32_t links; /* names, and subdirectories */
	uint32_t holds;
	uint32_t stored; /* the charge of its extents */
};

struct bucket {
	struct tree *by_id, *by_name;
};

/* The charges of the frames that begin in a slot. The last may reach into the next slot. */
struct usage {
	uint32_t live;
	uint32_t tail_address;
	uint32_t tail_live;
};

/* Bytes that have been accepted, and wait for more of their extent. */
struct pending {
	struct node *node; /* or NULL */
	uint32_t offset, length;
	uint32_t split; /* a length at which plain data may be cut in two, or 0 */
	uint32_t growth;
	uint8_t *data; /* FS_EXTENT_SIZE bytes */
	struct fs_time time;
	struct fs_time split_time; /* of the write that the split lies in */
};

enum change_kind {
	CHANGE_ORDINARY, /* refused if there is no space or memory for it */
	CHANGE_PROMISED, /* frees space, or has had its space and memory set aside */
	CHANGE_MOVE,	 /* says again what the log says already */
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

/* As in struct wear, flags come first and then whatever is used most. */
struct fs {
	bool replaying;
	bool pruning; /* replay is looking ahead: see replay.c */
	bool read_only;
	bool untouchable; /* has been read-only from the start, so has nothing to finish */
	bool damaged;	  /* something is known to be lost */
	bool doubtful;	  /* and it may have been a newer version of anything */
	bool cramped;	  /* the cleaner could not make its usual room */
	struct change change;
	struct wear *wear;
	const struct wear_layout *layout;

	struct usage *usage; /* by slot */
	uint32_t used;
	uint64_t *alive;	 /* by group */
	uint32_t *alive_address; /* by group */
	uint32_t id_limit;
	uint32_t first_free_group;
	uint8_t *buffer; /* FS_EXTENT_SIZE bytes */
	struct pending pending;

	struct bucket *buckets;
	uint32_t bucket_count;
	struct tree *by_position;
	uint32_t highest_id; /* that any node has had */
	uint32_t node_count;

	struct {
		void *block;
		size_t size;
	} stock[STOCK_SIZE];
	uint32_t stocked;

	uint8_t *deflated, *inflated; /* only with a codec */
	uint32_t inflated_address, inflated_size;

	struct fs_config config;
	size_t allocated;
	uint32_t findings;
	uint64_t data_bytes, metadata_bytes, moved_bytes;
	struct record draft; /* of data; kept here because the stack is deepest when it is logged */
	uint8_t frame[FRAME_HEAD_MAX]; /* of the change */
	uint8_t scanned[FRAME_HEAD_MAX];
};

static inline uint64_t id_bit(uint32_t id)
{
	return (uint64_t)1 << id % IDS_PER_GROUP;
}

static inline uint32_t node_type(const struct node *node)
{
	return node->attributes.mode & FS_TYPE_MASK;
}

static inline enum record_type extent_type(const struct extent *extent)
{
	return (enum record_type)(RECORD_HOLE + extent->kind);
}

static inline uint32_t extent_end(const struct extent *extent)
{
	return extent->offset + extent->length;
}

static inline bool extent_is_unrecorded_loss(const struct extent *extent)
{
	return extent_type(extent) == RECORD_LOST && extent->altered;
}

static inline uint32_t slot_at(const struct fs *fs, uint32_t address)
{
	return address / fs->layout->segment_bytes;
}

/* stock.c: memory set aside before a change is logged, so that applying it cannot fail */
int stock_add(struct fs *fs, size_t size);
void stock_clear(struct fs *fs);
void *stock_take(struct fs *fs, size_t size);
void stock_release(struct fs *fs, void *block, size_t size);

/* space.c */
void space_place(struct fs *fs, uint32_t address, int32_t charge);
void space_charge(struct fs *fs, uint32_t address, int32_t charge);
void space_set_alive(struct fs *fs, uint32_t group, uint64_t alive, uint32_t address);
uint32_t space_least_reserve(const struct fs *fs);
uint32_t space_reclaimable(const struct fs *fs);
uint32_t space_capacity(const struct fs *fs);
bool space_admits(const struct fs *fs, int32_t growth);

/* node.c */
struct node *node_from(struct fs *fs, uint32_t id);
struct node *node_find(struct fs *fs, uint32_t id);
struct node *node_inode(struct fs *fs, uint32_t ino);
struct node *node_obtain(struct fs *fs, uint32_t id);
struct node *node_resolve(struct fs *fs, struct node *entry);
struct node *node_named(struct fs *fs, uint32_t parent, const uint8_t *name, size_t size);
struct node *node_child_from(struct fs *fs, uint32_t parent, uint32_t id);
uint32_t node_free_id(struct fs *fs);
void node_list(struct fs *fs, struct node *node);
void node_unlist(struct fs *fs, struct node *node);
void node_set_home(struct fs *fs, struct node *node, uint32_t address, uint32_t charge);
void node_touch(struct fs *fs, struct node *node, const struct fs_time *now, uint32_t address);
void node_describe(const struct node *node, struct record *record);
void node_destroy(struct fs *fs, struct node *node);

/* extent.c */
struct extent *extent_from(struct node *node, uint32_t offset);
struct extent extent_of(const struct record *record, uint32_t address);
uint32_t extent_charge(const struct fs *fs, uint32_t id, const struct extent *extent);
int32_t extent_growth(const struct fs *fs, struct node *node, const struct extent *extent);
void extent_drop(struct fs *fs, struct node *node, uint32_t from, uint32_t to);
void extent_trim(struct fs *fs, struct node *node, const struct attributes *attributes);
int extent_put(struct fs *fs, struct node *node, const struct extent *extent);
int extent_lose(struct fs *fs, struct node *node, uint32_t from, uint32_t to, uint32_t page);

/* content.c */
int content_read_payload(struct fs *fs, const struct extent *extent, uint8_t *payload);
int content_read(struct fs *fs, struct node *node, uint32_t offset, uint8_t *data, uint32_t size);
void content_deflate(struct fs *fs, struct record *record, const uint8_t **payload);

/* apply.c */
int apply_record(struct fs *fs, const struct record *record, const struct fs_time *now,
		 uint32_t address);
int apply_frame(struct fs *fs, struct frame *frame, uint32_t address);

/* change.c */
struct fs_time change_clock(const struct fs *fs);
int change_refusal(const struct fs *fs);
void change_open(struct fs *fs, enum change_kind kind, const struct fs_time *now);
void change_add(struct fs *fs, const struct record *record);
void change_add_range(struct fs *fs, enum record_type type, uint32_t id, uint32_t offset,
		      uint32_t length);
int change_end(struct fs *fs, const uint8_t *payload, uint32_t payload_size);

/* pending.c */
int pending_flush(struct fs *fs, bool syncing);
int pending_begin_change(struct fs *fs, uint32_t payload_size);

/* xattr.c */
int xattr_load(struct fs *fs, struct node *node, uint8_t *list);
int xattr_append(struct fs *fs, uint32_t size, const struct fs_xattr *xattr);

/* scan.c */
enum { SCAN_END, SCAN_FRAME, SCAN_LOST_PAGE, SCAN_SPARE_PAGE };

struct scan {
	uint32_t slot;
	uint32_t at; /* in the slot; past its end if a frame reached into the next */
	/* What was found: a page, or a frame whose first `known` bytes are in fs->scanned. */
	uint32_t page;
	uint32_t address, size, known;
	uint32_t lost_from, lost_to; /* the part of the frame that lies in lost pages */
};

int scan_next(struct fs *fs, struct scan *scan);

/* replay.c and mend.c */
void mend_report(struct fs *fs, const struct fs_finding *finding);
int replay_log(struct fs *fs);
int mend_index(struct fs *fs);
void mend_report_loss(struct fs *fs, const struct node *node, const struct extent *lost);

/* move.c */
int move_node(struct fs *fs, struct node *node);
int move_group(struct fs *fs, uint32_t group);
int move_extent(struct fs *fs, struct node *node, struct extent *extent);
uint32_t move_cost(const struct fs *fs, uint32_t slot);
int move_slot(struct fs *fs, uint32_t slot, uint32_t floor);

/* cleaner.c */
int cleaner_make_room(struct fs *fs, uint32_t size);
int cleaner_release_dead(struct fs *fs);

/* mount.c */
int mount_open(const struct fs_config *config, struct fs **opened);

#endif
