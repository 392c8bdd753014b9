/*
 * Gives the chip as a cut would leave it, for every erase and program of a run, without
 * repeating the run: the traffic is recorded and played into a shadow chip, which is copied
 * and cut each time that it begins an operation.
 */
#ifndef DFFS_TESTS_FS_CUTTER_H
#define DFFS_TESTS_FS_CUTTER_H

#include "tests/support/rig.h"

struct cutter {
	struct rig *rig, *shadow;
	struct spi_transfer *tape; /* each owns its bytes */
	size_t room, recorded, played;
	uint32_t delay_us; /* owed by the transfer played last */

	uint32_t number; /* of the operation in flight, from 1 */
	bool rewriting;	 /* it is an Auto Page Rewrite */
};

void cutter_attach(struct cutter *cutter, struct rig *rig);
void cutter_detach(struct cutter *cutter);

/* Goes on to the next operation. Returns false once it has caught up with the rig. */
bool cutter_next(struct cutter *cutter);

/* A new rig whose power failed in that operation, and has come back. */
struct rig *cutter_cut(const struct cutter *cutter, enum model_tear tear);

#endif
