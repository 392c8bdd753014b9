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

int state_create(const struct wear_config *config, struct wear **created)
{
	const struct chip *chip = config->flash->chip;
	uint32_t lines = least(greatest(config->cache_pages, 2), chip->pages), run_pages;
	size_t segments, counts, tags = lines * sizeof(uint16_t), slots, size;
	struct geometry geometry = {.first = 0};
	struct table *table;
	struct wear *wear;
	uint8_t *at;

	geometry_measure(&geometry, chip, config->flash->page_size);
	run_pages = least(greatest(config->run_pages, 1), geometry.layout.segment_pages);
	slots = geometry.layout.slots;
	segments = slots * sizeof(struct segment);
	counts = geometry.sector_count * sizeof(uint32_t);
	size = sizeof(*wear) + segments + counts + tags + slots +
	       (size_t)(lines + run_pages + 2) * geometry.page_size;
	at = config->memory.allocate(config->memory.context, size);
	if (!at)
		return -ENOMEM;
	memset(at, 0, sizeof(*wear) + segments + counts);

	wear = *created = bytes_carve(&at, sizeof(*wear));
	wear->geometry = geometry;
	wear->memory = config->memory;
	wear->allocated = size;
	join_floors(wear);
	table = &wear->table;
	table->segments = bytes_carve(&at, segments);
	table->counts = bytes_carve(&at, counts);
	wear->cache.tags = memset(bytes_carve(&at, tags), 0xff, tags);
	table->segment_of = bytes_carve(&at, slots);
	wear->cache.held = bytes_carve(&at, geometry.page_size);
	wear->medium.spare = bytes_carve(&at, geometry.page_size);
	wear->writer.run = bytes_carve(&at, run_pages * geometry.page_size);
	wear->cache.data = at;

	wear->thorough = config->thorough;
	wear->medium.flash = config->flash;
	wear->cache.lines = lines;
	wear->writer.run_pages = run_pages;
	wear->writer.level_due = true;
	wear->writer.read_only = config->read_only;
	wear->upkeep.without_rewrite = config->without_rewrite;
	wear->upkeep.without_levelling = config->without_levelling;
	for (uint32_t i = 0; i < slots; i++) {
		table->segments[i].before = table->segments[i].after = (uint8_t)i;
		table->segments[i].state = WEAR_UNSURE;
		table->segments[i].slot = table->segment_of[i] = (uint8_t)i;
	}
	table->head = table->next = table->checkpoint = wear->writer.previous = WEAR_NONE;
	wear->cache.held_page = wear->cache.last_lost = wear->cache.head_pages = WEAR_NONE;
	wear->writer.gap = wear->writer.other_gap = table->suspect.segment = WEAR_NONE;
	table_end_job(table);
	return 0;
}

void wear_close(struct wear *wear)
{
	if (wear)
		wear->memory.release(wear->memory.context, wear, wear->allocated);
}
