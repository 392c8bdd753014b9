/* Writing a dump as Intel HEX or as S-records. */
#ifndef DFFS_CLI_CHIP_ENCODE_H
#define DFFS_CLI_CHIP_ENCODE_H

#include <stdio.h>

#include "cli/image/records.h"

/* Writes every byte, blank or not. The addresses must stay below 16 MiB. */
void encode_records(enum records_format format, uint32_t address, const uint8_t *bytes, size_t size,
		    FILE *file);

/* Leaves out blank records, but for the first and the last, which show the size of the dump. */
void encode_sparse_records(enum records_format format, uint32_t address, const uint8_t *bytes,
			   size_t size, FILE *file);

#endif
