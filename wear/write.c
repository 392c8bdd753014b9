/*
 * Filling pages. Frames are packed into a run of pages in memory, which is
 * programmed when it is full, when the segment ends, or at a commit.
 *
 * A commit page always opens a run, so everything before it has been verified.
 * It is never the last page of a segment, so there is always room for its copy.
 */
#include <string.h>

#include "wear/state.h"

static uint8_t *current_page(const struct wear *wear)
{
	return wear->run + (size_t)(wear->index - wear->run_start) * wear->page_size;
}

/* The bytes of the page being filled. */
uint8_t *write_bytes(const struct wear *wear)
{
	return current_page(wear) + PAGE_HEAD_SIZE;
}

static bool may_commit(const struct wear *wear)
{
	return wear->index == 0 ? wear->named : wear->index + 1 < wear->layout.segment_pages;
}

/* Closes the current page with the given carry and flags. */
static int seal(struct wear *wear, uint32_t head)
{
	int error;

	if ((head & PAGE_COMMIT) && wear->index > wear->run_start) {
		const uint8_t *page = current_page(wear);
		uint32_t segment = wear->head;

		error = program_run(wear);
		if (error)
			return error;
		memmove(wear->run, page, wear->page_size);
		/* If the head had to move, a checkpoint that this page ends is out of date. */
		if (wear->head != segment)
			head &= ~PAGE_COMMIT;
	}
	if (head & PAGE_COMMIT)
		release_cover(wear);
	if (wear->last_head & PAGE_OWN)
		head |= PAGE_AFTER_OWN;
	/* In the same run, this page is programmed before the commit has been verified. */
	if ((wear->last_head & PAGE_COMMIT) && wear->index == wear->run_start)
		head |= PAGE_AFTER_COMMIT;
	if (wear->mark_resumed)
		head |= PAGE_RESUMED;
	page_set_head(current_page(wear), head);
	wear->last_head = head;
	wear->mark_resumed = false;
	wear->dirty = true;
	wear->fill = wear->carry = 0;
	wear->index++;

	if (wear->index == wear->layout.segment_pages ||
	    wear->index - wear->run_start == wear->config.run_pages)
		return program_run(wear);
	return 0;
}

/* Closes the current page of the stream, however little it holds. */
static int pad(struct wear *wear, bool commit)
{
	uint8_t *bytes = write_bytes(wear);

	if (wear->fill < wear->layout.page_bytes) {
		memset(bytes + wear->fill, 0xff, wear->layout.page_bytes - wear->fill);
		bytes[wear->fill] = 0;
	}
	if (commit && may_commit(wear)) {
		wear->commit_soon = false;
		return seal(wear, wear->carry | PAGE_COMMIT);
	}
	/* An empty page is marked as the layer's own, so that its loss is known to be harmless. */
	return seal(wear, wear->fill ? wear->carry : PAGE_OWN | PAGE_NOT_A_COPY);
}

/* Moves the head to a new segment. */
int write_open(struct wear *wear)
{
	uint32_t previous = wear->head;
	int error = segment_take(wear);

	if (error)
		return program_fail(wear, error);
	wear->previous = previous;
	if (previous != WEAR_NONE) {
		wear->previous_sequence = wear->segments[previous].sequence;
		wear->segments[previous].after = wear->head;
		wear->segments[wear->head].before = previous;
	}
	wear->run_start = wear->index = wear->released_at = 0;
	header_encode(wear, wear->run);
	wear->fill = wear->header_size;
	wear->commit_soon = true;
	return 0;
}

/*
 * Erases what the last stop left after the end of the log. First go the pages that may
 * have been in flight, since one could yet read as a commit. Then the rest of the block,
 * blank or not, and backwards, so that a cut here cannot look like a clean stop. Later
 * blocks are erased when the head reaches them.
 */
static int roll_back(struct wear *wear)
{
	uint32_t page = first_page_of(wear, wear->head) + wear->index;
	uint32_t block = greatest(wear->block_pages, 1), rest = block - wear->index % block;
	int error = 0;

	for (size_t i = 0; i < 2 && !error; i++)
		if (wear->torn[i] != WEAR_NONE && wear->torn[i] != page)
			error = program_erase(wear, wear->torn[i], 1);
	wear->erased_until = greatest(wear->erased_until, wear->index + rest);
	if (error || !wear->block_pages)
		return error;
	if (rest == block)
		return program_erase(wear, page, block);
	for (uint32_t i = wear->layout.was_clean ? 1 : rest; i-- > 0 && !error;)
		if (i == 0 || page + i != wear->torn[0])
			error = program_erase(wear, page + i, 1);
	return error;
}

/*
 * Comes before a mount's first write. The last commit may be a torn page that
 * happened to read well, so unless something followed it, it is copied first.
 */
static int resume(struct wear *wear)
{
	uint32_t head;
	int error;

	if (wear->failure || wear->resumed)
		return wear->failure;
	if (wear->config.read_only)
		return -EROFS;
	wear->resumed = wear->mark_resumed = true;
	/* An early commit records this mount's operations, but cuts in a row each waste a page. */
	wear->commit_soon =
		wear->layout.was_clean || wear_room(wear) > 2 * wear->layout.usable_bytes;
	*count_of(wear, wear->head) += wear->block_pages;
	error = roll_back(wear);
	if (error && error != -EILSEQ)
		return program_fail(wear, error);
	if (wear->held_page == WEAR_NONE)
		return 0;

	head = page_head(wear->held);
	memcpy(wear->run, wear->held, wear->page_size);
	error = seal(wear, PAGE_OWN | (head & PAGE_OWN ? 0 : head & PAGE_CARRY));
	/* Until the copy is there the stop may look clean, so no later block may be erased yet. */
	return error ? error : program_run(wear);
}

/* Makes sure that the current page exists and has a byte to spare. */
static int advance(struct wear *wear)
{
	int error = resume(wear);

	if (!error && wear->fill == wear->layout.page_bytes) {
		uint32_t start = wear->index == 0 ? wear->header_size : 0;

		/* A cut wastes the frame in flight, so commit only where one begins. */
		bool commit = wear->commit_soon && start + wear->carry < wear->fill;

		/* The next segment may be free only by the word of a commit that is in doubt. */
		commit |= wear->held_page != WEAR_NONE && !wear->committed &&
			  wear->index + 2 == wear->layout.segment_pages;
		error = pad(wear, commit);
	}
	if (!error && wear->index == wear->layout.segment_pages)
		error = write_open(wear);
	return error;
}

/* Makes sure that the next `size` bytes go in one page. */
int write_fit(struct wear *wear, uint32_t size)
{
	int error = advance(wear);

	if (error || wear->fill + size <= wear->layout.page_bytes)
		return error;
	return pad(wear, false);
}

int wear_append(struct wear *wear, const uint8_t *head, uint32_t head_size, const uint8_t *body,
		uint32_t body_size, uint32_t *address)
{
	const struct wear_layout *layout = &wear->layout;
	uint32_t left = head_size + body_size;
	int error = advance(wear);

	if (error)
		return error;
	*address = wear->segments[wear->head].slot * layout->segment_bytes +
		   wear->index * layout->page_bytes + wear->fill;
	wear->dirty = true;
	while (left > 0) {
		const uint8_t **from = left > body_size ? &head : &body;
		uint32_t part = left > body_size ? left - body_size : left;

		if (wear->fill == layout->page_bytes) {
			error = advance(wear);
			if (error)
				return error;
			wear->carry = least(left, layout->page_bytes - wear->fill);
		}
		part = least(part, layout->page_bytes - wear->fill);
		memcpy(write_bytes(wear) + wear->fill, *from, part);
		*from += part;
		wear->fill += part;
		left -= part;
	}
	return 0;
}

int wear_commit(struct wear *wear)
{
	int error = wear->failure;

	/* More than one page is needed where a page may not commit, or fails to verify. */
	while (!error && wear->dirty) {
		error = resume(wear);
		if (!error && wear->index == wear->layout.segment_pages)
			error = write_open(wear);
		if (!error)
			error = pad(wear, true);
		if (!error)
			error = program_run(wear);
		if (!error)
			wear->dirty = !(wear->last_head & PAGE_COMMIT);
	}
	return error ? error : program_fail(wear, flash_sync(wear->flash));
}

int write_commit_anyway(struct wear *wear)
{
	wear->dirty = true;
	return wear_commit(wear);
}

/* Comes before a free segment is touched. Until a mount commits, it may yet be taken back. */
int write_settle(struct wear *wear)
{
	return wear->committed ? 0 : write_commit_anyway(wear);
}

void wear_commit_soon(struct wear *wear)
{
	wear->commit_soon = true;
}

bool wear_is_dirty(const struct wear *wear)
{
	return wear->dirty;
}

bool wear_needs_recovery(const struct wear *wear)
{
	return wear->dirty || wear->suspect.segment != WEAR_NONE;
}

bool wear_has_written(const struct wear *wear)
{
	return wear->resumed;
}

/* Pads until `pages` own pages in a row, the last a commit, fit in the head segment. */
int write_reserve(struct wear *wear, uint32_t pages)
{
	int error = advance(wear);

	while (!error && (wear->fill || wear->index + pages >= wear->layout.segment_pages)) {
		error = pad(wear, false);
		if (!error)
			error = advance(wear);
	}
	return error;
}

/* Closes a page that the layer has filled for itself. A commit is programmed at once. */
int write_own_page(struct wear *wear, bool commit)
{
	int error = seal(wear, PAGE_OWN | PAGE_NOT_A_COPY | (commit ? PAGE_COMMIT : 0));

	if (error || !commit)
		return error;
	error = program_run(wear);
	if (!error)
		wear->dirty = !(wear->last_head & PAGE_COMMIT);
	return error;
}

int wear_leave(struct wear *wear, uint32_t slot)
{
	int error = resume(wear);

	while (!error && wear->segment_of[slot] == wear->head &&
	       wear->index < wear->layout.segment_pages)
		error = pad(wear, false);
	return error;
}

uint32_t wear_page_room(const struct wear *wear)
{
	if (wear->index == wear->layout.segment_pages)
		return wear->layout.page_bytes - wear->header_size;
	return wear->layout.page_bytes - wear->fill;
}

uint32_t wear_room(const struct wear *wear)
{
	const struct wear_layout *layout = &wear->layout;

	return wear->unused * layout->usable_bytes + layout->segment_bytes -
	       wear->index * layout->page_bytes - wear->fill;
}

int wear_stop(struct wear *wear)
{
	int error;

	if (wear->config.read_only || (!wear->resumed && wear->layout.was_clean))
		return 0;
	/* The data gets a commit of its own, so that losing the very last page loses nothing. */
	error = wear_commit(wear);
	return error ? error : checkpoint_write(wear, CHECKPOINT_CLEAN);
}
