/* The inside of a modelled chip. It is here so that callers can allocate a model. */
#ifndef DFFS_FLASHIO_MODEL_STATE_H
#define DFFS_FLASHIO_MODEL_STATE_H

#include <stdbool.h>
#include <stdint.h>

#define MODEL_MAX_PAGE_SIZE 1056
#define MODEL_MAX_SECTORS 64
#define MODEL_SECURITY_SIZE 128

struct model_command;
struct model_part;

enum model_work {
	MODEL_IDLE,
	MODEL_ERASING,
	MODEL_PROGRAMMING,
	MODEL_REPLACING, /* a program with built-in erase */
	MODEL_REWRITING,
	MODEL_COPYING,	   /* busy, but changing no page */
	MODEL_CONFIGURING, /* likewise, and deaf to all but a status read */
};

enum model_sleep { MODEL_AWAKE, MODEL_DEEP, MODEL_ULTRA_DEEP };

/* The self-timed operation in flight. */
struct model_operation {
	enum model_work work;
	uint32_t page;
	uint32_t count;
	uint8_t buffer; /* 1 or 2, or 0 if it uses none */
	uint64_t ends_ns;
};

/* What has happened since chip select fell. */
struct model_selection {
	bool active;
	bool in_burst;
	bool ends_in_cut;
	const struct model_command *command; /* NULL while the chip is not listening */
	uint8_t opcode;
	uint32_t header_bytes; /* opcode, address and dummies */
	uint32_t address;
	uint32_t page;
	uint32_t offset;
	uint32_t data_bytes;
};

struct model_state {
	/* The bus */
	uint32_t hz;
	uint64_t byte_time; /* in nanoseconds, times 65536 */
	uint32_t time_fraction;
	uint64_t bytes_to_error;
	uint32_t selections;
	struct model_selection selection;

	/* Lost with the power */
	struct model_operation operation;
	enum model_sleep sleep;
	uint64_t listens_ns; /* when it may next be selected */
	uint64_t powered_ns;
	bool just_powered;
	uint32_t page_bytes; /* the page size in force */
	bool protecting;
	bool protection_locked;
	bool write_enabled;
	bool failed;
	bool mismatched;
	uint8_t buffers[2][MODEL_MAX_PAGE_SIZE];

	/* Kept */
	bool binary_pages;
	bool security_written;
	uint8_t protection[MODEL_MAX_SECTORS];
	uint8_t lockdown[MODEL_MAX_SECTORS];
	uint8_t security[MODEL_SECURITY_SIZE];

	/* The judge's records */
	uint32_t sector_counts[MODEL_MAX_SECTORS];
	uint32_t oldest_erased; /* the greatest age at which data has been erased */
	uint32_t changed_first;
	uint32_t changed_end;
};

#endif
