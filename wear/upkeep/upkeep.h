/* Upkeep: the rewrite rule, levelling, and erasing ahead. */
#ifndef DFFS_WEAR_UPKEEP_UPKEEP_H
#define DFFS_WEAR_UPKEEP_UPKEEP_H

#include "wear/log/writer.h"

struct upkeep {
	const struct geometry *geometry;
	struct medium *medium;
	struct table *table;
	struct cache *cache;
	struct writer *writer;
	bool without_rewrite;
	bool without_levelling;
};

uint32_t rule_find_due(const struct upkeep *upkeep, bool idle);
int erase_segment(struct upkeep *upkeep, uint32_t segment);
int erase_ahead(struct upkeep *upkeep);
int copy_begin(struct upkeep *upkeep, uint32_t from, uint32_t erases, uint32_t *to);
int copy_finish(struct upkeep *upkeep, uint32_t from, uint32_t to, uint32_t start);
int copy_renew(struct upkeep *upkeep, uint32_t from);
int level_step(struct upkeep *upkeep);
void rewrite_finished(struct upkeep *upkeep);
int rewrite_slot(struct upkeep *upkeep, uint32_t slot);
int chores_next(struct upkeep *upkeep, bool idle, uint32_t *slot);

#endif
