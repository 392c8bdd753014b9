/*
 * The flash layer: an array of pages, whichever chip holds it.
 *
 * Every call returns with the chip idle, or fails with a negative errno:
 *   -EIO        the transport failed, or a fault of the link or the supply did not pass
 *   -ETIMEDOUT  the chip stayed busy past its sheet's maximum
 *   -EACCES     the sector is protected or locked
 *   -EILSEQ     the array did not take the data, though link and supply were shown to be good
 *   -EINVAL     pages past the end, or a rewrite on a part that has none
 * After an error the pages of the call may hold anything, and the next call starts afresh.
 *
 * A write returns 0 only if the chip did the work, whatever one burst of stuck MISO, missed
 * command, sag or wrong bit of data came. Nothing is sent to a chip that may be busy.
 * A command that was ignored (a sag, sleep, a supply that was cycled) is repeated for a second.
 * A page that verifies wrong is erased alone and programmed again, and -EILSEQ comes only when
 * it fails again after that. Repeated work is counted in `extra_erases` and `extra_programs`.
 * On a transport that lags, an erase that was over too soon to be seen is checked by reading,
 * and such a rewrite is taken on trust.
 *
 * Pages are erased and programmed in rising order, one operation at a time, so a cut tears
 * one page, block or sector and leaves the later ones untouched. The exception is a page that
 * took wrong data: it is found and mended after the later pages of its call are programmed.
 */
#ifndef DFFS_FLASHIO_FLASH_H
#define DFFS_FLASHIO_FLASH_H

#include <stdbool.h>

#include "flashio/chip.h"
#include "flashio/spi.h"

/* Every part, and any wiring that works at all, can be identified at this clock. */
#define FLASH_PROBE_HZ 1000000U

/* Transfers in one round trip. A board's own bus has no round trips to save. */
#define FLASH_BATCH (SPI_ADAPTERS ? 16 : 1)
#define FLASH_COMMAND_SIZE 8 /* opcode, address and dummy bytes */
#define FLASH_STATUS_SIZE 6  /* the chip repeats its one or two bytes */

/* The caller owns the memory; flash_open() fills it in. The bytes come first, because a Cortex-M
 * reaches those near the start of a structure with shorter instructions. */
struct flash {
	uint8_t id[CHIP_ID_SIZE]; /* the answer to 9Fh, even when opening fails */
	/* The caller sets this when others may have had the chip. The next command wakes it. */
	bool may_sleep;

	/* These belong to the drivers. */
	uint8_t status[2];   /* as last read */
	bool busy;	     /* perhaps: the end of the last operation was not seen */
	uint8_t fate;	     /* of the last operation */
	uint8_t unprotected; /* a bit for each sector of an AT25 that has been told so */
	uint8_t first_status[FLASH_STATUS_SIZE]; /* straight after the last command */

	struct spi spi;
	const struct chip *chip;
	uint32_t page_size; /* as the chip reports it */
	uint8_t *scratch;
	size_t scratch_size;
	uint32_t hz;	      /* the clock; 0 if the transport cannot set it */
	uint32_t failed_page; /* where the last -EACCES, -EILSEQ or -ETIMEDOUT arose */

	/* Since opening. Repeats are pages of the call that made them; a doubtful one counts. */
	uint32_t extra_erases;
	uint32_t extra_programs;
	uint32_t glitches;
	/* Optional, and set after opening. Called for each glitch; it may change the clock. */
	void (*on_glitch)(void *context);
	void *glitch_context;

	/* Optional, and set after opening: a CRC unit beside the chip, for the layers above. */
	uint32_t (*crc)(void *context, uint32_t crc, const void *data, size_t size);
	void *crc_context;

	/* The rest belongs to the drivers. */
	uint32_t powered_us; /* at the least, once what is queued has run; counted up to 20 ms */
	int batch_error;
	size_t queued;
	struct spi_transfer batch[FLASH_BATCH];
	uint8_t commands[FLASH_BATCH][FLASH_COMMAND_SIZE];
	uint32_t waits_us[CHIP_OPERATIONS + 1]; /* as learned; 0 before the first of its kind */
	uint8_t protection[CHIP_MAX_SECTORS];	/* a byte a sector, as the chip holds them */
	uint8_t lockdown[CHIP_MAX_SECTORS];
};

/*
 * Wakes and identifies the chip, sending only what is harmless on every family.
 * `scratch` holds read-back data while verifying: 64 bytes work, and 32 pages
 * verify a segment in one round trip. It must outlive `flash`. `spi` is copied, and must not
 * lie inside `flash`.
 * Probes at FLASH_PROBE_HZ, then asks the transport for the chip's highest clock.
 * A burst cannot make it report another chip, page size or protection.
 *   -ENODEV   nothing answers, try after try: MISO stays at flash->id[0]
 *   -EBADMSG  the ID changes from one read to the next
 *   -ENOTSUP  flash->id is not in the chip table; a part with no ID leaves its status
 *   -EINVAL   less than 64 bytes of scratch, or a transport limit under 16 bytes
 *             or under one byte for each sector
 */
int flash_open(struct flash *flash, const struct spi *spi, uint8_t *scratch, size_t scratch_size);

/* Sets the fastest clock that is within `hz` and the chip's limit. */
void flash_set_speed(struct flash *flash, uint32_t hz);

/*
 * Returns 0 only if the chip has just answered as itself, which stuck MISO cannot fake, or
 * else -EIO. It is one transfer of three bytes on a quiet link. A silent chip is woken, and
 * asked again for 50 ms. With MISO stuck or the chip asleep, pages read as blank or as zeros.
 */
int flash_ping(struct flash *flash);

/* Records that something read wrong and then right, so that a host can slow the clock. */
void flash_note_glitch(struct flash *flash);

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
 * Erases exactly these pages by the fastest mix of commands, each once on a sound link. A part
 * with no erase command is programmed with FFh. Not verified by reading.
 */
int flash_erase(struct flash *flash, uint32_t page, uint32_t count);

/*
 * Auto Page Rewrite of one page. The caller checks the result. It is never repeated once
 * the chip may have begun it: if a burst hides whether it did, that is -EIO.
 */
int flash_rewrite(struct flash *flash, uint32_t page);

/* Makes an image durable on the host; does nothing on a chip. */
int flash_sync(struct flash *flash);

#endif
