/* The protection and lockdown registers of the AT45's D and E series. */
#ifndef DFFS_FLASHIO_GUARDS_H
#define DFFS_FLASHIO_GUARDS_H

#include "flashio/flash.h"

/* Reads flash->protection and flash->lockdown. */
int guards_read(struct flash *flash);

/* The bits that stand for `page` in its sector's byte of either. */
uint8_t guards_sector_bits(const struct flash *flash, uint32_t page);

/* Whether the chip ignores a write to `page`, which it does with no error. */
bool guards_refuse(const struct flash *flash, uint32_t page);

/*
 * An AT25PE has the ID of an E part, but no lockdown register, so MISO stays high when that is
 * read. No real register begins with FFh: with all of sector 0 locked it begins with F0h.
 */
static inline bool guards_lack_lockdown(const struct flash *flash)
{
	return flash->lockdown[0] == 0xff;
}

#endif
