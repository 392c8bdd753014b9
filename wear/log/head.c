/* Appending frames at the head of the log, and committing them. */
#include <string.h>

#include "wear/log/writer.h"

/*
 * A segment's last page cannot commit. So the one before it must, if the next segment will not be
 * surely free until a commit says so: because it has only been released, or the mount is in doubt.
 */
static bool is_last_chance(const struct writer *writer)
{
	return writer->index + 2 == writer->geometry->layout.segment_pages &&
	       (writer->phase == PHASE_COPIED || (!writer->table->free && writer->table->unused));
}

/* Makes sure that the current page exists and has a byte to spare. */
static int advance(struct writer *writer)
{
	const struct wear_layout *layout = &writer->geometry->layout;
	int error = resume_writing(writer);

	if (!error && writer->fill == layout->page_bytes) {
		uint32_t start = writer->index == 0 ? writer->geometry->header_size : 0;

		/* A cut wastes the frame in flight, so commit only where one begins. */
		bool commit = writer->commit_soon && start + writer->carry < writer->fill &&
			      table_allows_commit(writer->table);

		error = fill_pad(writer, commit || is_last_chance(writer));
	}
	if (!error && writer->index == layout->segment_pages)
		error = fill_open_segment(writer);
	return error;
}

/*
 * Gives up the rest of the page. A mount that expects a cut commits even padding: if it took more
 * pages than a boot has time for, every boot would otherwise begin it again.
 */
static int skip_page(struct writer *writer)
{
	int error = fill_pad(writer, writer_expects_cut(writer) || is_last_chance(writer));

	return error ? error : advance(writer);
}

/* Makes sure that the next `size` bytes go in one page. */
int head_fit(struct writer *writer, uint32_t size)
{
	int error = advance(writer);

	while (!error && writer->fill + size > writer->geometry->layout.page_bytes)
		error = skip_page(writer);
	return error;
}

NOT_INLINED int head_begin_frame(struct writer *writer, uint32_t size, uint32_t *address)
{
	const struct wear_layout *layout = &writer->geometry->layout;
	int error = resume_writing(writer);

	/*
	 * If a mount after lost work found no place for its tally, and the cut came again before
	 * any commit, nothing would ever count such boots. After a commit there is a place.
	 */
	if (!error && writer_expects_cut(writer) && !writer->tally_page)
		error = head_settle(writer);
	if (!error)
		error = advance(writer);
	if (!error && writer->bookmark_due) {
		fill_add_bookmark(writer);
		error = advance(writer);
	}
	if (error)
		return error;
	*address = writer->table->segments[writer->table->head].slot * layout->segment_bytes +
		   writer->index * layout->page_bytes + writer->fill;
	writer->frame_fill = writer->fill;
	writer->frame_left = size;
	writer->dirty = true;
	return 0;
}

int head_put(struct writer *writer, const uint8_t *bytes, uint32_t size)
{
	uint32_t page_bytes = writer->geometry->layout.page_bytes;

	while (size > 0) {
		uint32_t part;

		if (writer->fill == page_bytes) {
			int error = advance(writer);

			if (error || !writer->frame_left)
				return error ? error : -EAGAIN;
			writer->carry = least(writer->frame_left, page_bytes - writer->fill);
		}
		part = least(size, page_bytes - writer->fill);
		memcpy(fill_bytes(writer) + writer->fill, bytes, part);
		writer->fill += part;
		writer->frame_left -= part;
		bytes += part;
		size -= part;
	}
	return 0;
}

/* What earlier pages hold of the frame is then not carried on, so readers drop it. */
NOT_INLINED void head_abandon_frame(struct writer *writer)
{
	uint32_t start = writer->index == 0 ? writer->geometry->header_size : 0;

	writer->fill = writer->frame_fill;
	if (writer->fill == start)
		writer->carry = 0;
	writer->frame_left = 0;
}

int head_commit(struct writer *writer)
{
	int error = writer->medium->failure;

	/* More than one page is needed where a page may not commit, or fails to verify. */
	while (!error && writer->dirty) {
		error = resume_writing(writer);
		if (!error && writer->index == writer->geometry->layout.segment_pages)
			error = fill_open_segment(writer);
		if (!error)
			error = fill_pad(writer, true);
		if (!error)
			error = run_program(writer);
		if (!error)
			writer->dirty = !(writer->last_head & PAGE_COMMIT);
	}
	return error ? error : medium_fail(writer->medium, flash_sync(writer->medium->flash));
}

NOT_INLINED int head_commit_anyway(struct writer *writer)
{
	writer->dirty = true;
	return head_commit(writer);
}

/* Makes the last commit sure, by adding another if need be. Comes before W4 is relied on. */
int head_settle(struct writer *writer)
{
	return writer_is_sure(writer) ? writer->medium->failure : head_commit_anyway(writer);
}

/* Pads until `pages` own pages in a row, the last a commit, fit in the head segment. */
int head_reserve(struct writer *writer, uint32_t pages)
{
	const struct table *table = writer->table;
	int error = advance(writer);

	/*
	 * After a commit in the last page but one, its copy leaves no page to make it sure. The
	 * mount must then know of a free segment that does not rest on that commit. And a short
	 * boot commits its way into a new segment first, or it might never get through both.
	 */
	while (!error && (writer->fill || (!writer->end && writer_expects_cut(writer)) ||
			  writer->index - writer->begun_pages + pages +
					  (table->free && !table_is_free(table, table->next)) >=
				  writer->geometry->layout.segment_pages))
		error = skip_page(writer);
	return error;
}

/* Closes a page that the layer has filled for itself. A commit is programmed at once. */
int head_own_page(struct writer *writer, bool commit)
{
	int error = fill_seal(writer, PAGE_OWN | PAGE_NOT_A_COPY | (commit ? PAGE_COMMIT : 0));

	if (error || !commit)
		return error;
	error = run_program(writer);
	if (!error)
		writer->dirty = !(writer->last_head & PAGE_COMMIT);
	return error;
}

/* Gives up one page, on the way to leaving the head. */
int head_pad(struct writer *writer)
{
	int error = advance(writer);

	return error ? error : skip_page(writer);
}

uint32_t head_page_room(const struct writer *writer)
{
	const struct geometry *geometry = writer->geometry;
	bool full = writer->index == geometry->layout.segment_pages;

	return geometry->layout.page_bytes - (full ? geometry->header_size : writer->fill);
}

uint32_t head_room(const struct writer *writer)
{
	const struct wear_layout *layout = &writer->geometry->layout;

	return writer->table->unused * layout->usable_bytes + layout->segment_bytes -
	       writer->index * layout->page_bytes - writer->fill;
}
