#include "tests/fs/history.h"

#include <stdio.h>
#include <stdlib.h>

#include "tests/support/require.h"

#define CUT_GRAIN (FS_EXTENT_SIZE / 2)

void history_add(struct history *history, const struct tree *state)
{
	history->states = require_memory(history->states, (history->count + 1) * sizeof(void *));
	history->states[history->count++] = tree_copy(state);
}

static void add_outcome(struct history *history, const struct tree *before,
			const struct operation *op, int result)
{
	history_add(history, before);
	reference_apply(history->states[history->count - 1], op, result);
}

void history_follow(struct history *history, const struct tree *before, const struct operation *op,
		    int result)
{
	reference_judge(before, op, result);
	if (result < 0 || op->kind == OP_READ || op->kind >= OP_HOLD)
		return;
	if (op->kind == OP_WRITE)
		for (uint32_t part = CUT_GRAIN - op->offset % CUT_GRAIN; part < (uint32_t)result;
		     part += CUT_GRAIN)
			add_outcome(history, before, op, (int)part);
	add_outcome(history, before, op, result);
}

void history_clear(struct history *history)
{
	while (history->count)
		tree_free(history->states[--history->count]);
	free(history->states);
	history->states = NULL;
}

void history_require(const struct history *history, const struct tree *seen)
{
	for (size_t i = history->count; i-- > 0;)
		if (!tree_difference(history->states[i], seen))
			return;
	for (size_t i = 0; i < history->count; i++)
		fprintf(stderr, "against state %zu: %s\n", i,
			tree_difference(history->states[i], seen));
	require(false, "the volume is in none of the states since the last sync");
}
