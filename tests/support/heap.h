/* Memory for the core that counts, can run out, and checks the size of each release. */
#ifndef DFFS_TESTS_SUPPORT_HEAP_H
#define DFFS_TESTS_SUPPORT_HEAP_H

#include "wear/wear.h"

/* All zero for an empty heap that never runs out. */
struct heap {
	size_t used, peak; /* bytes asked for */
	size_t limit;	   /* on `used`; 0 for none */
	uint64_t fail_at;  /* counts down: 1 fails the next allocation */
	bool keep_failing; /* once `fail_at` has struck, until it is set to 0 */
	uint64_t allocations, failures;
};

/* Blocks come filled with rubbish. */
struct memory heap_memory(struct heap *heap);

#endif
