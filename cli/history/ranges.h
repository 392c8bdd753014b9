/* Which record holds each byte of a file. */
#ifndef DFFS_CLI_HISTORY_RANGES_H
#define DFFS_CLI_HISTORY_RANGES_H

#include "fs/record.h"

struct range {
	uint32_t offset, length;
	enum record_type type;
	uint32_t entry; /* of the journal */
	uint32_t skip;	/* into the payload, or into what that inflates to */
	uint32_t payload_size;
	const uint8_t *payload;
};

/* All zero is empty. */
struct ranges {
	void *tree;
};

struct range range_of(const struct frame *frame, const struct record *record, uint32_t entry);

/* These replace or remove whatever was there. They return 0 or -ENOMEM. */
int ranges_put(struct ranges *ranges, const struct range *range);
int ranges_remove(struct ranges *ranges, uint32_t from, uint32_t to);

/* The range that holds this byte, or NULL. */
const struct range *ranges_find(const struct ranges *ranges, uint32_t offset);

/* Visits them in order, until a visit returns anything but 0, which is then the result. */
int ranges_each(const struct ranges *ranges, int (*visit)(void *context, const struct range *range),
		void *context);

void ranges_clear(struct ranges *ranges);

#endif
