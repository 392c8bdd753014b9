/* An open volume: its geometry, its memory, and what it tells of itself. */
#include <string.h>

#include "wear/state.h"

#define MIN_SEGMENT_PAGES 32U
#define CHECKPOINT_FIXED_SIZE 31U

uint32_t volume_segment_pages(const struct chip *chip)
{
	return greatest(MIN_SEGMENT_PAGES, chip->pages / WEAR_MAX_SEGMENTS);
}

static void measure(struct wear *wear)
{
	const struct chip *chip = wear->flash->chip;
	struct wear_layout *layout = &wear->layout;
	uint32_t checkpoint_size;

	wear->page_size = wear->flash->page_size;
	wear->block_pages = chip->block_pages;
	layout->segment_pages = volume_segment_pages(chip);
	layout->slots = chip->pages / layout->segment_pages;
	wear->sector_segments = chip->sector_pages / layout->segment_pages;
	wear->sector_count = chip->pages / chip->sector_pages;
	wear->header_size = header_size(layout->slots);
	layout->page_bytes = wear->page_size - PAGE_HEAD_SIZE - PAGE_CRC_SIZE;
	layout->segment_bytes = layout->segment_pages * layout->page_bytes;
	layout->usable_bytes = layout->segment_bytes - wear->header_size;

	checkpoint_size = CHECKPOINT_FIXED_SIZE + 4 * wear->sector_count + 6 * layout->slots;
	wear->checkpoint_pages = (checkpoint_size + layout->page_bytes - 1) / layout->page_bytes;
	/* A parity page and a checkpoint, after the padding that a tight segment end forces. */
	layout->own_bytes = (2 * wear->checkpoint_pages + 4) * layout->page_bytes;

	wear->config.cache_pages = least(greatest(wear->config.cache_pages, 2), chip->pages);
	wear->config.run_pages = least(greatest(wear->config.run_pages, 1), layout->segment_pages);
}

static void *carve(uint8_t **at, size_t size)
{
	void *part = *at;

	*at += size;
	return part;
}

int volume_create(const struct wear_config *config, struct wear **created)
{
	struct wear shape = {.flash = config->flash, .config = *config};
	size_t segments, counts, tags, slots, size;
	struct wear *wear;
	uint8_t *at;

	measure(&shape);
	slots = shape.layout.slots;
	segments = slots * sizeof(struct segment);
	counts = shape.sector_count * sizeof(uint32_t);
	tags = shape.config.cache_pages * sizeof(uint16_t);
	size = sizeof(*wear) + segments + counts + tags + slots +
	       (size_t)(shape.config.cache_pages + shape.config.run_pages + 2) * shape.page_size;
	at = config->memory.allocate(config->memory.context, size);
	if (!at)
		return -ENOMEM;
	memset(at, 0, sizeof(*wear) + segments + counts);

	wear = carve(&at, sizeof(*wear));
	*wear = shape;
	wear->allocated = size;
	wear->segments = carve(&at, segments);
	wear->counts = carve(&at, counts);
	wear->cached = memset(carve(&at, tags), 0xff, tags);
	wear->segment_of = carve(&at, slots);
	wear->held = carve(&at, wear->page_size);
	wear->spare = carve(&at, wear->page_size);
	wear->run = carve(&at, wear->config.run_pages * wear->page_size);
	wear->cache = at;

	for (uint32_t i = 0; i < slots; i++) {
		wear->segments[i].before = wear->segments[i].after = WEAR_NONE;
		wear->segments[i].state = WEAR_UNSURE;
		wear->segments[i].slot = wear->segment_of[i] = (uint8_t)i;
	}
	wear->head = wear->next = wear->previous = WEAR_NONE;
	wear->held_page = wear->checkpoint = wear->last_lost = WEAR_NONE;
	wear->torn[0] = wear->torn[1] = wear->suspect.segment = WEAR_NONE;
	wear->review = true;
	*created = wear;
	return 0;
}

/* Takes on an identity, if it is one that this chip can hold. */
int volume_adopt(struct wear *wear, const struct wear_identity *identity)
{
	const struct chip *chip = wear->flash->chip;
	const struct chip *made_for = chip_by_code(identity->chip_code);

	if (identity->version != WEAR_FORMAT_VERSION || identity->incompatible || !made_for)
		return -EPROTONOSUPPORT;
	if (made_for->pages != chip->pages || made_for->sector_pages != chip->sector_pages ||
	    identity->page_size != wear->page_size)
		return -ENXIO;
	if (identity->first_page % chip->sector_pages || identity->pages % chip->sector_pages ||
	    identity->first_page >= chip->pages ||
	    identity->pages > chip->pages - identity->first_page)
		return -EINVAL;
	if (segment_at(wear, identity->pages) < WEAR_MIN_SEGMENTS)
		return -ENOSPC;
	if (identity->rewrite_limit && identity->rewrite_limit < rewrite_lowest_limit(chip))
		return -EINVAL;

	wear->layout.identity = *identity;
	wear->first = segment_at(wear, identity->first_page);
	wear->end = wear->first + segment_at(wear, identity->pages);
	wear->limit = chip->rewrite_limit;
	if (identity->rewrite_limit)
		wear->limit = least(wear->limit, identity->rewrite_limit);
	return 0;
}

void wear_close(struct wear *wear)
{
	if (wear)
		wear->config.memory.release(wear->config.memory.context, wear, wear->allocated);
}

const struct wear_layout *wear_layout(const struct wear *wear)
{
	return &wear->layout;
}

int wear_failure(const struct wear *wear)
{
	return wear->failure;
}

void wear_count_user_bytes(struct wear *wear, uint32_t bytes)
{
	wear->totals.user_bytes += bytes;
}

void wear_get_report(const struct wear *wear, struct wear_report *report)
{
	memset(report, 0, sizeof(*report));
	report->identity = wear->layout.identity;
	report->totals = wear->totals;
	report->rewrite_limit = wear->limit;
	report->segment_pages = wear->layout.segment_pages;
	report->segment_count = wear->end - wear->first;
	report->sector_pages = first_page_of(wear, wear->sector_segments);
	report->sector_count = report->segment_count / wear->sector_segments;

	for (uint32_t i = 0; i < report->segment_count; i++) {
		uint32_t segment = wear->first + i, sector = i / wear->sector_segments;
		uint32_t state = wear->segments[segment].state, age = segment_age(wear, segment);

		report->segments[i].erases = wear->segments[segment].erases;
		report->segments[i].age = age;
		report->segments[i].state = state;
		if (i % wear->sector_segments == 0) {
			report->sectors[sector].count = *count_of(wear, segment);
			report->sectors[sector].pointer = first_page_of(wear, segment);
		}
		if (state == WEAR_USED && age > report->sectors[sector].oldest) {
			report->sectors[sector].oldest = age;
			report->sectors[sector].pointer = first_page_of(wear, segment);
		}
	}
}
