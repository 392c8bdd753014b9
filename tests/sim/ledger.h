/*
 * The states that a volume may be found in after a cut.
 *
 * Each is the last synced state with some prefix of the later changes. They form a tree and not
 * a list: a mount may show a prefix, take more changes and be cut again, and a weakly programmed
 * page may then read otherwise than it did. Only a sync settles which branch is the real one.
 */
#ifndef DFFS_TESTS_SIM_LEDGER_H
#define DFFS_TESTS_SIM_LEDGER_H

#include "tests/support/operation.h"

struct ledger_entry;

struct ledger {
	struct tree *synced;
	struct tree *expected; /* what the mounted volume shows: the state after `tip` */
	struct ledger_entry *entries;
	uint32_t count, room;
	bool has_changed; /* since the mount */
	uint32_t tip;	  /* an entry's number, from 1; 0 stands for `synced` */
};

/* Starts again from `state`, which it then owns. `ledger` may be all zero. */
void ledger_reset(struct ledger *ledger, struct tree *state);
void ledger_free(struct ledger *ledger);

/* For a call that succeeded. */
void ledger_record(struct ledger *ledger, const struct operation *op, int result);

/* For a call that a fault interrupted, which may have taken effect or not. */
void ledger_record_doubt(struct ledger *ledger, const struct operation *op);

/* Says that everything so far is durable. */
void ledger_settle(struct ledger *ledger);

/*
 * Finds the state that a volume is in after a mount, and makes that `expected`; aborts if it is
 * in none. Of file data, it reads only what the changes since the last sync have touched.
 */
void ledger_identify(struct ledger *ledger, struct fs *fs);

#endif
