/*
 * The index: every node, and for every byte of every file the frame that states it.
 *
 * A range of a file that one frame states is a piece. A chip can hold far more pieces than a
 * board has memory for, so one extent in memory may stand for many neighbouring pieces:
 *
 *	file     |-------------------|-----|------------------------|----------------|
 *	extents   a list              piece  the same list, cut       a span
 *	             |                  |        |                       |
 *	the log   a record that         |     (as on the left)        some segments, which
 *	          says where each    a frame                          have to be scanned
 *	          piece is
 *
 * Lists are the usual way, and finding a piece in one takes a few page reads. But making a list
 * means writing it. A mount only reads, so when its memory runs out it makes spans instead. They
 * are slow, and upkeep turns them into lists.
 *
 * A board's index also leaves names and attributes on the flash.
 *
 * Every node and piece has a charge, the most that the cleaner could need to write it again.
 * The sum of the charges is the space in use.
 */
#ifndef DFFS_FS_INDEX_INDEX_H
#define DFFS_FS_INDEX_INDEX_H

#include "fs/index/row.h"
#include "fs/index/tree.h"
#include "fs/scan.h"

/* The records that say which ids are alive are kept as the extents of this node, one a byte. */
#define GROUPS_ID 0U

/* The most that such a record takes, with and without an id that is alive. */
#define GROUP_CHARGE 15U
#define EMPTY_GROUP_CHARGE 5U

enum piece_kind {
	PIECE_HOLE,
	PIECE_LOST,
	PIECE_PLAIN,
	PIECE_DEFLATED,
	PIECE_CUT, /* a part of what a deflated payload holds */
	/* These two are folded: they stand for any number of the others. */
	PIECE_LIST,
	PIECE_SPAN,
};

/*
 * A range of a file, and where to find it. Every byte below an inode's size is in exactly one
 * piece, holes too. So stale data is always hidden by something newer, and a gap means damage.
 *
 *	kind      address                 skip                         stored
 *	hole      its frame                                            the charge, in a group
 *	lost      its frame               the page to blame, if new
 *	plain     its frame               where it begins in that
 *	deflated  its frame               where it begins, inflated    the payload's size
 *	list      its frame               sequence_bit() of its pieces its share of the size
 *	span      the newest sequence     how far back the oldest is
 *
 * A piece with NO_ADDRESS is one that the log does not state: a loss that no repair has written
 * down yet, or a piece of a snapshot whose segment has been cleaned since.
 */
struct piece {
	uint32_t offset, length;
	uint32_t address;
	uint16_t skip;
	unsigned stored : 13;
	unsigned kind : 3;
};

#define STORED_MAX 0x1fffU
#define SPAN_ENDLESS UINT16_MAX /* a span that reaches back to the start of the log */

/* What is left of a piece without its range. */
#define PIECE_PLACE_SIZE (sizeof(struct piece) - offsetof(struct piece, address))

/* A piece in the tree of its node. */
struct extent {
	struct tree tree;
	struct piece piece;
};

/* What a node's record says. A board's index has one only where the flash does not. */
struct detail {
	bool guessed; /* its record is lost, and reconcile.c has made this up */
	uint8_t name_size, name_room;
	uint32_t stored; /* about the charge of its extents; only on a host */
	struct attributes attributes;
#if FS_HOST
	struct tree by_name, by_position;
	struct node *node;
#endif
	uint8_t name[];
};

/* An inode with its first name, or a further name for one. It takes 48 bytes on a board. */
struct node {
	uint8_t type; /* the top four bits of the mode; 0 in a link, and until replay finds it */
	bool is_link : 1;
	bool listed : 1;   /* is in its directory */
	bool unlinked : 1; /* is deleted, but held */
	bool single : 1;   /* has one extent for all its bytes, which is kept in `place` */
	uint8_t marks : 4; /* for replay and reconcile.c */
	uint16_t xattr_size;
	uint16_t hash; /* of its name, so that a board seldom reads a wrong one */
#if FS_HOST
	uint16_t charge;
	uint32_t holds;
#define HOLDS_MAX UINT32_MAX
#else
	uint16_t charge : 9;
	uint16_t holds : 7;
#define HOLDS_MAX 0x7fU
#endif
	uint32_t id;
	uint32_t parent;
	uint32_t size;
	uint32_t address;
	uint32_t touch_address; /* a later frame that holds its times, or NO_ADDRESS */
	UNNAMED union {
		uint32_t links;	 /* names, and subdirectories */
		uint32_t target; /* of a link */
	};
	UNNAMED union {
		struct tree *extents;
		uint8_t place[PIECE_PLACE_SIZE];
	};
	struct node *next; /* in its bucket */
	struct detail *detail;
};

#define NODE_CHARGE_MAX 0x1ffU

enum {
	MARK_ALIVE = 1,	    /* some record has said that the id exists */
	MARK_MISPLACED = 2, /* is to go to lost+found */
	MARK_REACHED = 4,   /* following its parents has been found not to lead in a circle */
	MARK_ON_PATH = 8,   /* its parents are being followed */
	/* Only before reconcile.c: the frame with its times was cleaned after the snapshot was
	   made. */
	MARK_TIMES_GONE = MARK_ON_PATH,
};

#define BOARD_BUCKETS 32U

struct bucket {
	struct node *by_id;
#if FS_HOST
	struct tree *by_name;
#endif
};

/* The charges of the frames that begin in a slot, and of the one that reaches into the next. */
struct usage {
	uint32_t live, tail_live;
};

#define LIST_TAG 0x43U

/* What a list says before its rows. */
struct list_head {
	uint32_t id;
	uint32_t from, to;  /* the range of the file */
	uint32_t base;	    /* as in struct rows */
	uint32_t sequences; /* sequence_bit() of each piece's segment */
};

#define LIST_HEAD_FIELDS (sizeof(struct list_head) / sizeof(uint32_t))

/* Where the reading of a list has got to. */
struct list_reader {
	uint32_t address;  /* of its frame, or NO_ADDRESS */
	uint32_t at, size; /* in that frame */
	struct rows rows;
};

/* What was last found in a list or span: all the pieces of one node from `from` to `to`. */
struct window {
	const struct node *node; /* or NULL */
	uint32_t from, to;
	uint32_t count, room;
	bool lost; /* an unreadable page may hold more of them */
	struct piece *pieces;
	struct list_reader list;
};

/* A block of memory while it is set aside for a change. */
struct stocked {
	struct stocked *next;
	size_t size;
};

#define SPARE_EXTENTS 6U /* the most that one change can need */

struct index {
	bool for_board;
	bool can_inflate;
	bool replaying; /* records come in no sensible order, and folded pieces cannot be read */
	bool counted;	/* `usage`, `used` and `list_bytes` are exact, and kept so */
	bool has_cuts;	/* charges depend on whether there is a codec */
	bool has_spans; /* false only if it is certain that there are none */
	bool damaged;	/* something is known to be lost */
	bool may_be_outdated; /* what is lost may have been a newer version of anything */
	struct wear *wear;
	const struct wear_layout *layout;

	struct usage *usage; /* by slot */
	uint32_t used;
	uint32_t reserve;    /* the room with which the oldest segment, and so in time all, can be
				cleaned */
	uint32_t list_bytes; /* are in `usage`, but not in `used` */
	uint32_t unapplied;  /* a frame that is being logged, and is not in the index yet */

	struct bucket *buckets;
	uint32_t bucket_count;
#if FS_HOST
	struct tree *by_position;
#endif
	uint32_t id_limit;
	uint32_t highest_id, first_free_id;
	uint32_t node_count;
	uint32_t extent_count; /* in trees */
	uint32_t extent_room;  /* how many there were when a change ran out of memory, or 0 */

	struct tree *spares; /* extents, chained through their first child */
	uint32_t spare_count;
	struct stocked *stock;
	struct window window;

	struct node groups;

	/* For the index's own reading, which comes at the deepest point of the stack. */
	struct scan scan; /* is opened once, on `bytes` */
	struct record record;
	uint8_t bytes[RECORD_ROOM];
};

/* A firmware build has only a board's kind. */
static inline bool index_is_for_board(const struct index *index)
{
	return !FS_HOST || index->for_board;
}

static inline uint32_t index_buckets(const struct index *index)
{
	return FS_HOST ? index->bucket_count : BOARD_BUCKETS;
}

static inline uint32_t node_type(const struct node *node)
{
	return (uint32_t)node->type << 12;
}

static inline uint32_t piece_end(const struct piece *piece)
{
	return piece->offset + piece->length;
}

static inline bool piece_is_folded(const struct piece *piece)
{
	return piece->kind >= PIECE_LIST;
}

static inline bool piece_is_unlogged(const struct piece *piece)
{
	return piece->address == NO_ADDRESS;
}

static inline uint32_t slot_at(const struct index *index, uint32_t address)
{
	return frame_at(address) / index->layout->segment_bytes;
}

/* A list sums up the segments of its pieces in these bits, so that the cleaner can pass it by. */
static inline uint16_t sequence_bit(uint32_t sequence)
{
	return (uint16_t)(1U << sequence % 16);
}

static inline void index_release(struct index *index, void *block, size_t size)
{
	wear_free(index->wear, block, size);
}

/* The files below call only those that come before them. */

/* node.c: nodes by id */
struct node *node_find(const struct index *index, uint32_t id);
struct node *node_inode(const struct index *index, uint32_t ino);
struct node *node_resolve(const struct index *index, struct node *entry);
uint32_t node_end(const struct node *node);
struct node *node_from(struct index *index, uint32_t id);
uint32_t node_free_id(struct index *index);
void node_describe_group(const struct index *index, uint32_t group, uint32_t dead,
			 uint32_t also_dead, struct record *record);
void node_insert(struct index *index, struct node *node, uint32_t id);
void node_remove(struct index *index, struct node *node);

/* space.c: charges */
uint32_t space_charge_of(struct index *index, uint32_t id, const struct piece *piece);
void space_count_piece(struct index *index, struct node *node, const struct piece *piece, int sign);
void space_count_list(struct index *index, const struct piece *piece, int sign);
void space_count_node(struct index *index, const struct node *node, int sign);
void space_start_count(struct index *index);
uint32_t space_move_cost(const struct index *index, uint32_t slot);
bool space_is_pinned(const struct index *index, uint32_t slot);
uint32_t space_used(const struct index *index);
uint32_t space_for_lists(const struct index *index);
uint32_t space_reclaimable(const struct index *index);
uint32_t space_capacity(const struct index *index);

/* extent.c: the extents of a node. It counts lists; other charges are the caller's business. */
struct piece piece_of(const struct record *record, uint32_t address);
bool piece_part(const struct piece *piece, uint32_t from, uint32_t to, struct piece *part);
bool extent_from(struct node *node, uint32_t offset, struct piece *found);
void extent_drop(struct index *index, struct node *node, uint32_t from, uint32_t to);
void extent_put(struct index *index, struct node *node, const struct piece *piece);
void extent_trim(struct index *index, struct node *node, uint32_t size, uint32_t xattr_size);
void extent_add_spare(struct index *index, struct extent *extent);

/* window.c: the pieces that were last found in a list or span */
int index_lose_page(struct index *index);
void window_put(struct window *window, const struct piece *piece);
void window_take(struct window *window, const struct node *node, const struct piece *folded,
		 const struct piece *piece);
void window_empty(struct window *window, const struct piece *folded, uint32_t offset);
bool window_shows(const struct window *window, const struct node *node, uint32_t offset);
const struct piece *window_from(const struct window *window, uint32_t offset);

/* span.c: folding without writing, and scanning for what was folded */
struct piece span_of(const struct index *index, const struct piece *piece);
uint32_t span_oldest(const struct piece *span);
bool span_fold_some(struct index *index);
int span_scan_slot(struct index *index, const struct node *node, const struct piece *span,
		   uint32_t slot);
int span_scan(struct index *index, const struct node *node, const struct piece *span);

/* stock.c: memory set aside before a change is logged, so that applying it cannot fail */
int stock_spares(struct index *index);
int stock_add(struct index *index, size_t size);
void *stock_take(struct index *index, size_t size);
void stock_clear(struct index *index);

/* list.c: reading lists */
int list_read(struct index *index, const struct node *node, const struct piece *folded);
bool list_parse_head(struct reader *reader, struct list_head *head);

/* piece.c: a node's data, whatever has been folded */
int piece_find(struct index *index, struct node *node, uint32_t offset, struct piece *found);
int piece_growth(struct index *index, struct node *node, const struct piece *piece,
		 int32_t *growth);
int piece_put(struct index *index, struct node *node, const struct piece *piece);
void piece_charge_cut(struct index *index, struct node *node, uint32_t offset);
int piece_trim(struct index *index, struct node *node, uint32_t size, uint32_t xattr_size);
int piece_lose(struct index *index, struct node *node, uint32_t from, uint32_t to, uint32_t page);

/* detail.c: a node's name and attributes */
size_t detail_need(const struct index *index, const struct node *node, uint32_t name_size);
int detail_keep(struct index *index, struct node *node, const struct record *record);
void detail_drop(struct index *index, struct node *node);
int detail_describe(struct index *index, const struct node *node, struct record *record);

/* name.c: nodes by name and by position */
uint16_t name_hash(const uint8_t *name, size_t size);
int name_find(struct index *index, uint32_t parent, const uint8_t *name, size_t size,
	      struct node **found);
int name_find_duplicate(struct index *index, const struct node *node, uint8_t *buffer,
			struct node **duplicate);
struct node *name_child_from(struct index *index, uint32_t parent, uint32_t id);
void name_list(struct index *index, struct node *node);
void name_unlist(struct index *index, struct node *node);

/* apply.c: what records do */
struct node *apply_obtain(struct index *index, uint32_t id);
int apply_destroy(struct index *index, struct node *node);
int apply_node(struct index *index, const struct record *record, uint32_t address, bool keep);
int apply_deletions(struct index *index, const struct record *record, const struct fs_time *now);
int apply_record(struct index *index, const struct record *record, const struct fs_time *now,
		 uint32_t address);
int apply_list(struct index *index, const struct list_head *head, uint32_t address, uint32_t size);
void apply_reset(struct index *index);

#endif
