/* The header that opens every segment: whose it is, where it belongs, and what is in use. */
#ifndef DFFS_WEAR_HEADER_H
#define DFFS_WEAR_HEADER_H

#include "wear/geometry.h"

#define HEADER_MAGIC 0x73666664U /* "dffs" */
#define HEADER_SEQUENCE_AT 27U	 /* in the page; the previous segment's follows */
#define HEADER_NONE 0xffffU	 /* how WEAR_NONE reads back from a field of two bytes */
#define MAX_SEQUENCE 0xf0000000U /* out of reach of any chip's life; keeps sums from wrapping */

/* A segment whose rewrite may have torn one page, and what rebuilds that page. */
struct suspect_segment {
	uint32_t segment; /* or WEAR_NONE */
	uint32_t parity_page;
	uint32_t head_parity;
};

struct header {
	struct wear_identity identity;
	uint32_t sequence;
	uint32_t previous_sequence;
	uint32_t erases;
	uint32_t count; /* of its sector, with this segment paid for */
	uint32_t age;
	uint32_t previous_sector;
	uint32_t previous_count;
	uint32_t next;
	uint32_t checkpoint;
	struct suspect_segment suspect;
	const uint8_t *map; /* a bit for each segment in use; points into the page */
};

/* Writes all but the map, and returns where that goes. */
uint8_t *header_encode(const struct header *header, uint8_t *page);

/* Returns 0, or -EMEDIUMTYPE. The numbers are as the page gives them, not yet in range. */
int header_decode(const uint8_t *page, uint32_t page_size, struct header *header);

#endif
