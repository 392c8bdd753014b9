#include "wear/geometry.h"

#define CHECKPOINT_FIXED_SIZE 31U

uint32_t geometry_round_cost(const struct chip *chip)
{
	return chip->sector_pages * TURN_COST_PER_PAGE + RULE_MARGIN;
}

/* Below this, a sector would come due again before it had been renewed. */
static uint32_t lowest_limit(const struct chip *chip)
{
	uint32_t turn = geometry_segment_pages(chip) * TURN_COST_PER_PAGE;

	return greatest(WEAR_MIN_REWRITE_LIMIT, geometry_round_cost(chip) + 4 * turn);
}

void geometry_measure(struct geometry *geometry, const struct chip *chip, uint32_t page_size)
{
	struct wear_layout *layout = &geometry->layout;
	uint32_t checkpoint_size;

	geometry->chip = chip;
	geometry->page_size = page_size;
	geometry->block_pages = chip->block_pages;
	layout->segment_pages = geometry_segment_pages(chip);
	layout->slots = geometry_slots(chip);
	geometry->sector_segments = chip->sector_pages / layout->segment_pages;
	geometry->sector_count = chip->pages / chip->sector_pages;
	geometry->header_size = HEADER_FIXED_SIZE + layout->slots / 8;
	layout->page_bytes = page_size - PAGE_HEAD_SIZE - PAGE_CRC_SIZE;
	layout->segment_bytes = layout->segment_pages * layout->page_bytes;
	layout->usable_bytes = layout->segment_bytes - geometry->header_size;

	checkpoint_size = CHECKPOINT_FIXED_SIZE + 4 * geometry->sector_count + 6 * layout->slots;
	geometry->checkpoint_pages =
		(checkpoint_size + layout->page_bytes - 1) / layout->page_bytes;
	/* A parity page and a checkpoint, after the padding that a tight segment end forces. */
	layout->own_bytes = (2 * geometry->checkpoint_pages + 4) * layout->page_bytes;
}

int geometry_adopt(struct geometry *geometry, const struct wear_identity *identity)
{
	const struct chip *chip = CHIP_ROW(geometry->chip),
			  *made_for = chip_by_code(identity->chip_code);

	if (identity->version != WEAR_FORMAT_VERSION || identity->incompatible || !made_for)
		return -EPROTONOSUPPORT;
	if (made_for->pages != chip->pages || made_for->sector_pages != chip->sector_pages ||
	    identity->page_size != geometry->page_size)
		return -ENXIO;
	if (identity->first_page % chip->sector_pages || identity->pages % chip->sector_pages ||
	    identity->first_page >= chip->pages ||
	    identity->pages > chip->pages - identity->first_page)
		return -EINVAL;
	if (segment_at(geometry, identity->pages) < WEAR_MIN_SEGMENTS)
		return -ENOSPC;
	if (identity->rewrite_limit && identity->rewrite_limit < lowest_limit(chip))
		return -EINVAL;

	geometry->layout.identity = *identity;
	geometry->first = segment_at(geometry, identity->first_page);
	geometry->end = geometry->first + segment_at(geometry, identity->pages);
	geometry->limit = chip->rewrite_limit;
	if (identity->rewrite_limit)
		geometry->limit = least(geometry->limit, identity->rewrite_limit);
	return 0;
}
