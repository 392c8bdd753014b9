/* The segments that are, or once were, part of a volume's log. */
#ifndef DFFS_CLI_HISTORY_SEGMENTS_H
#define DFFS_CLI_HISTORY_SEGMENTS_H

#include "fs/fs.h"
#include "wear/geometry.h"

/* In place of a page's head, if nothing stands in for the page. */
#define SEGMENT_LOST_PAGE 0xffffU

struct old_segment {
	uint32_t sequence;
	uint32_t previous; /* the sequence number that the stream comes from */
	uint32_t pages;	   /* fewer than a segment's only in the head */
	uint8_t *data;
	bool in_use;
	bool has_header;
	bool map_is_whole; /* every segment that its header has in use is among these */
	uint32_t map_count;
};

struct segments {
	struct geometry geometry;
	struct old_segment list[WEAR_MAX_SEGMENTS]; /* oldest first */
	uint32_t count;
	uint8_t *array;
};

/* Returns 0, or an error as fs_mount(). The caller frees `array` in either case. */
int segments_read(struct segments *segments, const struct fs_config *config);

#endif
