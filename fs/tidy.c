/*
 * Tidying. A folded index finds scattered pieces by scanning slots. Once those scans have taken
 * as long as writing the range again would, it is written again, in order and in large pieces.
 */
#include "fs/state.h"

/* Scanning so many slots takes about as long as filling and cleaning one. */
#define SCANS_PER_WRITE 16U

static int tidy_range(struct fs *fs, struct node *node, uint32_t at, uint32_t floor)
{
	struct piece piece;
	int result = 0;

	while (at < fs->cleaner.tidy_to && wear_room(fs->wear) >= floor + FRAME_MAX &&
	       (result = piece_find(fs->index, node, at, &piece)) > 0) {
		/* With no codec, each part of a deflated payload would get a copy of the whole. */
		result = piece.kind != PIECE_CUT || fs->index->can_inflate
				 ? move_piece(fs, node, &piece)
				 : 0;
		/* It is one piece now with whatever was taken along. */
		if (result || (result = piece_find(fs->index, node, piece.offset, &piece)) <= 0)
			break;
		at = piece_end(&piece);
	}
	return result < 0 ? result : 0;
}

/* Stops short rather than leave less room than `floor`. */
int tidy_clutter(struct fs *fs, uint32_t floor)
{
	const struct clutter clutter = fs->index->clutter;
	uint32_t segment = fs->layout->usable_bytes;
	struct node *node = node_find(fs->index, clutter.id);
	int error;

	if (!clutter.scans || !node || !index_is_frugal(fs->index) ||
	    clutter.scans < (clutter.to - clutter.from) / (segment / SCANS_PER_WRITE))
		return 0;
	/* On a nearly full volume, every byte that is written costs many in cleaning. */
	if (space_reclaimable(fs->index) < floor + space_capacity(fs->index) / 4)
		return 0;
	fs->cleaner.tidy_to = clutter.to;
	error = tidy_range(fs, node, clutter.from, floor);
	fs->cleaner.tidy_to = fs->index->clutter.scans = 0;
	return error;
}
