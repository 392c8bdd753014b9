/*
 * Adding up the charges once replay has built the index. Only a span that does not know its own
 * has to be read for that. On the way it shows whether every byte of every file is accounted for.
 */
#include <string.h>

#include "fs/state.h"

/* Returns 1 if the node has a gap, else 0. */
static int count_node(struct index *index, struct node *node)
{
	uint32_t covered = 0;
	struct piece piece;
	int gaps = 0;

	space_count_node(index, node, 1);
	if (!index_is_frugal(index) && node->detail)
		node->detail->stored = 0;
	for (uint32_t at = 0; extent_from(node, at, &piece); at = piece_end(&piece)) {
		int result = 0;

		covered += piece.length;
		if (WEAR_WRITES && piece.kind <= PIECE_COUNTED)
			space_count_piece(index, node, &piece, 1);
		else if (WEAR_WRITES)
			result = piece_review(index, node, &piece, true);
		if (result < 0)
			return result;
		gaps |= result;
	}
	/* Only groups that have lost an id have a record. */
	return node->id != GROUPS_ID && (gaps || covered != node->size + node->xattr_size);
}

/* Returns 1 if any node has a gap, else 0. */
int count_index(struct fs *fs)
{
	struct index *index = fs->index;
	int gaps = 0;

	memset(index->usage, 0, WEAR_WRITES * index->layout->slots * sizeof(*index->usage));
	index->used = index->node_charges = 0;
	index->counting = true;
	for (struct node *node = node_from(index, GROUPS_ID); node;
	     node = node_from(index, node->id + 1)) {
		int result = count_node(index, node);

		if (result < 0)
			return result;
		gaps |= result;
	}
	return gaps;
}
