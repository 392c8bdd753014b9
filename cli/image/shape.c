#include "cli/image/shape.h"

bool shape_is_possible(struct shape shape)
{
	return shape.chip && shape.page_size &&
	       (shape.page_size == shape.chip->page_size ||
		shape.page_size == shape.chip->binary_page_size);
}

bool shape_equal(struct shape a, struct shape b)
{
	/* An AT25PE is described apart from its twin in the table, but holds the same volumes. */
	return (a.chip ? a.chip->code : 0) == (b.chip ? b.chip->code : 0) &&
	       a.page_size == b.page_size;
}

size_t shape_size(struct shape shape)
{
	return (size_t)shape.chip->pages * shape.page_size;
}

uint32_t shape_padded_page(struct shape shape)
{
	uint32_t size = 1;

	while (size < shape.page_size)
		size *= 2;
	return size;
}

struct shape shape_by_size(size_t size)
{
	struct shape shape = {0};

	shape.chip = chip_by_size(size, &shape.page_size);
	return shape;
}

struct shape shape_largest(void)
{
	struct shape largest = {chip_at(0), chip_at(0)->page_size};
	const struct chip *chip;

	for (size_t i = 1; (chip = chip_at(i)); i++)
		if (chip->pages * chip->page_size > shape_size(largest))
			largest = (struct shape){chip, chip->page_size};
	return largest;
}
