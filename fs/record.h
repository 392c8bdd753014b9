/*
 * The records of the log. A frame is a length and some records, and takes effect
 * whole or not at all. Each record states how something is, not how it changed,
 * so the newest one about a thing is all that has to be kept.
 */
#ifndef DFFS_FS_RECORD_H
#define DFFS_FS_RECORD_H

#include "fs/fs.h"
#include "wear/bytes.h"

/* The build for the command and the daemon, which can also keep the whole index in memory. */
#define FS_HOST WEAR_HOST

#define NO_ADDRESS WEAR_NO_ADDRESS

/* Set in the address of a frame that reaches into the next slot. */
#define ADDRESS_TAIL 0x80000000U

static inline uint32_t frame_at(uint32_t address)
{
	return address & ~ADDRESS_TAIL;
}

#define FRAME_PREFIX_MAX 2U  /* the length */
#define FRAME_HEAD_MAX 1536U /* all but the payload; a rename of two hard links comes closest */
#define FRAME_MAX 4608U
#define TIME_ROOM 17U	 /* a frame's length and its time */
#define RECORD_ROOM 352U /* those, and the longest record */

/* The most that a deflated extent's length and skip take, and a hole's length. */
#define DEFLATED_FIELDS 4U
#define HOLE_FIELDS 5U

#define IDS_PER_GROUP 64U
#define NANOSECONDS 1000000000U

/* An inode's extended attributes are one more extent, beyond the reach of its size. */
#define XATTR_OFFSET FS_SIZE_MAX

enum record_type {
	RECORD_FOREIGN, /* of another layer or version; `id` is its tag */
	RECORD_TIME,	/* what "now" means in the rest of the frame */
	RECORD_INODE,
	RECORD_LINK,  /* a further name of an inode */
	RECORD_TOUCH, /* mtime and ctime are now */
	RECORD_ALIVE, /* which ids of a group exist */
	RECORD_HOLE,
	RECORD_LOST,	 /* a range that a repair could not save */
	RECORD_PLAIN,	 /* the rest of the frame is the data */
	RECORD_DEFLATED, /* the rest of the frame inflates to something that contains the data */
};

#define INODE_TIMES 3U

struct attributes {
	uint16_t mode;
	uint16_t xattr_size;
	uint32_t size;
	uint32_t uid, gid;
	uint32_t device;
	UNNAMED union {
		UNNAMED struct {
			struct fs_time atime, mtime, ctime;
		};
		struct fs_time times[INODE_TIMES];
	};
};

struct record {
	enum record_type type;
	bool touches;  /* an extent that is a RECORD_TOUCH as well */
	bool unlinked; /* an open file that has no name; replay passes over it */
	uint32_t id;   /* for RECORD_ALIVE, the group */

	/* Extents */
	uint32_t offset, length;
	uint32_t skip; /* inflated bytes that come before the data */
	uint32_t payload_at, payload_size;

	/* Inodes and links. With no parent, only the root has a name: the label. */
	uint32_t target;
	uint32_t parent;
	const uint8_t *name;
	uint32_t name_size;
	struct attributes attributes;

	uint32_t alive[IDS_PER_GROUP / 32]; /* a bit for each id */
};

/* A frame that is being read. `start` holds `known` of its bytes, from `base` on. */
struct frame {
	struct reader reader;
	bool timed;
	const uint8_t *start;
	uint32_t base, known;
	uint32_t next; /* where the next record begins; 0 before the first */
	uint32_t size;
	uint32_t id_limit;
	struct fs_time now;
};

/* Clears a record, but for these two fields. */
void record_init(struct record *record, enum record_type type, uint32_t id);

void frame_open(struct frame *frame, const uint8_t *bytes, uint32_t known, uint32_t size,
		uint32_t id_limit);

/* Returns 1 and the next record other than a time, 0 at the end, or -EBADMSG. */
int frame_next(struct frame *frame, struct record *record);

/* Writes all of a record but its payload. `now` is the frame's time, or NULL. */
uint8_t *record_encode(uint8_t *at, const struct record *record, const struct fs_time *now);

uint8_t *record_encode_time(uint8_t *at, const struct fs_time *now);

/* The most that an inode or link takes in a frame of its own, whatever writes do to it. */
uint32_t record_charge(const struct record *record);

static inline bool record_is_extent(const struct record *record)
{
	return record->type >= RECORD_HOLE && record->type <= RECORD_DEFLATED;
}

/* Whether a RECORD_ALIVE says that this id of its group, counting from 0, exists. */
static inline bool record_has_alive(const struct record *record, uint32_t bit)
{
	return record->alive[bit / 32] >> bit % 32 & 1;
}

/* Returns 0, -EINVAL or -ENAMETOOLONG. */
int record_check_name(const uint8_t *name, size_t size);
bool record_mode_is_valid(uint32_t mode);
bool record_same_time(const struct fs_time *a, const struct fs_time *b);

/* Does what a RECORD_TOUCH says. */
void record_touch(struct attributes *attributes, const struct fs_time *now);

#endif
