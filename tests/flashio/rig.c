#include "tests/flashio/rig.h"

#define MAX_PAGES 32768
#define MAX_ARRAY (MAX_PAGES * 264)

struct rig rig;

void rig_make(const char *name, uint32_t page_size)
{
	static uint8_t array[MAX_ARRAY];
	static struct model_page pages[MAX_PAGES];
	const struct chip *chip = chip_by_name(name);
	uint32_t noise = 1;

	ck_assert_ptr_nonnull(chip);
	if (!page_size)
		page_size = chip->page_size;
	memset(array, 0xff, chip->pages * page_size);
	assert_ok(model_init(&rig.model, chip->name, page_size, array, pages));
	rig.spi = model_spi(&rig.model);
	for (size_t i = 0; i < sizeof(rig.data); i++) {
		noise = noise * 1664525 + 1013904223;
		rig.data[i] = (uint8_t)(noise >> 24);
	}
}

int rig_open(void)
{
	return flash_open(&rig.flash, &rig.spi, rig.scratch, sizeof(rig.scratch));
}

void rig_start(const char *name)
{
	rig_make(name, 0);
	assert_ok(rig_open());
	assert_ok(flash_erase(&rig.flash, 255, 1));
	rig.model.counters = (struct model_counters){0};
}

uint8_t *rig_page(uint32_t page)
{
	return rig.model.array + (size_t)page * rig.model.page_size;
}

bool rig_is_blank(uint32_t page, uint32_t count)
{
	const uint8_t *end = rig_page(page + count);

	for (const uint8_t *byte = rig_page(page); byte < end; byte++)
		if (*byte != 0xff)
			return false;
	return true;
}

void rig_talk(const uint8_t *bytes, size_t count, uint8_t *in, size_t size)
{
	model_select(&rig.model);
	model_exchange(&rig.model, bytes, NULL, count);
	model_exchange(&rig.model, NULL, in, size);
	model_deselect(&rig.model);
}
