#include "cli/history/ranges.h"

#include <search.h>
#include <stdlib.h>

struct walk {
	int (*visit)(void *context, const struct range *range);
	void *context;
	int result;
};

struct range range_of(const struct frame *frame, const struct record *record, uint32_t entry)
{
	return (struct range){.offset = record->offset,
			      .length = record->length,
			      .type = record->type,
			      .entry = entry,
			      .skip = record->skip,
			      .payload_size = record->payload_size,
			      .payload = frame->start + record->payload_at};
}

/* Ranges that overlap count as equal. No two in the tree do. */
static int compare_ranges(const void *a, const void *b)
{
	const struct range *left = a, *right = b;

	if (left->offset + left->length <= right->offset)
		return -1;
	return right->offset + right->length <= left->offset;
}

static struct range *find_overlap(const struct ranges *ranges, uint32_t from, uint32_t to)
{
	const struct range key = {.offset = from, .length = to - from};
	struct range *const *found = from < to ? tfind(&key, &ranges->tree, compare_ranges) : NULL;

	return found ? *found : NULL;
}

static int insert(struct ranges *ranges, const struct range *range)
{
	struct range *copy = malloc(sizeof(*copy));

	if (!copy)
		return -ENOMEM;
	*copy = *range;
	if (tsearch(copy, &ranges->tree, compare_ranges))
		return 0;
	free(copy);
	return -ENOMEM;
}

int ranges_remove(struct ranges *ranges, uint32_t from, uint32_t to)
{
	struct range *old;
	int error = 0;

	while (!error && (old = find_overlap(ranges, from, to))) {
		struct range tail = *old;

		if (old->offset < from) {
			old->length = from - old->offset;
		} else {
			tdelete(old, &ranges->tree, compare_ranges);
			free(old);
		}
		if (tail.offset + tail.length > to) {
			tail.skip += to - tail.offset;
			tail.length -= to - tail.offset;
			tail.offset = to;
			error = insert(ranges, &tail);
		}
	}
	return error;
}

int ranges_put(struct ranges *ranges, const struct range *range)
{
	int error = ranges_remove(ranges, range->offset, range->offset + range->length);

	return error ? error : insert(ranges, range);
}

const struct range *ranges_find(const struct ranges *ranges, uint32_t offset)
{
	return find_overlap(ranges, offset, offset + 1);
}

static void visit_node(const void *node, VISIT order, void *context)
{
	struct walk *walk = context;

	if (!walk->result && (order == postorder || order == leaf))
		walk->result = walk->visit(walk->context, *(const struct range *const *)node);
}

int ranges_each(const struct ranges *ranges, int (*visit)(void *context, const struct range *range),
		void *context)
{
	struct walk walk = {visit, context, 0};

	twalk_r(ranges->tree, visit_node, &walk);
	return walk.result;
}

void ranges_clear(struct ranges *ranges)
{
	tdestroy(ranges->tree, free);
	ranges->tree = NULL;
}
