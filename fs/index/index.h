/*
 * The index: every node, and for every byte of every file the frame that states it.
 *
 * It is made to fit. A frugal index keeps only where a node's record is, and reads names and
 * attributes from there. And when memory runs short, neighbouring extents are folded into
 * spans, which say only in which slots to look. A window finds their pieces again.
 *
 * Everything in the index has a charge, the most that the cleaner could need to
 * write it again. The sum of the charges is the space in use.
 */
#ifndef DFFS_FS_INDEX_INDEX_H
#define DFFS_FS_INDEX_INDEX_H

#include "fs/index/tree.h"
#include "fs/scan.h"

/* The records that say which ids are alive are kept as the extents of this node, one a byte. */
#define GROUPS_ID 0U

/* The most that such a record takes, with and without an id that is alive. */
#define GROUP_CHARGE 15U
#define EMPTY_GROUP_CHARGE 5U

enum piece_kind {
	PIECE_HOLE,
	PIECE_LOST, /* with no address, the log does not say so yet; `skip` is the page to blame */
	PIECE_PLAIN,
	PIECE_DEFLATED,
	PIECE_CUT, /* a part of what a deflated payload holds */
	/* The spans */
	PIECE_COUNTED, /* in the slot at `address`; `skip` is its charge, `stored` in a tail */
	PIECE_SINGLE,  /* in the slot at `address` */
	PIECE_VAGUE,   /* `address` is a mask of slots */
};

/*
 * A range of a file that one frame states. Every byte below an inode's size is in exactly one,
 * holes too. So stale data is always hidden by something newer, and a gap can only mean damage.
 */
struct piece {
	uint32_t offset, length;
	uint32_t address;
	uint16_t skip;	      /* where its data starts: in the frame, or in what that inflates to */
	unsigned stored : 13; /* the size of a deflated payload; the charge of a group */
	unsigned kind : 3;
};

#define STORED_MAX 0x1fffU

/* A piece or a span, in the tree of its node. */
struct extent {
	struct tree tree;
	struct piece piece;
};

/* What a node's record says. A frugal index has one only where the flash does not. */
struct detail {
	struct tree by_name, by_position;
	struct node *node;
	struct attributes attributes;
	uint32_t stored; /* about the charge of its extents */
	bool guessed;	 /* by mend.c */
	uint8_t name_size, name_room;
	uint8_t name[];
};

/* An inode with its first name, or a further name for one. */
struct node {
	uint8_t type; /* the top four bits of the mode; 0 in a link, and until replay finds the
			 inode */
	bool is_link : 1;
	bool listed : 1;    /* is in its directory */
	bool unlinked : 1;  /* is deleted, but held */
	bool collapsed : 1; /* has no extents, only `slots` */
	uint8_t marks : 4;  /* for replay and mend.c */
	uint16_t charge;
	uint16_t xattr_size;
	uint16_t hash; /* of its name */
	uint32_t id;
	uint32_t parent;
	uint32_t size;
	uint32_t address;
	uint32_t touch_address; /* a later frame that holds its times, or NO_ADDRESS */
	union {
		uint32_t links;	 /* names, and subdirectories */
		uint32_t target; /* of a link */
	};
	uint32_t holds;
	union {
		struct tree *extents;
		uint32_t slots; /* as in a vague span */
	};
	struct node *next; /* in its bucket */
	struct detail *detail;
};

enum { MARK_ALIVE = 1, MARK_MISPLACED = 2, MARK_REACHED = 4, MARK_ON_PATH = 8 };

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

/* The pieces of one node, in order, that are known to be all there are from `from` to `to`. */
struct window {
	const struct node *node; /* or NULL */
	uint32_t from, to;
	uint32_t count, room;
	bool lost; /* a page that may hold some is */
	struct piece *pieces;
};

/* A range whose pieces lie in far more slots than they would fill, and what that has cost. */
struct clutter {
	uint32_t id, from, to;
	uint32_t scans; /* of slots, for this range and others like it */
};

#define STOCK_SIZE 4U
#define SPARE_EXTENTS 6U /* the most that one change can need */
#define RECENT_NAME_MAX 27U

/* What a frugal index has last read of a name, for the program that opens one file over again. */
struct recent {
	struct node *node; /* or NULL */
	uint8_t name_size;
	uint8_t name[RECENT_NAME_MAX];
};

struct index {
	bool frugal;
	bool can_inflate;
	bool counting; /* the charges are kept up; not during replay */
	bool has_cuts; /* charges depend on whether there is a codec */
	bool damaged;  /* something is known to be lost */
	bool doubtful; /* and it may have been a newer version of anything */
	struct wear *wear;
	const struct wear_layout *layout;
	struct memory memory;

	struct usage *usage; /* by slot */
	uint32_t used;
	uint32_t node_charges;
	uint32_t horizon; /* a frame that is being logged, and is not in the index yet */

	struct bucket *buckets;
	uint32_t bucket_count;
	struct tree *by_position;
	uint32_t id_limit;
	uint32_t highest_id, first_free_id;
	uint32_t node_count, extent_count;

	struct window window;
	struct clutter clutter;
	struct tree *spares; /* extents, chained through their first child */
	uint32_t spare_count;
	struct {
		void *block;
		size_t size;
	} stock[STOCK_SIZE];
	uint32_t stocked;

	struct node groups;
	struct recent recent;

	/* For the index's own reading, which comes at the deepest point of the stack. */
	struct scan scan;
	struct record record;
	uint8_t bytes[RECORD_ROOM];
};

/* A firmware build has only the frugal kind. */
static inline bool index_is_frugal(const struct index *index)
{
	return !FS_HOST || index->frugal;
}

static inline uint32_t node_type(const struct node *node)
{
	return (uint32_t)node->type << 12;
}

static inline uint32_t piece_end(const struct piece *piece)
{
	return piece->offset + piece->length;
}

static inline bool piece_is_span(const struct piece *piece)
{
	return piece->kind >= PIECE_COUNTED;
}

static inline bool piece_is_unrecorded_loss(const struct piece *piece)
{
	return piece->kind == PIECE_LOST && piece->address == NO_ADDRESS;
}

static inline uint32_t slot_at(const struct index *index, uint32_t address)
{
	return frame_at(address) / index->layout->segment_bytes;
}

/* A slot's bit in a mask. On all but the smallest chips, neighbours share one. */
static inline uint32_t slot_bit(const struct index *index, uint32_t slot)
{
	return 1U << slot * 32 / index->layout->slots;
}

static inline void index_release(struct index *index, void *block, size_t size)
{
	index->memory.release(index->memory.context, block, size);
}

static inline struct scan *index_open_scan(struct index *index)
{
	scan_open(&index->scan, index->wear, index->id_limit, index->bytes, sizeof(index->bytes));
	return &index->scan;
}

/* The files below call only those that come before them. */

/* node.c: nodes by id */
struct node *node_find(const struct index *index, uint32_t id);
struct node *node_inode(const struct index *index, uint32_t ino);
struct node *node_resolve(const struct index *index, struct node *entry);
struct node *node_from(struct index *index, uint32_t id);
uint32_t node_free_id(struct index *index);
uint64_t node_alive_mask(const struct index *index, uint32_t group);
void node_insert(struct index *index, struct node *node, uint32_t id);
void node_remove(struct index *index, struct node *node);

/* space.c: charges */
uint32_t space_charge_of(struct index *index, uint32_t id, const struct piece *piece);
void space_count_piece(struct index *index, struct node *node, const struct piece *piece, int sign);
void space_count_node(struct index *index, const struct node *node, int sign);
uint32_t space_move_cost(const struct index *index, uint32_t slot);
bool space_is_pinned(const struct index *index, uint32_t slot);
uint32_t space_used(const struct index *index);
uint32_t space_least_reserve(const struct index *index);
uint32_t space_reclaimable(const struct index *index);
uint32_t space_capacity(const struct index *index);

/* extent.c: the tree of a node. Charges are the caller's business. */
struct piece piece_of(const struct record *record, uint32_t address);
struct piece piece_part(const struct piece *piece, uint32_t from, uint32_t to);
uint32_t piece_slots(const struct index *index, const struct piece *piece);
bool extent_from(struct node *node, uint32_t offset, struct piece *found);
struct extent *extent_seek(struct node *node, uint32_t offset);
void extent_remove(struct index *index, struct node *node, struct extent *extent);
void extent_drop(struct index *index, struct node *node, uint32_t from, uint32_t to);
void extent_put(struct index *index, struct node *node, const struct piece *piece);
void extent_expand(struct index *index, struct node *node);
void extent_add_spare(struct index *index, struct extent *extent);

/* fold.c: making the index smaller */
struct piece fold_pieces(struct index *index, uint32_t id, const struct piece *a,
			 const struct piece *b);
bool fold_some(struct index *index);

/* stock.c: memory set aside before a change is logged, so that applying it cannot fail */
int stock_spares(struct index *index, bool may_fold);
int stock_add(struct index *index, size_t size);
void *stock_take(struct index *index, size_t size);
void stock_clear(struct index *index);

/* window.c: finding the pieces of a span */
int window_find(struct index *index, const struct node *node, const struct piece *span,
		uint32_t offset, struct piece *found);
int window_skip(struct index *index, const struct node *node, const struct piece *span,
		uint32_t slot, uint32_t other, uint32_t *offset);
void window_put(struct index *index, const struct piece *piece);
int index_lose_page(struct index *index);

/* piece.c: a node's data, whatever has been folded */
int piece_find(struct index *index, struct node *node, uint32_t offset, struct piece *found);
int piece_growth(struct index *index, struct node *node, const struct piece *piece,
		 int32_t *growth);
int piece_put(struct index *index, struct node *node, const struct piece *piece);
int piece_trim(struct index *index, struct node *node, uint32_t size, uint32_t xattr_size);
int piece_lose(struct index *index, struct node *node, uint32_t from, uint32_t to, uint32_t page);
int piece_review(struct index *index, struct node *node, struct piece *span, bool count);

/* detail.c: a node's name and attributes */
size_t detail_need(const struct index *index, const struct node *node, uint32_t name_size);
int detail_keep(struct index *index, struct node *node, const struct record *record);
void detail_drop(struct index *index, struct node *node);
int detail_describe(struct index *index, const struct node *node, struct record *record);

/* name.c: nodes by name and by position */
uint16_t name_hash(const uint8_t *name, size_t size);
int name_find(struct index *index, uint32_t parent, const uint8_t *name, size_t size,
	      struct node **found);
int name_find_rival(struct index *index, const struct node *node, uint8_t *buffer,
		    struct node **rival);
struct node *name_child_from(struct index *index, uint32_t parent, uint32_t id);
void name_list(struct index *index, struct node *node);
void name_unlist(struct index *index, struct node *node);

/* apply.c: what records do */
struct node *apply_obtain(struct index *index, uint32_t id);
int apply_destroy(struct index *index, struct node *node);
int apply_node(struct index *index, const struct record *record, uint32_t address, bool keep);
int apply_deaths(struct index *index, const struct record *record, const struct fs_time *now);
void apply_touch(struct index *index, struct node *node, const struct fs_time *now,
		 uint32_t address);
int apply_record(struct index *index, const struct record *record, const struct fs_time *now,
		 uint32_t address);
void apply_nothing(struct index *index);

#endif
