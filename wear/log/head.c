/*
 * Filling pages. Frames are packed into a run of pages in memory, which is
 * programmed when it is full, when the segment ends, or at a commit.
 *
 * A commit page always opens a run, so everything before it has been verified.
 * It is never the last page of a segment, so there is always room for its copy.
 */
#include <string.h>

#include "wear/log/writer.h"

static uint8_t *current_page(const struct writer *writer)
{
	return writer->run +
	       (size_t)(writer->index - writer->run_start) * writer->geometry->page_size;
}

/* The bytes of the page being filled. */
uint8_t *head_bytes(const struct writer *writer)
{
	return current_page(writer) + PAGE_HEAD_SIZE;
}

static bool may_commit(const struct writer *writer)
{
	return writer->index == 0 ? writer->named
				  : writer->index + 1 < writer->geometry->layout.segment_pages;
}

/* Closes the current page with the given carry and flags. */
static int seal(struct writer *writer, uint32_t head)
{
	int error;

	if ((head & PAGE_COMMIT) && writer->index > writer->run_start) {
		const uint8_t *page = current_page(writer);
		uint32_t segment = writer->table->head;

		error = run_program(writer);
		if (error)
			return error;
		memmove(writer->run, page, writer->geometry->page_size);
		/* If the head had to move, a checkpoint that this page ends is out of date. */
		if (writer->table->head != segment)
			head &= ~PAGE_COMMIT;
	}
	if (head & PAGE_COMMIT)
		table_cover_releases(writer->table);
	if (writer->last_head & PAGE_OWN)
		head |= PAGE_AFTER_OWN;
	/* In the same run, this page is programmed before the commit has been verified. */
	if ((writer->last_head & PAGE_COMMIT) && writer->index == writer->run_start)
		head |= PAGE_AFTER_COMMIT;
	if (writer->mark_resumed)
		head |= PAGE_RESUMED;
	page_set_head(current_page(writer), head);
	writer->last_head = head;
	writer->mark_resumed = false;
	writer->dirty = true;
	writer->fill = writer->carry = 0;
	writer->index++;

	if (writer->index == writer->geometry->layout.segment_pages ||
	    writer->index - writer->run_start == writer->run_pages)
		return run_program(writer);
	return 0;
}

/* Closes the current page of the stream, however little it holds. */
static int pad(struct writer *writer, bool commit)
{
	uint8_t *bytes = head_bytes(writer);

	if (writer->fill < writer->geometry->layout.page_bytes) {
		memset(bytes + writer->fill, 0xff,
		       writer->geometry->layout.page_bytes - writer->fill);
		bytes[writer->fill] = 0;
	}
	if (commit && may_commit(writer)) {
		writer->commit_soon = false;
		return seal(writer, writer->carry | PAGE_COMMIT);
	}
	/* An empty page is marked as the layer's own, so that its loss is known to be harmless. */
	return seal(writer, writer->fill ? writer->carry : PAGE_OWN | PAGE_NOT_A_COPY);
}

/* Moves the head to a new segment. */
int head_open(struct writer *writer)
{
	uint32_t previous = writer->table->head;
	int error = run_take_segment(writer);

	if (error)
		return medium_fail(writer->medium, error);
	writer->previous = previous;
	if (previous != WEAR_NONE) {
		writer->previous_sequence = writer->table->segments[previous].sequence;
		writer->table->segments[previous].after = writer->table->head;
		writer->table->segments[writer->table->head].before = previous;
	}
	writer->cache->head_pages = writer->run_start = writer->index = writer->released_at = 0;
	run_encode_header(writer, writer->run);
	writer->fill = writer->geometry->header_size;
	writer->commit_soon = true;
	return 0;
}

/*
 * Erases what the last stop left after the end of the log. First go the pages that may
 * have been in flight, since one could yet read as a commit. Then the rest of the block,
 * blank or not, and backwards, so that a cut here cannot look like a clean stop. Later
 * blocks are erased when the head reaches them.
 */
static int roll_back(struct writer *writer)
{
	uint32_t page = first_page_of(writer->geometry, writer->table->head) + writer->index;
	uint32_t block = greatest(writer->geometry->block_pages, 1),
		 rest = block - writer->index % block;
	int error = 0;

	for (size_t i = 0; i < 2 && !error; i++)
		if (writer->torn[i] != WEAR_NONE && writer->torn[i] != page)
			error = medium_erase(writer->medium, writer->torn[i], 1);
	writer->erased_until = greatest(writer->erased_until, writer->index + rest);
	if (error || !writer->geometry->block_pages)
		return error;
	if (rest == block)
		return medium_erase(writer->medium, page, block);
	for (uint32_t i = writer->geometry->layout.was_clean ? 1 : rest; i-- > 0 && !error;)
		if (i == 0 || page + i != writer->torn[0])
			error = medium_erase(writer->medium, page + i, 1);
	return error;
}

/*
 * Comes before a mount's first write. The last commit may be a torn page that
 * happened to read well, so unless something followed it, it is copied first.
 */
static int resume(struct writer *writer)
{
	uint32_t head;
	int error;

	if (writer->medium->failure || writer->resumed)
		return writer->medium->failure;
	if (writer->read_only)
		return -EROFS;
	writer->cache->head_pages = writer->run_start;
	writer->resumed = writer->mark_resumed = true;
	/* An early commit records this mount's operations, but cuts in a row each waste a page. */
	writer->commit_soon = writer->geometry->layout.was_clean ||
			      head_room(writer) > 2 * writer->geometry->layout.usable_bytes;
	*count_of(writer->table, writer->table->head) += writer->geometry->block_pages;
	error = roll_back(writer);
	if (error && error != -EILSEQ)
		return medium_fail(writer->medium, error);
	if (writer->cache->held_page == WEAR_NONE)
		return 0;

	head = page_head(writer->cache->held);
	memcpy(writer->run, writer->cache->held, writer->geometry->page_size);
	error = seal(writer, PAGE_OWN | (head & PAGE_OWN ? 0 : head & PAGE_CARRY));
	/* Until the copy is there the stop may look clean, so no later block may be erased yet. */
	return error ? error : run_program(writer);
}

/* Makes sure that the current page exists and has a byte to spare. */
static int advance(struct writer *writer)
{
	int error = resume(writer);

	if (!error && writer->fill == writer->geometry->layout.page_bytes) {
		uint32_t start = writer->index == 0 ? writer->geometry->header_size : 0;

		/* A cut wastes the frame in flight, so commit only where one begins. */
		bool commit = writer->commit_soon && start + writer->carry < writer->fill;

		/* The next segment may be free only by the word of a commit that is in doubt. */
		commit |= writer->cache->held_page != WEAR_NONE && !writer->committed &&
			  writer->index + 2 == writer->geometry->layout.segment_pages;
		error = pad(writer, commit);
	}
	if (!error && writer->index == writer->geometry->layout.segment_pages)
		error = head_open(writer);
	return error;
}

/* Makes sure that the next `size` bytes go in one page. */
int head_fit(struct writer *writer, uint32_t size)
{
	int error = advance(writer);

	if (error || writer->fill + size <= writer->geometry->layout.page_bytes)
		return error;
	return pad(writer, false);
}

int head_append(struct writer *writer, const uint8_t *head, uint32_t head_size, const uint8_t *body,
		uint32_t body_size, uint32_t *address)
{
	const struct wear_layout *layout = &writer->geometry->layout;
	uint32_t left = head_size + body_size;
	int error = advance(writer);

	if (error)
		return error;
	*address = writer->table->segments[writer->table->head].slot * layout->segment_bytes +
		   writer->index * layout->page_bytes + writer->fill;
	writer->dirty = true;
	while (left > 0) {
		const uint8_t **from = left > body_size ? &head : &body;
		uint32_t part = left > body_size ? left - body_size : left;

		if (writer->fill == layout->page_bytes) {
			error = advance(writer);
			if (error)
				return error;
			writer->carry = least(left, layout->page_bytes - writer->fill);
		}
		part = least(part, layout->page_bytes - writer->fill);
		memcpy(head_bytes(writer) + writer->fill, *from, part);
		*from += part;
		writer->fill += part;
		left -= part;
	}
	return 0;
}

int head_commit(struct writer *writer)
{
	int error = writer->medium->failure;

	/* More than one page is needed where a page may not commit, or fails to verify. */
	while (!error && writer->dirty) {
		error = resume(writer);
		if (!error && writer->index == writer->geometry->layout.segment_pages)
			error = head_open(writer);
		if (!error)
			error = pad(writer, true);
		if (!error)
			error = run_program(writer);
		if (!error)
			writer->dirty = !(writer->last_head & PAGE_COMMIT);
	}
	return error ? error : medium_fail(writer->medium, flash_sync(writer->medium->flash));
}

int head_commit_anyway(struct writer *writer)
{
	writer->dirty = true;
	return head_commit(writer);
}

/* Comes before a free segment is touched. Until a mount commits, it may yet be taken back. */
int head_settle(struct writer *writer)
{
	return writer->committed ? 0 : head_commit_anyway(writer);
}

/* Pads until `pages` own pages in a row, the last a commit, fit in the head segment. */
int head_reserve(struct writer *writer, uint32_t pages)
{
	int error = advance(writer);

	while (!error &&
	       (writer->fill || writer->index + pages >= writer->geometry->layout.segment_pages)) {
		error = pad(writer, false);
		if (!error)
			error = advance(writer);
	}
	return error;
}

/* Closes a page that the layer has filled for itself. A commit is programmed at once. */
int head_own_page(struct writer *writer, bool commit)
{
	int error = seal(writer, PAGE_OWN | PAGE_NOT_A_COPY | (commit ? PAGE_COMMIT : 0));

	if (error || !commit)
		return error;
	error = run_program(writer);
	if (!error)
		writer->dirty = !(writer->last_head & PAGE_COMMIT);
	return error;
}

int head_leave(struct writer *writer, uint32_t slot)
{
	int error = resume(writer);

	while (!error && writer->table->segment_of[slot] == writer->table->head &&
	       writer->index < writer->geometry->layout.segment_pages)
		error = pad(writer, false);
	return error;
}

uint32_t head_page_room(const struct writer *writer)
{
	if (writer->index == writer->geometry->layout.segment_pages)
		return writer->geometry->layout.page_bytes - writer->geometry->header_size;
	return writer->geometry->layout.page_bytes - writer->fill;
}

uint32_t head_room(const struct writer *writer)
{
	const struct wear_layout *layout = &writer->geometry->layout;

	return writer->table->unused * layout->usable_bytes + layout->segment_bytes -
	       writer->index * layout->page_bytes - writer->fill;
}
