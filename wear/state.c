/* The memory of an open volume: one block, carved up among the floors. */
#include "wear/state.h"

#include <string.h>

static void join_floors(struct wear *wear)
{
	struct cache *cache = &wear->cache;
	struct writer *writer = &wear->writer;
	struct upkeep *upkeep = &wear->upkeep;

	upkeep->geometry = writer->geometry = cache->geometry = &wear->geometry;
	wear->table.geometry = wear->medium.geometry = &wear->geometry;
	upkeep->medium = writer->medium = cache->medium = &wear->medium;
	upkeep->table = writer->table = cache->table = &wear->table;
	upkeep->cache = writer->cache = cache;
	upkeep->writer = writer;
}

/* Takes the next `size` bytes of the block. */
static void *take(uint8_t **at, size_t size)
{
	*at += size;
	return *at - size;
}

void *wear_allocate(struct wear *wear, size_t size)
{
	struct cache *cache = &wear->cache;
	void *block;

	while (!(block = cache->memory.allocate(cache->memory.context, size)) &&
	       cache_has_borrowed(cache))
		cache_resize(cache, cache->lines / 2);
	if (block)
		wear->below_peak = excess_of(wear->below_peak, (uint32_t)size);
	return block;
}

NOT_INLINED void wear_free(struct wear *wear, void *block, size_t size)
{
	wear->below_peak += (uint32_t)size;
	wear->cache.memory.release(wear->cache.memory.context, block, size);
}

int state_create(const struct wear_config *config, struct wear **created)
{
	const struct chip *chip = CHIP_ROW(config->flash->chip);
	uint32_t page_size = config->flash->page_size, pages = geometry_segment_pages(chip);
	uint32_t lines = least(greatest(config->cache_pages, 2), chip->pages);
	uint32_t run_pages = least(greatest(config->run_pages, 1), pages);
	uint32_t slots = geometry_slots(chip);
	size_t segments = slots * sizeof(struct segment), tags = lines * sizeof(uint16_t);
	size_t counts = chip->pages / chip->sector_pages * sizeof(uint32_t);
	size_t size = sizeof(struct wear) + segments + counts + tags + slots +
		      (size_t)(lines + run_pages + 2) * page_size;
	uint8_t *at = config->memory.allocate(config->memory.context, size);
	struct table *table;
	struct wear *wear;

	if (!at)
		return -ENOMEM;
	memset(at, 0, sizeof(*wear) + segments + counts);

	wear = *created = take(&at, sizeof(*wear));
	wear->cache.memory = config->memory;
	wear->allocated = size;
	table = &wear->table;
	table->segments = take(&at, segments);
	table->counts = take(&at, counts);
	/* The pages come before the bytes, so that they are aligned for DMA. */
	wear->cache.held = take(&at, page_size);
	wear->medium.spare = take(&at, page_size);
	wear->writer.run = take(&at, (size_t)run_pages * page_size);
	wear->cache.own_data = take(&at, (size_t)lines * page_size + tags);
	wear->cache.own_lines = lines;
	table->segment_of = at;
	join_floors(wear);
	geometry_measure(&wear->geometry, chip, page_size);

	wear->thorough = config->thorough;
	wear->medium.flash = config->flash;
	wear->writer.run_pages = run_pages;
	wear->writer.may_level = true;
	wear->writer.read_only = config->read_only;
	if (WEAR_HOST) {
		wear->upkeep.without_rewrite = config->without_rewrite;
		wear->upkeep.without_levelling = config->without_levelling;
	}
	for (uint32_t i = 0; i < slots; i++) {
		table->segments[i].before = table->segments[i].after = (uint8_t)i;
		table->segments[i].state = WEAR_UNSURE;
		table->segments[i].slot = table->segment_of[i] = (uint8_t)i;
	}
	table->head = table->next = table->checkpoint = WEAR_NONE;
	wear->cache.held_page = wear->cache.last_lost = wear->cache.head_pages = WEAR_NONE;
	wear->writer.gap = wear->writer.spill_gap = table->suspect.segment = WEAR_NONE;
	table_end_job(table);
	cache_resize(&wear->cache, least(config->borrowed_pages, chip->pages));
	return 0;
}

void wear_close(struct wear *wear)
{
	if (!wear)
		return;
	cache_resize(&wear->cache, 0);
	wear_free(wear, wear, wear->allocated);
}
