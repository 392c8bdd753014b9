/* Reading the stream, from the flash or from the pages that wait for it. */
#include <string.h>

#include "wear/log/writer.h"

int log_get_page(struct writer *writer, uint32_t slot, uint32_t index, struct wear_page *page)
{
	uint32_t segment = writer->table->segment_of[slot], head;
	uint8_t *data;

	if (segment == writer->table->head && index >= writer->run_start) {
		if (index > writer->index || (index == writer->index && !writer->fill))
			return -ENODATA;
		data = writer->run +
		       (size_t)(index - writer->run_start) * writer->geometry->page_size;
		head = index == writer->index ? writer->carry : page_head(data);
	} else {
		int result = cache_read(writer->cache,
					first_page_of(writer->geometry, segment) + index, &data);

		if (result)
			return result;
		if (!index && bytes_load32(data + PAGE_HEAD_SIZE) != HEADER_MAGIC)
			return -EUCLEAN;
		head = page_head(data);
	}
	page->bytes = data + PAGE_HEAD_SIZE;
	page->start = index == 0 ? writer->geometry->header_size : 0;
	if (head & PAGE_OWN)
		page->start = writer->geometry->layout.page_bytes;
	page->carry = least(head & PAGE_CARRY, writer->geometry->layout.page_bytes - page->start);
	page->head = head;
	page->end = segment == writer->table->head && index == writer->index
			    ? writer->fill
			    : writer->geometry->layout.page_bytes;
	return 0;
}

int log_read(struct writer *writer, uint32_t address, uint32_t skip, uint8_t *data, uint32_t size)
{
	const struct wear_layout *layout = &writer->geometry->layout;
	uint32_t slot = address / layout->segment_bytes;
	uint32_t at = address % layout->segment_bytes + skip;

	while (size > 0) {
		struct wear_page page;
		uint32_t offset, part;
		int result;

		if (at >= layout->segment_bytes) {
			struct wear_slot info;

			table_get_slot(writer->table, slot, &info);
			slot = info.after;
			if (slot == WEAR_NONE)
				return -EUCLEAN;
			at -= layout->usable_bytes;
		}
		result = log_get_page(writer, slot, at / layout->page_bytes, &page);
		if (result)
			return result == -ENODATA ? -EUCLEAN : result;
		offset = at % layout->page_bytes;
		part = least(size, layout->page_bytes - offset);
		memcpy(data, page.bytes + offset, part);
		data += part;
		at += part;
		size -= part;
	}
	return 0;
}

int log_has_flipped_bit(struct writer *writer, uint32_t slot, uint32_t index)
{
	uint32_t segment = writer->table->segment_of[slot],
		 page = first_page_of(writer->geometry, segment) + index;
	int result;

	if (segment == writer->table->suspect.segment || page == writer->cache->held_page ||
	    (segment == writer->table->head && index >= writer->run_start))
		return 0;
	result = cache_read_fresh(writer->cache, page, writer->medium->spare);
	if (result != PAGE_CORRECTED)
		return result < 0 ? result : 0;
	result = cache_read_copy(writer->cache, page, writer->medium->spare);
	return result < 0 ? result : !result;
}
