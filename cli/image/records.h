/* Intel HEX, S-records and TI-TXT: bytes and their addresses, as lines of text. */
#ifndef DFFS_CLI_IMAGE_RECORDS_H
#define DFFS_CLI_IMAGE_RECORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RECORDS_PROBLEM_SIZE 160

enum records_format { RECORDS_NONE, RECORDS_INTEL, RECORDS_MOTOROLA, RECORDS_TI };

enum { INTEL_DATA, INTEL_END, INTEL_SEGMENT, INTEL_START, INTEL_LINEAR, INTEL_LINEAR_START };

/* All that a file gives, from its lowest address to its highest, with FFh in the gaps. */
struct records {
	uint32_t address;
	size_t size;
	uint8_t *bytes; /* the caller frees it, even after a failure */
	char problem[RECORDS_PROBLEM_SIZE];
};

/* Goes by the first few lines. */
enum records_format records_detect(const uint8_t *text, size_t size);

const char *records_name(enum records_format format);

/*
 * Takes either letter case, any line end or none, a byte-order mark, blank lines,
 * comment lines, records in any order, and several files joined into one. Returns false
 * with a `problem` for anything in doubt, or if the addresses span more than `limit`.
 */
bool records_parse(enum records_format format, const uint8_t *text, size_t size, size_t limit,
		   struct records *records);

/*
 * For a text that records_parse() has taken: FFh for each of `records->bytes` that it leaves out,
 * and 0 for each that it gives. The caller frees it. NULL if out of memory.
 */
uint8_t *records_find_gaps(enum records_format format, const uint8_t *text, size_t size,
			   struct records *records);

#endif
