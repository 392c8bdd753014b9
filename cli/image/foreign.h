/* Naming what is not a dffs volume, so that a refusal can say why. */
#ifndef DFFS_CLI_IMAGE_FOREIGN_H
#define DFFS_CLI_IMAGE_FOREIGN_H

#include <stddef.h>
#include <stdint.h>

#define FOREIGN_VERILOG "convert it with \"srec_cat FILE -vmem -o IMAGE -intel\""

/* A listing gives bytes as text. What is packed holds or names the file that was meant. */
enum foreign_kind { FOREIGN_PACKED, FOREIGN_LISTING, FOREIGN_TEXT };

struct foreign {
	const char *what;   /* "a zip archive"; NULL if it is not known */
	const char *advice; /* how to get an image out of it; NULL for a filesystem */
	enum foreign_kind kind;
};

/* An archive, a format of text or a filesystem, going by how the file begins. */
struct foreign foreign_file(const uint8_t *bytes, size_t size);

/* A filesystem that begins in any page, of any size. Returns what it is, or NULL. */
const char *foreign_filesystem(const uint8_t *bytes, size_t size);

#endif
