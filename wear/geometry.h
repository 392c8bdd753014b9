/*
 * The shape of a volume on its chip. Inside the wear layer, segments and pages are
 * numbered from the start of the chip, whatever range the volume has.
 */
#ifndef DFFS_WEAR_GEOMETRY_H
#define DFFS_WEAR_GEOMETRY_H

#include "wear/invariant.h"
#include "wear/page.h"
#include "wear/wear.h"

/* Renewing a page costs 2 operations. The other 2 are for the work that goes on meanwhile. */
#define TURN_COST_PER_PAGE 4U

/* Kept below the rewrite limit: for what happens between two reviews, and what cuts hide. */
#define RULE_MARGIN 1024U

#define MIN_SEGMENT_PAGES 32U
#define HEADER_FIXED_SIZE 57U /* all but the map of the segments */

struct geometry {
	struct wear_layout layout;
	const struct chip *chip;
	uint32_t page_size;
	uint32_t block_pages; /* 0 where programs erase for themselves */
	uint32_t sector_segments;
	uint32_t sector_count;
	uint32_t header_size;
	uint32_t checkpoint_pages;
	uint32_t first, end; /* the volume's segments */
	uint32_t limit;	     /* of the rewrite rule; 0 for none */
};

static ALWAYS_INLINED uint32_t geometry_segment_pages(const struct chip *chip)
{
	return greatest(MIN_SEGMENT_PAGES, chip->pages / WEAR_MAX_SEGMENTS);
}

static ALWAYS_INLINED uint32_t geometry_slots(const struct chip *chip)
{
	return chip->pages / geometry_segment_pages(chip);
}

/* Members that are constants in a build for one chip, which then needs no code to load them. */
#ifdef DFFS_CHIP
#define SEGMENT_PAGES(geometry) geometry_segment_pages(CHIP_ROW(geometry))
#define SLOT_COUNT(geometry) geometry_slots(CHIP_ROW(geometry))
#define HEADER_BYTES(geometry) (HEADER_FIXED_SIZE + SLOT_COUNT(geometry) / 8)
#define SECTOR_COUNT(geometry) (SLOT_COUNT(geometry) / SECTOR_SEGMENTS(geometry))
#define ERASE_BLOCK(geometry) ((uint32_t)CHIP_ROW(geometry)->block_pages)
#define SECTOR_SEGMENTS(geometry) (CHIP_ROW(geometry)->sector_pages / SEGMENT_PAGES(geometry))
#else
#define SEGMENT_PAGES(geometry) ((geometry)->layout.segment_pages)
#define SLOT_COUNT(geometry) ((geometry)->layout.slots)
#define HEADER_BYTES(geometry) ((geometry)->header_size)
#define SECTOR_COUNT(geometry) ((geometry)->sector_count)
#define ERASE_BLOCK(geometry) ((geometry)->block_pages)
#define SECTOR_SEGMENTS(geometry) ((geometry)->sector_segments)
#endif

static inline uint32_t first_page_of(const struct geometry *geometry, uint32_t segment)
{
	return segment * SEGMENT_PAGES(geometry);
}

static inline uint32_t segment_at(const struct geometry *geometry, uint32_t page)
{
	return page / SEGMENT_PAGES(geometry);
}

static inline bool in_volume(const struct geometry *geometry, uint32_t segment)
{
	return segment >= geometry->first && segment < geometry->end;
}

/* The age that a sector can gain while all its segments are renewed in turn, with the margin. */
uint32_t geometry_round_cost(const struct chip *chip);

/* Fills in all that follows from the chip alone. */
void geometry_measure(struct geometry *geometry, const struct chip *chip, uint32_t page_size);

/* Takes on an identity, if it is one that this chip can hold. */
int geometry_adopt(struct geometry *geometry, const struct wear_identity *identity);

#endif
