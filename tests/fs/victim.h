/* A populated, cleanly unmounted volume to damage, and what each of its pages has to do with. */
#ifndef DFFS_TESTS_FS_VICTIM_H
#define DFFS_TESTS_FS_VICTIM_H

#include "tests/fs/plan.h"

#define VICTIM_INODES 256U

struct inode_set {
	bool has[VICTIM_INODES];
};

struct victim {
	struct trial *trial;
	uint32_t first_page, pages;
	/*
	 * By chip page: the inodes that were changed between the syncs around its programming,
	 * or were being moved then. This needs no knowledge of the format.
	 */
	struct inode_set *touched;

	struct inode_set changing;
	bool moving;	       /* the cleaner has moved something since the last sync */
	bool *in_mid_cleaning; /* by chip page */
	uint8_t *array;	       /* as last seen */
};

/* Odd seeds give a young volume, and even ones a volume that the cleaner has worked on. */
void victim_prepare(struct victim *victim, const struct plan *plan, uint32_t steps);
void victim_release(struct victim *victim);

#endif
