#include "tests/examine/uneven.h"

#include "fs/state.h"
#include "wear/state.h"

void wear_free_segments(struct fs *fs)
{
	const struct table *table = &fs->wear->table;

	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++)
		if (table->segments[i].state != WEAR_USED || i == table->head)
			table->segments[i].erases += 20;
}
