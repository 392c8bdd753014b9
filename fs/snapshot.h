/*
 * A snapshot is the index, stored in the log as frames that older readers skip. It is a cache:
 * a mount that finds anything amiss with it replays the whole log instead. It is made of rows
 * (index/row.h): each node and then its extents, the usage of each segment, and the total.
 * docs/format.md has the bytes.
 */
#ifndef DFFS_FS_SNAPSHOT_H
#define DFFS_FS_SNAPSHOT_H

#include "fs/state.h"

#define SNAPSHOT_TAG 0x44U

/* The fields of a node's row, which has ROW_FLAG. */
enum {
	NODE_SIZE = ROW_ADDRESS_FIELDS,
	NODE_HASH,
	NODE_CHARGE,
	NODE_TOUCH, /* an address */
	NODE_TYPE = NODE_TOUCH + ROW_ADDRESS_FIELDS,
	NODE_PARENT,
	NODE_STEP, /* from the id before */
	NODE_TARGET,
	NODE_XATTR_SIZE,
	NODE_DETAIL, /* the size of a frame that follows, with the node's record, for hosts */
	NODE_FIELDS,
};

/*
 * A row of this kind is no piece. With an address it is the usage of that segment: `live` as its
 * length, and `tail_live` as its offset. With none it ends the snapshot: its length is the space
 * in use, and its skip holds the flags below.
 */
#define ROW_USAGE 7U

enum { SNAPSHOT_HAS_CUTS = 1, SNAPSHOT_COULD_INFLATE = 2, SNAPSHOT_UNCOUNTED = 4 };

#endif
