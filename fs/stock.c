/* Memory for the index. What a change will need is set aside before the change is logged. */
#include <assert.h>

#include "fs/state.h"

int stock_add(struct fs *fs, size_t size)
{
	void *block = fs->config.memory.allocate(fs->config.memory.context, size);

	if (!block)
		return -ENOMEM;
	assert(fs->stocked < STOCK_SIZE);
	fs->stock[fs->stocked].block = block;
	fs->stock[fs->stocked++].size = size;
	return 0;
}

void stock_clear(struct fs *fs)
{
	for (; fs->stocked > 0; fs->stocked--)
		stock_release(fs, fs->stock[fs->stocked - 1].block,
			      fs->stock[fs->stocked - 1].size);
}

/* Replay sets nothing aside, and so may get NULL. */
void *stock_take(struct fs *fs, size_t size)
{
	for (uint32_t i = 0; i < fs->stocked; i++) {
		void *block = fs->stock[i].block;

		if (fs->stock[i].size == size) {
			fs->stock[i] = fs->stock[--fs->stocked];
			return block;
		}
	}
	return fs->config.memory.allocate(fs->config.memory.context, size);
}

void stock_release(struct fs *fs, void *block, size_t size)
{
	if (block)
		fs->config.memory.release(fs->config.memory.context, block, size);
}
