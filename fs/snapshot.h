/*
 * A snapshot is the index, stored in the log as frames that older readers skip. It is a cache:
 * it has no charge, and a mount that finds anything amiss with it replays everything instead.
 * docs/format.md has the bytes.
 */
#ifndef DFFS_FS_SNAPSHOT_H
#define DFFS_FS_SNAPSHOT_H

#include "fs/state.h"

#define SNAPSHOT_TAG 0x42U

/* The first byte of an item. Those below ITEM_NODE are extents, by their kind. */
enum { ITEM_NODE = 8, ITEM_END };

enum { SNAPSHOT_HAS_CUTS = 1, SNAPSHOT_COULD_INFLATE = 2 };

#endif
