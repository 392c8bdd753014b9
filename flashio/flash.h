/*
 * The flash layer: an array of pages, whichever chip holds it.
 *
 * Every call returns with the chip idle, or fails with a negative errno:
 *   -EIO        the transport failed, or the link is too noisy to trust
 *   -ETIMEDOUT  the chip stayed busy past its sheet's maximum
 *   -EACCES     the sector is protected or locked
 *   -EILSEQ     the link is sound, but the array did not take the data
 *   -EINVAL     pages past the end, or a rewrite on a part that has none
 * Pages are erased and programmed in rising order, one operation at a time, so
 * a cut tears one page, block or sector and leaves the later ones untouched.
 */
#ifndef DFFS_FLASHIO_FLASH_H
#define DFFS_FLASHIO_FLASH_H

#include <stdbool.h>

#include "flashio/chip.h"
#include "flashio/spi.h"

/* Every part, and any wiring that works at all, can be identified at this clock. */
#define FLASH_PROBE_HZ 1000000U

#define FLASH_BATCH 16	     /* transfers in one round trip */
#define FLASH_COMMAND_SIZE 8 /* opcode, address and dummy bytes */

/* The caller owns the memory; flash_open() fills it in. */
struct flash {
	struct spi spi;
	const struct chip *chip;
	uint32_t page_size; /* as the chip reports it */
	uint8_t *scratch;
	size_t scratch_size;
	uint32_t hz;		  /* the clock; 0 if the transport cannot set it */
	uint32_t failed_page;	  /* where the last -EACCES, -EILSEQ or -ETIMEDOUT arose */
	uint8_t id[CHIP_ID_SIZE]; /* the answer to 9Fh, even when opening fails */

	/* The rest belongs to the drivers. */
	uint8_t status[2]; /* as last read */
	bool busy;	   /* perhaps: the end of the last operation was not seen */
	bool warm;	   /* the delay from power-up to the first write has passed */
	bool unheeded;	   /* the chip may have ignored a command of this call */
	int batch_error;
	size_t queued;
	uint8_t protection[CHIP_MAX_SECTORS]; /* a byte a sector, as the chip holds them */
	uint8_t lockdown[CHIP_MAX_SECTORS];
	struct spi_transfer batch[FLASH_BATCH];
	uint8_t commands[FLASH_BATCH][FLASH_COMMAND_SIZE];
};

/*
 * Wakes and identifies the chip, sending only what is harmless on every family.
 * `scratch` holds read-back data while verifying: 64 bytes work, and 32 pages
 * verify a segment in one round trip. It must outlive `flash`.
 * Probes at FLASH_PROBE_HZ, then asks the transport for the chip's highest clock.
 *   -ENODEV   nothing answers: MISO stays at flash->id[0]
 *   -EBADMSG  the ID changes from one read to the next
 *   -ENOTSUP  flash->id is not in the chip table
 *   -EINVAL   less than 64 bytes of scratch, or a transport limit under 16 bytes
 *             or under one byte for each sector
 */
int flash_open(struct flash *flash, const struct spi *spi, uint8_t *scratch, size_t scratch_size);

/* Sets the fastest clock that is within `hz` and the chip's limit. */
void flash_set_speed(struct flash *flash, uint32_t hz);

/*
 * Returns 0 if the chip still answers as itself, in one round trip on a quiet link, or
 * else -EIO. With MISO stuck, every page reads as blank or as zeros.
 */
int flash_ping(struct flash *flash);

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

/*
 * Auto Page Rewrite of one page. The caller checks the result. On the original
 * AT45DB041 one that the WP pin prevents goes unnoticed; the next program there tells.
 */
int flash_rewrite(struct flash *flash, uint32_t page);

/* Makes an image durable on the host; does nothing on a chip. */
int flash_sync(struct flash *flash);

#endif
