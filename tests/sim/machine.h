/* Sets a rig up as a host, or as a board with the memory and settings that libdffs would have. */
#ifndef DFFS_TESTS_SIM_MACHINE_H
#define DFFS_TESTS_SIM_MACHINE_H

#include "lib/pool.h"
#include "tests/support/rig.h"

enum codec { CODEC_NONE, CODEC_INFLATE, CODEC_BOTH };

struct machines {
	struct fs_codec codec;
	struct fs_config board;
	struct pool pool;
	void *memory;
	uint32_t memory_size;
	uint32_t headroom; /* of the pool, which libdffs keeps for the next mount */
};

/* The board has the documented memory for that chip, codec and count of files, and `extra` bytes.
 */
void machines_init(struct machines *machines, const char *chip, enum codec codec, uint32_t files,
		   uint32_t extra);
void machines_free(struct machines *machines);

/* Abandons any mount, and powers the chip up again on a host or on a board. */
void machines_boot(struct machines *machines, struct rig *rig, bool as_board);

/* As rig_mount() and rig_check(), with the share of a board's memory that each may use. */
int machines_mount(struct machines *machines, struct rig *rig);
int machines_check(struct machines *machines, struct rig *rig, bool repair);

#endif
