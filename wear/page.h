/*
 * A page is a 16-bit head, its bytes, and a CRC-32. The CRC covers the page's
 * place on the chip, and is stored XOR a key made of the volume's id and the
 * segment's sequence number. The first page of a segment spells both out in its
 * header, and has the key 0.
 */
#ifndef DFFS_WEAR_PAGE_H
#define DFFS_WEAR_PAGE_H

#include "flashio/flash.h"
#include "wear/bytes.h"

#define PAGE_HEAD_SIZE 2U
#define PAGE_CRC_SIZE 4U

#define PAGE_CARRY 0x07ffU	  /* bytes that continue a frame from the page before */
#define PAGE_OWN 0x0800U	  /* the wear layer's, not part of the stream */
#define PAGE_COMMIT 0x1000U	  /* the log may end here */
#define PAGE_AFTER_OWN 0x2000U	  /* these two repeat the flags of the page before, */
#define PAGE_AFTER_COMMIT 0x4000U /* so that they outlive it */
#define PAGE_SINGLE 0x8000U	  /* erased on its own, as a mount's first pages are */

/* The carry of an own page, unless it is a copy of the page before. */
#define PAGE_NOT_A_COPY 0x0600U

static ALWAYS_INLINED uint32_t page_head(const uint8_t *page)
{
	return bytes_load16(page);
}

static inline void page_set_head(uint8_t *page, uint32_t head)
{
	bytes_put(page, head, PAGE_HEAD_SIZE);
}

static inline bool page_is_copy(uint32_t head)
{
	return (head & PAGE_OWN) && (head & PAGE_CARRY) != PAGE_NOT_A_COPY;
}

/* Whether a writer could have made it. A cut often leaves the head or the checksum blank. */
static inline bool page_is_plausible(const uint8_t *page, uint32_t size)
{
	uint32_t carry = page_head(page) & PAGE_CARRY;

	return (carry < size || carry == PAGE_NOT_A_COPY) &&
	       bytes_load32(page + size - PAGE_CRC_SIZE) != UINT32_MAX;
}

/* The head for a page that is being moved. What a copy stood in for is sound in the new place. */
static inline uint32_t page_head_when_moved(const uint8_t *page)
{
	uint32_t head = page_head(page);

	return head & PAGE_OWN ? (head & ~PAGE_CARRY) | PAGE_NOT_A_COPY : head;
}

/* Turns a copy back into the commit that it was made of. */
static inline void page_restore(uint8_t *copy)
{
	uint32_t head = page_head(copy);

	head = head & PAGE_AFTER_OWN ? PAGE_OWN | PAGE_NOT_A_COPY : head & PAGE_CARRY;
	page_set_head(copy, head | PAGE_COMMIT | PAGE_SINGLE);
}

/* The key of a segment's later pages, and the way back from it. */
uint32_t page_key(uint32_t volume_id, uint32_t sequence);
uint32_t page_sequence(uint32_t volume_id, uint32_t key);

/* These two use the CRC unit that comes with `flash`, if there is one. `flash` may be NULL. */

void page_seal_on(const struct flash *flash, uint8_t *page, uint32_t size, uint32_t place,
		  uint32_t key);

/* The key under which the page would be intact. */
uint32_t page_syndrome_on(const struct flash *flash, const uint8_t *page, uint32_t size,
			  uint32_t place);

static inline void page_seal(uint8_t *page, uint32_t size, uint32_t place, uint32_t key)
{
	page_seal_on(NULL, page, size, place, key);
}

static inline uint32_t page_syndrome(const uint8_t *page, uint32_t size, uint32_t place)
{
	return page_syndrome_on(NULL, page, size, place);
}

/* The one flipped bit that would explain `error`, the syndrome XOR the key; or -1. */
int page_find_flip(uint32_t size, uint32_t error);

bool page_is_blank(const uint8_t *page, uint32_t size);
void page_xor(uint8_t *page, const uint8_t *other, uint32_t size);

#endif
