/*
 * A chip, or a partition of one, that the kernel drives and shows as /dev/mtdN. It is no
 * transport: the kernel's mtd_dataflash sends none of the commands that a volume needs for
 * writing, so all that can be done is to copy the array out.
 */
#ifndef DFFS_FLASHIO_TRANSPORT_MTD_H
#define DFFS_FLASHIO_TRANSPORT_MTD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MTD_MAX 64 /* more DataFlash nodes than this go unseen */
#define MTD_TEXT_SIZE 64

struct mtd {
	unsigned index;
	char type[MTD_TEXT_SIZE]; /* "dataflash", "nor", "nand" */
	char name[MTD_TEXT_SIZE]; /* may hold any bytes */
	unsigned bus, select;	  /* of the SPI device that the kernel calls spiBUS.SELECT */
	bool is_partition;
	uint32_t page_size;
	uint32_t first_page, pages; /* counted from the start of the chip */
};

/* The N of the /dev/mtdN or /dev/mtdNro that `path` leads to, or -1. */
int mtd_index_of(const char *path);

/*
 * Asks sysfs. Besides the errors of open(2):
 *   -EMEDIUMTYPE  it is not DataFlash, as mtd->type tells
 *   -EINVAL       it is not whole pages of a chip on an SPI bus
 */
int mtd_describe(unsigned index, struct mtd *mtd);

/* Every DataFlash node, in order. Returns their number. */
size_t mtd_find(struct mtd found[MTD_MAX]);

/*
 * Reads all the pages of the node at `path`, each until two readings in a row agree. Returns
 * how many never did, as a page that a cut has torn may not, or a negative errno.
 */
int mtd_read(const char *path, const struct mtd *mtd, uint8_t *bytes);

#endif
