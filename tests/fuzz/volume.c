/* The libFuzzer entry points. TARGET is one of the crafted_ functions. */
#include "tests/fuzz/crafted.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
	TARGET(input, size);
	return 0;
}

/* Mostly changes one page in place, since shifting the input would garble all that follow. */
size_t LLVMFuzzerCustomMutator(uint8_t *input, size_t size, size_t room, unsigned seed)
{
	const size_t count = size ? (size - 1) / sizeof(struct crafted_page) : 0;

	if (!count || seed % 64 == 0)
		return LLVMFuzzerMutate(input, size, room);
	struct crafted_page *page = (struct crafted_page *)(input + 1) + seed / 64 % count;
	/* Records begin at the front of a page, and most pages are far from full. */
	const size_t part = seed % 2 ? sizeof(*page) : 64;

	if (seed % 64 == 1)
		page->damage = seed & 64 ? CRAFTED_WRONG_CRC : CRAFTED_FLIPPED_BIT;
	else if (seed % 64 == 2)
		input[0]++;
	else
		LLVMFuzzerMutate((uint8_t *)page, part, part);
	return size;
}
