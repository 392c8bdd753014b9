/* The header that opens every segment: whose it is, where it belongs, and what is in use. */
#include <string.h>

#include "wear/state.h"

#define MAGIC 0x73666664U /* "dffs" */
#define FIXED_SIZE 57U
#define MAX_SEQUENCE 0xf0000000U /* out of reach of any chip's life; keeps sums from wrapping */

uint32_t header_size(uint32_t segments)
{
	return FIXED_SIZE + segments / 8;
}

/* Writes the head segment's header. Whatever has been released is left out. */
void header_encode(const struct wear *wear, uint8_t *page)
{
	const struct wear_identity *identity = &wear->layout.identity;
	const struct segment *head = &wear->segments[wear->head];
	uint32_t previous = wear->previous == WEAR_NONE ? wear->head : wear->previous;
	uint32_t suspect = wear->suspect.segment;
	uint8_t *at = page + PAGE_HEAD_SIZE;

	if (suspect != WEAR_NONE && wear->segments[suspect].state != WEAR_USED)
		suspect = WEAR_NONE;

	at = bytes_put(at, MAGIC, 4);
	*at++ = identity->version;
	*at++ = identity->chip_code;
	*at++ = identity->compatible;
	*at++ = identity->read_only;
	*at++ = identity->incompatible;
	at = bytes_put(at, identity->page_size, 2);
	at = bytes_put(at, identity->rewrite_limit, 2);
	at = bytes_put(at, identity->first_page, 4);
	at = bytes_put(at, identity->pages, 4);
	at = bytes_put(at, identity->volume_id, 4);
	at = bytes_put(at, head->sequence, 4);
	at = bytes_put(at, wear->previous_sequence, 4);
	at = bytes_put(at, head->erases, 3);
	at = bytes_put(at, *count_of(wear, wear->head), 4);
	at = bytes_put(at, segment_age(wear, wear->head), 2);
	at = bytes_put(at, previous / wear->sector_segments, 1);
	at = bytes_put(at, *count_of(wear, previous), 4);
	at = bytes_put(at, wear->next, 2);
	at = bytes_put(at, wear->checkpoint, 2);
	at = bytes_put(at, suspect, 2);
	at = bytes_put(at, wear->suspect.parity_page, 2);
	at = bytes_put(at, wear->suspect.head_parity, 2);

	memset(at, 0, wear->layout.slots / 8);
	for (uint32_t i = wear->first; i < wear->end; i++) {
		if (wear->segments[i].state == WEAR_USED)
			at[i / 8] |= (uint8_t)(1U << i % 8);
	}
}

/* Returns 0, or -EMEDIUMTYPE. The numbers are as the page gives them, not yet in range. */
int header_decode(const uint8_t *page, uint32_t page_size, struct header *header)
{
	struct reader reader = {page + PAGE_HEAD_SIZE, page + page_size, false};
	struct wear_identity *identity = &header->identity;

	if (bytes_get(&reader, 4) != MAGIC)
		return -EMEDIUMTYPE;
	identity->version = (uint8_t)bytes_get(&reader, 1);
	identity->chip_code = (uint8_t)bytes_get(&reader, 1);
	identity->compatible = (uint8_t)bytes_get(&reader, 1);
	identity->read_only = (uint8_t)bytes_get(&reader, 1);
	identity->incompatible = (uint8_t)bytes_get(&reader, 1);
	identity->page_size = (uint16_t)bytes_get(&reader, 2);
	identity->rewrite_limit = (uint16_t)bytes_get(&reader, 2);
	identity->first_page = bytes_get(&reader, 4);
	identity->pages = bytes_get(&reader, 4);
	identity->volume_id = bytes_get(&reader, 4);
	header->sequence = bytes_get(&reader, 4);
	header->previous_sequence = bytes_get(&reader, 4);
	header->erases = bytes_get(&reader, 3);
	header->count = bytes_get(&reader, 4);
	header->age = bytes_get(&reader, 2);
	header->previous_sector = bytes_get(&reader, 1);
	header->previous_count = bytes_get(&reader, 4);
	header->next = bytes_get(&reader, 2);
	header->checkpoint = bytes_get(&reader, 2);
	header->suspect.segment = (uint16_t)bytes_get(&reader, 2);
	header->suspect.parity_page = (uint16_t)bytes_get(&reader, 2);
	header->suspect.head_parity = (uint16_t)bytes_get(&reader, 2);
	header->map = reader.at;
	return header->sequence > 0 && header->sequence < MAX_SEQUENCE ? 0 : -EMEDIUMTYPE;
}

/* Keeps the newest header that an array holds if its pages have this size. */
static void identify_as(const uint8_t *array, size_t size, const struct chip *chip,
			uint32_t page_size, struct header *newest)
{
	struct header header;

	for (uint32_t place = 0; place < chip->pages && (size_t)(place + 1) * page_size <= size;
	     place += volume_segment_pages(chip)) {
		const uint8_t *page = array + (size_t)place * page_size;

		if (header_decode(page, page_size, &header) == 0 &&
		    header.sequence > newest->sequence &&
		    page_syndrome(page, page_size, place) == 0)
			*newest = header;
	}
}

int wear_identify(const uint8_t *array, size_t size, struct wear_identity *identity)
{
	struct header newest = {.sequence = 0};
	const struct chip *chip;

	for (size_t i = 0; (chip = chip_at(i)); i++) {
		identify_as(array, size, chip, chip->page_size, &newest);
		if (chip->binary_page_size)
			identify_as(array, size, chip, chip->binary_page_size, &newest);
	}
	*identity = newest.identity;
	return newest.sequence ? 0 : -EMEDIUMTYPE;
}
