/* Memory for the index. What a change will need is set aside before the change is logged. */
#include "fs/index/index.h"

/* With folding, this fails only on a damaged volume, where losses cannot be folded. */
int stock_spares(struct index *index)
{
	while (index->spare_count < SPARE_EXTENTS) {
		struct extent *extent = wear_allocate(index->wear, sizeof(*extent));

		if (extent)
			extent_add_spare(index, extent);
		else if (!span_fold_some(index))
			return -ENOMEM;
	}
	return 0;
}

/* The spares come first, so that nodes never take the memory of the last extents. */
static void *allocate_folding(struct index *index, size_t size)
{
	void *block = NULL;

	if (!stock_spares(index))
		while (!(block = wear_allocate(index->wear, size)) && span_fold_some(index))
			continue;
	return block;
}

/* Sets aside a block for a node or a detail. A size of 0 asks for nothing. */
int stock_add(struct index *index, size_t size)
{
	struct stocked *block = size ? allocate_folding(index, size) : NULL;

	if (!block)
		return size ? -ENOMEM : 0;
	*block = (struct stocked){index->stock, size};
	index->stock = block;
	return 0;
}

/* Replay sets nothing aside, and so may get NULL. A live change must not fold half-way. */
void *stock_take(struct index *index, size_t size)
{
	for (struct stocked **link = &index->stock; WEAR_WRITES && *link; link = &(*link)->next) {
		struct stocked *block = *link;

		if (block->size == size) {
			*link = block->next;
			return block;
		}
	}
	return index->replaying ? allocate_folding(index, size) : wear_allocate(index->wear, size);
}

void stock_clear(struct index *index)
{
	for (struct stocked *block; (block = index->stock);) {
		index->stock = block->next;
		index_release(index, block, block->size);
	}
}
