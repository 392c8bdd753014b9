/*
 * The flash layer: an array of pages, whichever chip holds it.
 *
 * Every call returns with the chip idle, or fails with a negative errno:
 *   -EIO        the transport failed, or the link is too noisy to trust
 *   -ETIMEDOUT  the chip stayed busy past its sheet's maximum
 *   -EACCES     the sector is protected or locked
 *   -EILSEQ     the link is sound, but the array did not take the data
 * Pages are erased and programmed in rising order, one operation at a time, so
 * a cut tears one page or one block and leaves the later ones untouched.
 */
#ifndef DFFS_FLASHIO_FLASH_H
#define DFFS_FLASHIO_FLASH_H

#include "flashio/chip.h"
#include "flashio/spi.h"

/* The caller owns the memory; flash_open() fills it in. */
struct flash {
	struct spi spi;
	const struct chip *chip;
	uint32_t page_size; /* as the chip reports it */
	uint8_t *scratch;
	size_t scratch_size;
};

/*
 * Wakes and identifies the chip, sending only what is harmless on every family.
 * `scratch` holds read-back data while verifying: 64 bytes work, and 32 pages
 * verify a segment in one round trip. It must outlive `flash`.
 */
int flash_open(struct flash *flash, const struct spi *spi, uint8_t *scratch, size_t scratch_size);

/* Reads whole pages. Nothing is checked: a noisy link gives wrong bytes. */
int flash_read(struct flash *flash, uint32_t page, uint32_t count, uint8_t *data);

/* Reads the first `size` bytes of `count` pages `stride` apart, in few round trips. */
int flash_peek(struct flash *flash, uint32_t page, uint32_t stride, uint32_t count, size_t size,
	       uint8_t *data);

/*
 * Programs erased pages and verifies them. A part with no erase command uses its
 * built-in erase, so there the pages may hold anything.
 */
int flash_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data);

/*
 * Erases exactly these pages, each once, by the fastest mix of commands. A part
 * with no erase command is programmed with FFh. Not verified by reading.
 */
int flash_erase(struct flash *flash, uint32_t page, uint32_t count);

/* Auto Page Rewrite of one page. The caller checks the result. */
int flash_rewrite(struct flash *flash, uint32_t page);

/* Makes an image durable on the host; does nothing on a chip. */
int flash_sync(struct flash *flash);

#endif
