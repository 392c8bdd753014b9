/*
 * Putting a run of pages on the flash. Blocks are erased as the head reaches
 * them. If a page fails to verify, the head segment is retired and all it holds
 * is written again in another, under the same slot, so no address changes.
 */
#include <string.h>

#include "wear/state.h"

#define COMMIT_FLAGS (PAGE_COMMIT | PAGE_AFTER_COMMIT)

/* After a failed write, memory and flash may disagree, so no other write may follow. */
int program_fail(struct wear *wear, int error)
{
	if (!wear->failure)
		wear->failure = error;
	return wear->failure;
}

int program_erase(struct wear *wear, uint32_t page, uint32_t count)
{
	wear->totals.erased += count;
	return flash_erase(wear->flash, page, count);
}

/* Seals and programs pages that are ready for it, all in one segment. */
int program_pages(struct wear *wear, uint32_t first, uint32_t count, uint8_t *data)
{
	uint32_t size = wear->page_size;
	int error;

	for (uint32_t i = 0; i < count; i++)
		page_seal(data + (size_t)i * size, size, first + i, read_key(wear, first + i));
	wear->totals.programmed += count;
	if (!wear->block_pages)
		wear->totals.erased += count;
	error = flash_program(wear->flash, first, count, data);
	for (uint32_t i = 0; i < count && !error; i++)
		read_remember(wear, first + i, data + (size_t)i * size);
	return error;
}

static int program_head(struct wear *wear, uint32_t index, uint32_t count, uint8_t *data)
{
	uint32_t first = first_page_of(wear, wear->head);

	while (wear->block_pages && wear->erased_until < index + count) {
		int error = program_erase(wear, first + wear->erased_until, wear->block_pages);

		if (error)
			return error;
		wear->erased_until += wear->block_pages;
	}
	return program_pages(wear, first + index, count, data);
}

/*
 * The new segment must not look like the end of the log until it is complete, so its
 * commits are dropped. But if it is too full to take another, it gets one at the last
 * page that can: the segments that its header lets go of may be all that are left.
 * Returns 1 if it did.
 */
static int copy_head_from(struct wear *wear, uint32_t origin)
{
	uint32_t last_chance = wear->layout.segment_pages - 2;
	int committed = 0;

	for (uint32_t i = 0; i < wear->index; i++) {
		uint8_t *page =
			wear->run + (size_t)(i - least(i, wear->run_start)) * wear->page_size;
		int error = i < wear->run_start
				    ? read_page(wear, first_page_of(wear, origin) + i, &page)
				    : 0;
		uint32_t head;

		if (error)
			return error == -EUCLEAN ? -EIO : error;
		memcpy(wear->spare, page, wear->page_size);
		head = page_head_when_moved(page) & ~COMMIT_FLAGS;
		if (i == last_chance && !(head & PAGE_OWN) && wear->released_at <= i) {
			head |= PAGE_COMMIT;
			committed = 1;
			release_cover(wear);
		}
		page_set_head(wear->spare, head);
		if (i == 0)
			header_encode(wear, wear->spare);
		error = program_head(wear, i, 1, wear->spare);
		if (error)
			return error;
	}
	return committed;
}

/* Returns 1 if the new head holds a commit, 0 if not, or an error. */
static int relocate(struct wear *wear)
{
	uint32_t origin = wear->head;
	int result = -EILSEQ;

	while (result == -EILSEQ) {
		uint32_t old = wear->head;

		result = segment_take(wear);
		if (result)
			break;
		segment_hand_over(wear, old, wear->head);
		segment_retire(wear, old);
		result = copy_head_from(wear, origin);
	}
	if (result < 0) {
		/* What was written is still in the first place, and readers need it. */
		if (wear->head != origin)
			segment_hand_over(wear, wear->head, origin);
		wear->head = origin;
		return result;
	}
	wear->last_head &= ~COMMIT_FLAGS;
	wear->commit_soon = true;
	return result;
}

/* Programs the pages that are sealed. The one being filled stays where it is in `run`. */
int program_run(struct wear *wear)
{
	int result;

	if (wear->index == wear->run_start)
		return 0;
	result = program_head(wear, wear->run_start, wear->index - wear->run_start, wear->run);
	if (!result)
		result = (page_head(wear->run) & PAGE_COMMIT) != 0;
	if (result == -EILSEQ)
		result = relocate(wear);
	if (result < 0)
		return program_fail(wear, result);
	wear->run_start = wear->index;
	return result ? release_complete(wear) : 0;
}
