#include "cli/image/contents.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

#define SIGNATURE(description, offset, bytes)                                                      \
	{                                                                                          \
		description, offset, bytes, sizeof(bytes) - 1                                      \
	}

/* Each lies at the start of a page, and is long enough not to turn up by chance. */
static const struct signature {
	const char *description;
	size_t offset;
	const char *bytes;
	size_t size;
} signatures[] = {
	SIGNATURE("a littlefs filesystem", 8, "littlefs"),
	SIGNATURE("a littlefs filesystem", 40, "littlefs"), /* version 1 */
	SIGNATURE("a FAT filesystem", 54, "FAT12   "),
	SIGNATURE("a FAT filesystem", 54, "FAT16   "),
	SIGNATURE("a FAT filesystem", 54, "FAT     "),
	SIGNATURE("a FAT filesystem", 82, "FAT32   "),
	/* A clean marker, a directory entry and an inode, in each byte order. */
	SIGNATURE("a JFFS2 filesystem", 0, "\x85\x19\x03\x20"),
	SIGNATURE("a JFFS2 filesystem", 0, "\x85\x19\x01\xe0"),
	SIGNATURE("a JFFS2 filesystem", 0, "\x85\x19\x02\xe0"),
	SIGNATURE("a JFFS2 filesystem", 0, "\x19\x85\x20\x03"),
	SIGNATURE("a JFFS2 filesystem", 0, "\x19\x85\xe0\x01"),
	SIGNATURE("a JFFS2 filesystem", 0, "\x19\x85\xe0\x02"),
};

static bool is_all(const uint8_t *bytes, size_t size, uint8_t value)
{
	return bytes[0] == value && !memcmp(bytes, bytes + 1, size - 1);
}

static const char *describe_other(const uint8_t *bytes, size_t size, size_t page_size)
{
	for (const uint8_t *page = bytes; page < bytes + size; page += page_size) {
		for (size_t i = 0; i < sizeof(signatures) / sizeof(*signatures); i++) {
			const struct signature *signature = &signatures[i];

			if (!memcmp(page + signature->offset, signature->bytes, signature->size))
				return signature->description;
		}
	}
	return is_all(bytes, size, 0) ? "only zeros" : "unrecognised data";
}

int contents_read(struct device *device, uint32_t page, uint32_t count, struct contents *contents)
{
	size_t page_size = device->flash.page_size;
	size_t start = page * page_size;
	size_t size = count * page_size;
	/* A header is valid only in its place, so the pages keep their offsets. */
	uint8_t *array = calloc(1, start + size);
	int error = array ? flash_read(&device->flash, page, count, array + start) : -ENOMEM;

	*contents = (struct contents){.kind = CONTENTS_OTHER};
	if (error) {
		device_error(device, "read the chip", error);
	} else if (is_all(array + start, size, 0xff)) {
		contents->kind = CONTENTS_BLANK;
		contents->description = "nothing";
	} else if (!wear_identify(array, start + size, &contents->identity)) {
		contents->kind = CONTENTS_DFFS;
		contents->description = "a dffs volume";
	} else {
		contents->description = describe_other(array + start, size, page_size);
	}
	free(array);
	return error ? EXIT_FAILED : EXIT_OK;
}
