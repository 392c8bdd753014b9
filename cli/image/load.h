/*
 * From a file, as people have them, to the array of a chip. A file whose meaning is
 * certain is taken, and any other is refused with its true cause. The calls return
 * EXIT_OK or EXIT_FAILED, and leave the array in `dump`.
 */
#ifndef DFFS_CLI_IMAGE_LOAD_H
#define DFFS_CLI_IMAGE_LOAD_H

#include "cli/image/shape.h"
#include "cli/image/unwrap.h"

/* How the form of a dump begins, once LOAD_SALVAGE has put it together. */
#define LOAD_SPOILT "a spoilt dump"

enum load_purpose {
	/* A plain file of the right size is a chip, whatever it holds. See load_check(). */
	LOAD_DEVICE,
	/* The same, but a spoilt volume is put together as well as it can be, with a warning. */
	LOAD_SALVAGE,
	LOAD_RESTORE,
	/* The bytes mean only themselves. */
	LOAD_RAW,
};

/* The file must suit `shape`, if that names a chip. Otherwise it is filled in. */
int load_array(struct dump *dump, enum load_purpose purpose, struct shape *shape);

/*
 * For restoring the bytes from `start` up to `end`. The file may be shorter than that,
 * and the rest is then blank, or be a whole chip.
 */
int load_part(struct dump *dump, enum load_purpose purpose, struct shape shape, size_t start,
	      size_t end);

/*
 * Refuses an array in which a volume is out of place, or was spoilt on its way here. If a power
 * cut could have left it the same, it only warns, and sets `doubtful`.
 */
int load_check(const char *name, const uint8_t *array, size_t size, bool *doubtful);

#endif
