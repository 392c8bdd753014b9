#include "tests/support/heap.h"

#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"

struct block {
	size_t size;
	uint64_t payload[];
};

static bool runs_out(struct heap *heap, size_t size)
{
	bool struck = heap->fail_at == 1;

	if (heap->fail_at > (heap->keep_failing ? 1U : 0U))
		heap->fail_at--;
	return struck || (heap->limit && heap->used + size > heap->limit);
}

static void *allocate(void *context, size_t size)
{
	struct heap *heap = context;

	heap->allocations++;
	if (runs_out(heap, size)) {
		heap->failures++;
		return NULL;
	}
	struct block *block = require_memory(NULL, sizeof(*block) + size);

	block->size = size;
	heap->used += size;
	if (heap->used > heap->peak)
		heap->peak = heap->used;
	return memset(block->payload, 0xa5, size);
}

static void release(void *context, void *payload, size_t size)
{
	struct heap *heap = context;

	require(payload, "NULL was released");
	struct block *block = (struct block *)((char *)payload - offsetof(struct block, payload));

	require(block->size == size, "%zu bytes were released as %zu", block->size, size);
	heap->used -= size;
	free(block);
}

struct memory heap_memory(struct heap *heap)
{
	return (struct memory){allocate, release, heap};
}
