/*
 * Adding up the charges afresh. A snapshot stores them and replay keeps them up, so this is
 * needed only where replay had to give up; it then reads every list, and scans every span. On
 * the way it shows whether every byte of every file is accounted for.
 */
#include "fs/state.h"

/* Returns 1 if the node has a gap, else 0. */
static int count_node(struct index *index, struct node *node)
{
	uint32_t covered = 0;
	struct piece piece;
	int result;

	space_count_node(index, node, 1);
	if (!index_is_for_board(index) && node->detail)
		node->detail->stored = 0;
	for (uint32_t at = 0; extent_from(node, at, &piece); at = piece_end(&piece))
		space_count_list(index, &piece, 1);
	for (uint32_t at = 0; (result = piece_find(index, node, at, &piece)) > 0;) {
		at = piece_end(&piece);
		covered += piece.length;
		space_count_piece(index, node, &piece, 1);
	}
	/* Only groups that have lost an id have a record. */
	return result ? result : node->id != GROUPS_ID && covered != node->size + node->xattr_size;
}

/* Returns 1 if any node has a gap, else 0. */
int count_index(struct fs *fs)
{
	struct index *index = fs->index;
	int result = 0;

	space_start_count(index);
	for (struct node *node = node_from(index, GROUPS_ID); node && !result;
	     node = node_from(index, node->id + 1))
		result = count_node(index, node);
	index->counted = !result;
	return result;
}

/* Nothing is written, and no slot is taken for empty, until this has succeeded. */
NOT_INLINED int count_if_needed(struct fs *fs)
{
	int result = fs->index->counted ? 0 : count_index(fs);

	return result > 0 ? index_lose_page(fs->index) : result;
}
