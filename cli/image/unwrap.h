/* Taking off what a file's bytes came wrapped in: gzip, UTF-16 and records of text. */
#ifndef DFFS_CLI_IMAGE_UNWRAP_H
#define DFFS_CLI_IMAGE_UNWRAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct dump {
	const char *name; /* for messages */
	const uint8_t *bytes;
	size_t size;
	bool addressed;	  /* it came as records, so whatever it leaves out is blank */
	uint32_t address; /* of the first byte, if so */
	char form[64];	  /* follows "is": "Intel HEX in gzip". Empty for the file's own bytes */
	uint8_t *owned;	  /* `bytes`, once they are not the caller's. The caller frees it */

	/*
	 * If the caller sets `tracks_gaps`, `gaps` has FFh for each of `bytes` that the file left
	 * out, and 0 for the others. It may stay NULL if there are none. The caller frees it.
	 */
	bool tracks_gaps;
	uint8_t *gaps;
};

/*
 * Give it the name, the bytes and the size, and it replaces those two if they are
 * wrapped. Returns EXIT_OK, or explains a broken wrapping and returns EXIT_FAILED.
 */
int dump_unwrap(struct dump *dump);

/* Whether these bytes begin as a wrapping does. */
bool dump_looks_wrapped(const uint8_t *bytes, size_t size);

/* Makes `bytes`, from malloc(), the dump's, and adds any `form` to its description. */
void dump_replace(struct dump *dump, uint8_t *bytes, size_t size, const char *form);

#endif
