/*
 * Ending a mount. The last page written holds no data, so losing it loses nothing, and it
 * shows that the commit before it is whole.
 *
 * A long mount leaves a checkpoint, which vouches for what it has erased. A board that wakes
 * for one line has erased nothing ahead, and leaves only a stop mark: one page beyond the end
 * of the log, which the next mount writes over.
 */
#include <string.h>

#include "wear/log/writer.h"

#define SHORT_MOUNT_PAGES 4U

static bool has_erased_segments(const struct table *table)
{
	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++)
		if (table->segments[i].state == WEAR_ERASED)
			return true;
	return false;
}

int stop_writing(struct writer *writer)
{
	const struct geometry *geometry = writer->geometry;
	struct table *table = writer->table;
	int error = head_commit(writer);

	if (error)
		return error;
	if (!writer->singles &&
	    (writer->pages_written > SHORT_MOUNT_PAGES || has_erased_segments(table)))
		return checkpoint_write(writer, CHECKPOINT_CLEAN);

	table_pay_repeat(table, first_page_of(geometry, table->head) + writer->index, 1, false);
	if (table_wants_checkpoint(table) || !writer->singles || writer->index != writer->end ||
	    writer->fill)
		return checkpoint_write(writer, CHECKPOINT_STOPPED);
	bytes_put(memset(fill_bytes(writer), 0xff, geometry->layout.page_bytes), STOP_MAGIC, 4);
	error = head_own_page(writer, false);
	if (!error)
		error = run_program(writer);
	/* A head that has moved needs a commit of its own. */
	if (!error && writer->index != writer->end + 1)
		return checkpoint_write(writer, CHECKPOINT_STOPPED);
	return error ? error : medium_fail(writer->medium, flash_sync(writer->medium->flash));
}
