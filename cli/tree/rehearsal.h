/* Trying mkfs --from on a modelled chip first, so that a failure leaves the device alone. */
#ifndef DFFS_CLI_TREE_REHEARSAL_H
#define DFFS_CLI_TREE_REHEARSAL_H

#include "cli/image/shape.h"
#include "cli/tree/pack.h"

/* As pack_volume(), on a blank chip in memory. Unless NULL, `digest` gets a hash of the result. */
int rehearse(struct pack *pack, struct shape shape, const struct fs_format *format,
	     uint32_t *digest);

/* After -EDQUOT from `pack`: about how many bytes of a volume its tree needs. */
uint64_t rehearsal_estimate(const struct pack *pack, const struct fs_format *format);

#endif
