#include "fs/index/tree.h"

/* Brings the item with `key` to the top or, if there is none, one of its two neighbours. */
static struct tree *splay(struct tree *top, const void *key, tree_compare *compare)
{
	/* What sorts before the key collects under sides[0], and the rest under sides[1]. */
	struct tree *sides[2] = {NULL, NULL};
	struct tree **hooks[2] = {&sides[0], &sides[1]};
	int order;

	while ((order = compare(key, top)) != 0 && top->child[order > 0]) {
		int way = order > 0;
		struct tree *below = top->child[way];

		order = compare(key, below);
		if (order != 0 && (order > 0) == way) {
			top->child[way] = below->child[!way];
			below->child[!way] = top;
			top = below;
			if (!top->child[way])
				break;
		}
		*hooks[!way] = top;
		hooks[!way] = &top->child[way];
		top = top->child[way];
	}
	*hooks[0] = top->child[0];
	*hooks[1] = top->child[1];
	top->child[0] = sides[0];
	top->child[1] = sides[1];
	return top;
}

struct tree *tree_seek(struct tree **root, const void *key, tree_compare *compare)
{
	struct tree *top;

	if (!*root)
		return NULL;
	top = *root = splay(*root, key, compare);
	if (compare(key, top) <= 0)
		return top;
	if (top->child[1])
		top->child[1] = splay(top->child[1], key, compare);
	return top->child[1];
}

void tree_insert(struct tree **root, const void *key, tree_compare *compare, struct tree *item)
{
	item->child[0] = item->child[1] = NULL;
	if (*root) {
		struct tree *top = splay(*root, key, compare);
		int way = compare(key, top) > 0;

		item->child[way] = top->child[way];
		item->child[!way] = top;
		top->child[way] = NULL;
	}
	*root = item;
}

struct tree *tree_remove(struct tree **root, const void *key, tree_compare *compare)
{
	struct tree *top = splay(*root, key, compare);

	*root = top->child[1];
	if (top->child[0]) {
		*root = splay(top->child[0], key, compare);
		(*root)->child[1] = top->child[1];
	}
	return top;
}
