/*
 * Finding the last commit in a segment. Pages are written in order, so nothing lies beyond one
 * that is left from an earlier life. Any other unreadable page may be damage, with more after it.
 */
#include <string.h>

#include "wear/mount/mount.h"

struct search {
	struct cache *cache;
	struct medium *medium;
	uint32_t first, pages, sequence;
};

/* Returns as medium_read() does, with the page in `spare`. */
static int look(const struct search *search, uint32_t index)
{
	struct medium *medium = search->medium;
	const uint8_t *kept = cache_find(search->cache, search->first + index);

	if (!kept)
		return medium_read(medium, search->first + index, search->sequence, medium->spare);
	memcpy(medium->spare, kept, medium->geometry->page_size);
	return PAGE_INTACT;
}

/* Some intact page, most likely the last, or else 0. Single readings are enough for a guess. */
static int guess_last(const struct search *search)
{
	struct medium *medium = search->medium;
	uint32_t low = 0;

	for (uint32_t step = search->pages / 2; step; step /= 2) {
		uint32_t page = search->first + low + step, syndrome;
		int error = medium_glance(medium, page, false, medium->spare, &syndrome);

		if (error)
			return error;
		if (syndrome != medium_key(medium, page, search->sequence))
			continue;
		cache_keep(search->cache, page, medium->spare);
		low += step;
	}
	return (int)low;
}

/* Returns the index after the last readable page, and notes the page there as the gap. */
static int find_reach(const struct search *search, bool thorough, struct tail *tail)
{
	int index = thorough ? 0 : guess_last(search), reach = index;

	tail->untouched = search->pages;
	while (index >= 0 && index < (int)search->pages) {
		int kind = look(search, (uint32_t)index);

		if (kind < 0)
			return kind;
		if (page_is_readable(kind) || index == reach)
			tail->gap_kind = (enum page_kind)kind;
		if (page_is_readable(kind))
			reach = index + 1;
		if (kind == PAGE_STALE)
			tail->untouched = least(tail->untouched, (uint32_t)index);
		if (kind == PAGE_STALE && !thorough)
			break;
		index++;
		if (kind == PAGE_BLANK)
			index = medium_skip_blank(search->medium, search->first, (uint32_t)index);
	}
	tail->gap = (uint32_t)reach;
	return index < 0 ? index : reach;
}

/* Goes back to the last commit, and leaves it, or else its copy, in `held`. */
static int find_commit(const struct search *search, uint32_t index, struct tail *tail)
{
	struct cache *cache = search->cache;
	uint32_t size = search->medium->geometry->page_size;
	const uint8_t *page = search->medium->spare;

	while (index-- > 0) {
		int kind = look(search, index);
		bool readable = page_is_readable(kind);
		uint32_t head = readable ? page_head(page) : 0;

		if (kind < 0)
			return kind;
		if (tail->after || ((head & PAGE_COMMIT) && index + 1 < search->pages)) {
			tail->commit = index;
			tail->only_copy = tail->after == AFTER_COPY && !readable;
			if (readable)
				memcpy(cache->held, page, size);
			tail->head = tail->only_copy ? page_head(cache->held) : head;
			return 0;
		}
		if (!readable) {
			tail->gap = index;
			tail->gap_kind = (enum page_kind)kind;
		}
		if (!index || !(head & PAGE_AFTER_COMMIT))
			continue;
		tail->after = AFTER_PAGE;
		if (page_is_copy(head)) {
			tail->after = AFTER_COPY;
			page_restore(memcpy(cache->held, page, size));
		} else if ((head & PAGE_OWN) && bytes_load32(page + PAGE_HEAD_SIZE) == STOP_MAGIC) {
			tail->after = AFTER_STOP_MARK;
		}
	}
	return 0;
}

NOT_INLINED int tail_find(struct wear *wear, uint32_t segment, struct tail *tail)
{
	struct search search = {
		&wear->cache, &wear->medium, first_page_of(&wear->geometry, segment),
		wear->geometry.layout.segment_pages, wear->table.segments[segment].sequence};
	int reach;

	*tail = (struct tail){.commit = WEAR_NONE};
	reach = find_reach(&search, wear->thorough, tail);
	if (reach < 0)
		return reach;
	return find_commit(&search, (uint32_t)reach, tail);
}
