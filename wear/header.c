#include "wear/header.h"

#define FIELD(member, bytes)                                                                       \
	{                                                                                          \
		offsetof(struct header, member), sizeof(((struct header *)0)->member), bytes       \
	}

/* What follows the magic, in order: where each field is in the struct, and its two sizes. */
static const struct header_field {
	uint8_t offset, width, size;
} header_fields[] = {
	FIELD(identity.version, 1),
	FIELD(identity.chip_code, 1),
	FIELD(identity.compatible, 1),
	FIELD(identity.read_only, 1),
	FIELD(identity.incompatible, 1),
	FIELD(identity.page_size, 2),
	FIELD(identity.rewrite_limit, 2),
	FIELD(identity.first_page, 4),
	FIELD(identity.pages, 4),
	FIELD(identity.volume_id, 4),
	FIELD(sequence, 4),
	FIELD(previous_sequence, 4),
	FIELD(erases, 3),
	FIELD(count, 4),
	FIELD(age, 2),
	FIELD(previous_sector, 1),
	FIELD(previous_count, 4),
	FIELD(next, 2),
	FIELD(checkpoint, 2),
	FIELD(suspect.segment, 2),
	FIELD(suspect.parity_page, 2),
	FIELD(suspect.head_parity, 2),
};

#define HEADER_FIELDS (sizeof(header_fields) / sizeof(*header_fields))

uint8_t *header_encode(const struct header *header, uint8_t *page)
{
	uint8_t *at = bytes_put(page + PAGE_HEAD_SIZE, HEADER_MAGIC, 4);

	for (const struct header_field *field = header_fields;
	     field < header_fields + HEADER_FIELDS; field++) {
		const void *member = (const uint8_t *)header + field->offset;

		at = bytes_put(at,
			       field->width == 1   ? *(const uint8_t *)member
			       : field->width == 2 ? *(const uint16_t *)member
						   : *(const uint32_t *)member,
			       field->size);
	}
	return at;
}

int header_decode(const uint8_t *page, uint32_t page_size, struct header *header)
{
	struct reader reader = {page + PAGE_HEAD_SIZE, page + page_size, false};

	if (bytes_get(&reader, 4) != HEADER_MAGIC)
		return -EMEDIUMTYPE;
	for (const struct header_field *field = header_fields;
	     field < header_fields + HEADER_FIELDS; field++) {
		void *member = (uint8_t *)header + field->offset;
		uint32_t value = bytes_get(&reader, field->size);

		if (field->width == 1)
			*(uint8_t *)member = (uint8_t)value;
		else if (field->width == 2)
			*(uint16_t *)member = (uint16_t)value;
		else
			*(uint32_t *)member = value;
	}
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
