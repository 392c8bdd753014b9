#include "wear/header.h"

uint8_t *header_encode(const struct header *header, uint8_t *page)
{
	const struct wear_identity *identity = &header->identity;
	uint8_t *at = bytes_put(page + PAGE_HEAD_SIZE, HEADER_MAGIC, 4);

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
	at = bytes_put(at, header->sequence, 4);
	at = bytes_put(at, header->previous_sequence, 4);
	at = bytes_put(at, header->erases, 3);
	at = bytes_put(at, header->count, 4);
	at = bytes_put(at, header->age, 2);
	at = bytes_put(at, header->previous_sector, 1);
	at = bytes_put(at, header->previous_count, 4);
	at = bytes_put(at, header->next, 2);
	at = bytes_put(at, header->checkpoint, 2);
	at = bytes_put(at, header->suspect.segment, 2);
	at = bytes_put(at, header->suspect.parity_page, 2);
	return bytes_put(at, header->suspect.head_parity, 2);
}

int header_decode(const uint8_t *page, uint32_t page_size, struct header *header)
{
	struct reader reader = {page + PAGE_HEAD_SIZE, page + page_size, false};
	struct wear_identity *identity = &header->identity;

	if (bytes_get(&reader, 4) != HEADER_MAGIC)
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
	     place += geometry_segment_pages(chip)) {
		const uint8_t *page = array + (size_t)place * page_size;

		if (header_decode(page, page_size, &header) == 0 &&
		    header.identity.page_size == page_size && header.sequence > newest->sequence &&
		    page_syndrome(page, page_size, place) == 0)
			*newest = header;
	}
}

/*
 * A file in a volume can hold a header that is intact where a smaller chip would have one. But
 * chips with arrays of one size begin their segments at the same offsets, and no file's bytes lie
 * there. So the other chips are tried only if none of the array's size has a header.
 */
int wear_identify(const uint8_t *array, size_t size, struct wear_identity *identity)
{
	struct header newest = {.sequence = 0};
	const struct chip *chip;

	for (int any_size = 0; any_size < 2 && !newest.sequence; any_size++) {
		for (size_t i = 0; (chip = chip_at(i / 2)); i++) {
			uint32_t page_size = i % 2 ? chip->binary_page_size : chip->page_size;

			if (page_size && (any_size || size == (size_t)chip->pages * page_size))
				identify_as(array, size, chip, page_size, &newest);
		}
	}
	*identity = newest.identity;
	return newest.sequence ? 0 : -EMEDIUMTYPE;
}
