/*
 * The image transport: the chip model, with a file for its array. The file is the
 * raw array and nothing else. Each operation is written through as it ends, so
 * killing the process does to the file what a cut does to a chip.
 *
 * Opening and attaching are two steps because only the layers above can tell
 * from the bytes which chip they belong to.
 */
#ifndef DFFS_FLASHIO_IMAGE_H
#define DFFS_FLASHIO_IMAGE_H

#include <stdbool.h>

#include "flashio/chip.h"
#include "flashio/model/model.h"

/* Enough for the largest chip with its pages padded, written out as Intel HEX. */
#define IMAGE_SIZE_MAX ((size_t)64 << 20)

struct image;

/*
 * Locks and loads a file. Besides the errors of open(2):
 *   -EBUSY   another process still has it after two seconds
 *   -EISDIR  a directory
 *   -ENODEV  anything else that is not a regular file
 *   -EFBIG   larger than IMAGE_SIZE_MAX
 */
int image_open(const char *path, bool read_only, struct image **opened);

/* Makes a blank image and opens it. -EEXIST if `path` exists; a failure leaves no file. */
int image_create(const char *path, size_t size, struct image **opened);

/*
 * Puts `array`, from malloc(), in place of the file's bytes, before attaching. The image
 * owns it, even on failure, and is read-only from then on. `form` says what it was made
 * from. If `*opened` is NULL, it becomes an image with no file.
 */
int image_substitute(struct image **opened, uint8_t *array, size_t size, const char *form);

/* The `form` of a substitute; NULL if the array is the file's own bytes. */
const char *image_form(const struct image *image);

/* The array, valid until the image is closed. */
const uint8_t *image_array(const struct image *image, size_t *size);

/* Puts a model on the array and fills in `spi`. -ENXIO if the file has another size. */
int image_attach(struct image *image, const struct chip *chip, uint32_t page_size, struct spi *spi);

/* Valid once attached. Erase counts and ages start at 0 each time. */
struct model *image_model(struct image *image);

/*
 * Why the transport gives -EIO, which it then does for good, or 0: the error of a
 * write or sync, -EROFS for a change to a read-only image, or -ESTALE if another
 * program has overwritten, resized or deleted the file, or renamed another over it.
 */
int image_error(const struct image *image);

/* Looks now, as a sync does, whether what was written is still there. Returns image_error(). */
int image_check(struct image *image);

/*
 * Lets an image that was opened read-only change. Besides the errors of open(2):
 *   -EROFS   it is a substitute
 *   -ESTALE  as above; the image can still be read
 */
int image_make_writable(struct image *image);

/* Unlocks and frees, without syncing. Accepts NULL. */
void image_close(struct image *image);

#endif
