/* The states that a volume may show after a cut: every one since the last sync. */
#ifndef DFFS_TESTS_FS_HISTORY_H
#define DFFS_TESTS_FS_HISTORY_H

#include "tests/support/operation.h"

/* All zero when empty. */
struct history {
	struct tree **states;
	size_t count;
};

/* Keeps a copy. */
void history_add(struct history *history, const struct tree *state);

/* Adds what `op` makes of `before`, and each point at which a write may be cut. */
void history_follow(struct history *history, const struct tree *before, const struct operation *op,
		    int result);

void history_clear(struct history *history);

/* Aborts unless `seen` is one of the states. */
void history_require(const struct history *history, const struct tree *seen);

#endif
