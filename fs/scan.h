/* Reading the frames of a slot, and the records of a frame. */
#ifndef DFFS_FS_SCAN_H
#define DFFS_FS_SCAN_H

#include "fs/record.h"

enum { SCAN_END, SCAN_FRAME, SCAN_LOST_PAGE, SCAN_SPARE_PAGE };

struct scan {
	struct wear *wear;
	const struct wear_layout *layout;
	uint8_t *buffer;
	uint32_t room;

	uint32_t slot;
	uint32_t at; /* in the slot; past its end if a frame reached into the next */

	uint32_t pages; /* that scan_next_in_log() has gone through */

	/* The page that was last visited: where it is, what it holds, and the byte that was wanted.
	 */
	uint32_t visited_slot, visited_index, offset;
	struct wear_page visited;

	/* What was found: a page, or a frame. */
	uint32_t page;		     /* for a host's report; a board does not keep it */
	uint32_t address;	     /* with ADDRESS_TAIL, if that applies */
	uint32_t lost_from, lost_to; /* the part of the frame that lies in lost pages */
	struct frame frame;
};

/* Returns the size of the frame at `address`, with its length, or an error as wear_read(). */
int scan_frame_size(struct wear *wear, uint32_t address);

/* `buffer` holds as much of a frame as is read at a time: RECORD_ROOM is enough. */
void scan_open(struct scan *scan, struct wear *wear, uint32_t id_limit, uint8_t *buffer,
	       uint32_t room);

/* Finds what comes next in scan->slot, from scan->at. The caller sets both to begin with. */
int scan_next(struct scan *scan);

/* The same, going on from slot to slot until the log ends. */
int scan_next_in_log(struct scan *scan);

/* Returns where in `slot` a scan of the whole log would come in, or an error. */
int scan_find_start(struct scan *scan, uint32_t slot);

/* Opens the frame that is known to be at `address`. -EUCLEAN if it is lost. */
int scan_visit(struct scan *scan, uint32_t address);

/* As frame_next(), or an error. */
int scan_record(struct scan *scan, struct record *record);

#endif
