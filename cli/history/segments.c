/*
 * The wear layer reads the segments that are in use. A free one is taken only if all of it is
 * intact and it holds a commit. Otherwise it might hold pages that a cut took back, which
 * never were part of the volume.
 */
#include "cli/history/segments.h"

#include <stdlib.h>
#include <string.h>

#include "wear/header.h"

#define SEGMENTS_CACHE_PAGES 256U

static uint8_t *page_at(const struct segments *segments, uint32_t segment, uint32_t index)
{
	const struct geometry *geometry = &segments->geometry;

	return segments->array +
	       (size_t)(first_page_of(geometry, segment) + index) * geometry->page_size;
}

static int read_used(struct segments *segments, struct wear *wear, uint32_t slot,
		     struct old_segment *places)
{
	const struct geometry *geometry = &segments->geometry;
	uint32_t segment = segment_at(geometry, wear_first_page(wear, slot));
	struct old_segment *found = &places[segment];
	struct wear_slot info;

	wear_get_slot(wear, slot, &info);
	*found = (struct old_segment){
		.sequence = info.sequence, .data = page_at(segments, segment, 0), .in_use = true};
	for (; found->pages < geometry->layout.segment_pages; found->pages++) {
		uint8_t *data = page_at(segments, segment, found->pages);
		struct wear_page page;
		int error = wear_get_page(wear, slot, found->pages, &page);

		if (error && error != -EUCLEAN)
			return error == -ENODATA ? 0 : error;
		page_set_head(data, error ? SEGMENT_LOST_PAGE : page.head);
		if (!error)
			memcpy(data + PAGE_HEAD_SIZE, page.bytes, geometry->layout.page_bytes);
	}
	return 0;
}

static bool is_intact(const struct segments *segments, uint32_t segment, uint32_t index,
		      uint32_t key)
{
	const struct geometry *geometry = &segments->geometry;

	return index < geometry->layout.segment_pages &&
	       page_syndrome(page_at(segments, segment, index), geometry->page_size,
			     first_page_of(geometry, segment) + index) == (index ? key : 0);
}

static int read_free(struct segments *segments, struct flash *flash, uint32_t segment,
		     struct old_segment *found)
{
	const struct geometry *geometry = &segments->geometry;
	uint32_t pages = geometry->layout.segment_pages, flags = 0, key;
	uint8_t *first = page_at(segments, segment, 0);
	struct header header;
	int error = flash_read(flash, first_page_of(geometry, segment), pages, first);

	if (error || !is_intact(segments, segment, 0, 0) ||
	    header_decode(first, geometry->page_size, &header) ||
	    header.identity.volume_id != geometry->layout.identity.volume_id)
		return error;
	key = page_key(header.identity.volume_id, header.sequence);
	for (uint32_t index = 0; index < pages; index++) {
		uint8_t *page = page_at(segments, segment, index);

		if (!is_intact(segments, segment, index, key)) {
			if (!is_intact(segments, segment, index + 1, key) ||
			    !page_is_copy(page_head(page + geometry->page_size)))
				return 0;
			page_restore(memcpy(page, page + geometry->page_size, geometry->page_size));
		}
		flags |= page_head(page);
	}
	if (flags & PAGE_COMMIT)
		*found = (struct old_segment){
			.sequence = header.sequence, .pages = pages, .data = first};
	return 0;
}

static int read_places(struct segments *segments, struct wear *wear, struct flash *flash,
		       struct old_segment *places)
{
	const struct geometry *geometry = &segments->geometry;
	uint32_t newest = 0;
	struct wear_report report;
	int error = 0;

	wear_get_report(wear, &report);
	for (uint32_t slot = 0; !error && slot < geometry->layout.slots; slot++) {
		struct wear_slot info;

		wear_get_slot(wear, slot, &info);
		if (!info.used)
			continue;
		newest = greatest(newest, info.sequence);
		error = read_used(segments, wear, slot, places);
	}
	for (uint32_t i = geometry->first; !error && i < geometry->end; i++) {
		if (places[i].in_use || report.segments[i - geometry->first].state == WEAR_RETIRED)
			continue;
		error = read_free(segments, flash, i, &places[i]);
		if (places[i].sequence >= newest)
			places[i].data = NULL;
	}
	return error;
}

/* Of two segments with one number, which levelling leaves, the one in use comes first. */
static int compare_segments(const void *a, const void *b)
{
	const struct old_segment *left = a, *right = b;

	if (left->sequence != right->sequence)
		return left->sequence < right->sequence ? -1 : 1;
	return right->in_use - left->in_use;
}

/*
 * A map names places, whose contents may since have been replaced by newer segments, or by copies.
 * But whatever is no newer than the map, and is in one of its places or is in use now, was in use
 * then. So the map is whole if there are as many of those as it has places.
 */
static void weigh_map(const struct segments *segments, const struct old_segment *places,
		      const uint8_t *map, struct old_segment *owner)
{
	uint32_t slots = segments->geometry.layout.slots, left = 0;

	for (uint32_t i = 0; i < slots; i++)
		owner->map_count += map[i / 8] >> i % 8 & 1;
	for (const struct old_segment *old = segments->list; old <= owner; old++) {
		bool was_in_use = old->in_use || old == owner;

		for (uint32_t i = 0; !was_in_use && i < slots; i++)
			was_in_use = places[i].data && places[i].sequence == old->sequence &&
				     (map[i / 8] >> i % 8 & 1);
		left += was_in_use;
	}
	owner->map_is_whole = left == owner->map_count;
}

static void put_in_order(struct segments *segments, const struct old_segment *places)
{
	struct old_segment *list = segments->list;
	uint32_t count = 0;

	for (uint32_t i = 0; i < segments->geometry.layout.slots; i++)
		if (places[i].data)
			list[count++] = places[i];
	qsort(list, count, sizeof(*list), compare_segments);
	for (uint32_t i = 0; i < count; i++)
		if (!segments->count || list[i].sequence != list[segments->count - 1].sequence)
			list[segments->count++] = list[i];
	for (struct old_segment *old = list; old < list + segments->count; old++) {
		struct header header;

		old->has_header = old->pages && page_head(old->data) != SEGMENT_LOST_PAGE &&
				  !header_decode(old->data, segments->geometry.page_size, &header);
		if (!old->has_header)
			continue;
		old->previous = header.previous_sequence;
		weigh_map(segments, places, header.map, old);
	}
}

int segments_read(struct segments *segments, const struct fs_config *config)
{
	struct flash *flash = config->flash;
	const struct wear_config wanted = {.flash = flash,
					   .memory = config->memory,
					   .cache_pages = SEGMENTS_CACHE_PAGES,
					   .run_pages = 1,
					   .read_only = true,
					   .thorough = true};
	struct old_segment places[WEAR_MAX_SEGMENTS] = {0};
	struct wear *wear;
	int error;

	segments->count = 0;
	segments->array = calloc(flash->chip->pages, flash->page_size);
	error = segments->array ? wear_mount(&wanted, &wear) : -ENOMEM;
	if (error)
		return error;
	geometry_measure(&segments->geometry, flash->chip, flash->page_size);
	error = geometry_adopt(&segments->geometry, &wear_layout(wear)->identity);
	if (!error)
		error = read_places(segments, wear, flash, places);
	wear_close(wear);
	if (!error)
		put_in_order(segments, places);
	return error;
}
