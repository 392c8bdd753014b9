/* Makes random operations that mostly succeed, and that favour the edges of things. */
#include <stdio.h>
#include <string.h>

#include "tests/support/operation.h"
#include "tests/support/require.h"

#define ANY_TYPE 0U

const struct mix mix_everything = {
	.weights = {[OP_CREATE] = 12,
		    [OP_LINK] = 3,
		    [OP_UNLINK] = 7,
		    [OP_RMDIR] = 3,
		    [OP_RENAME] = 8,
		    [OP_WRITE] = 36,
		    [OP_READ] = 8,
		    [OP_PUNCH] = 4,
		    [OP_TRUNCATE] = 5,
		    [OP_SET] = 4,
		    [OP_SET_XATTR] = 4,
		    [OP_REMOVE_XATTR] = 2,
		    [OP_HOLD] = 2,
		    [OP_DROP] = 3,
		    [OP_SYNC] = 10,
		    [OP_IDLE] = 2,
		    [OP_REMOUNT] = 1},
	.most_names = 60,
	.largest_file = 40000,
	.largest_write = 12000,
};

const struct mix mix_names = {
	.weights = {[OP_CREATE] = 20,
		    [OP_LINK] = 8,
		    [OP_UNLINK] = 14,
		    [OP_RMDIR] = 6,
		    [OP_RENAME] = 30,
		    [OP_WRITE] = 10,
		    [OP_SET] = 4,
		    [OP_SET_XATTR] = 4,
		    [OP_REMOVE_XATTR] = 2,
		    [OP_HOLD] = 3,
		    [OP_DROP] = 4,
		    [OP_SYNC] = 30,
		    [OP_REMOUNT] = 1},
	.most_names = 40,
	.largest_file = 2000,
	.largest_write = 600,
};

const struct mix mix_data = {
	.weights = {[OP_CREATE] = 3,
		    [OP_UNLINK] = 1,
		    [OP_RMDIR] = 1,
		    [OP_WRITE] = 60,
		    [OP_READ] = 4,
		    [OP_PUNCH] = 8,
		    [OP_TRUNCATE] = 10,
		    [OP_SYNC] = 20,
		    [OP_IDLE] = 2,
		    [OP_REMOUNT] = 1},
	.most_names = 6,
	.largest_file = 24000,
	.largest_write = 10000,
};

struct generator {
	struct operation *op;
	const struct tree *tree;
	const struct mix *mix;
	struct dice *dice;
};

/* Sets op->ino. Gives NULL if the tree has no such inode. */
static const struct tree_node *pick_node(struct generator *g, uint32_t type)
{
	uint32_t count = g->tree->node_count, start = dice_roll(g->dice, count);

	for (uint32_t i = 0; i < count; i++) {
		const struct tree_node *node = &g->tree->nodes[(start + i) % count];

		if (g->op->kind == OP_DROP ? node->holds
					   : type == ANY_TYPE || tree_is(node, type)) {
			g->op->ino = node->stat.ino;
			return node;
		}
	}
	return NULL;
}

/* There are few enough names for them to meet again; some are as long as can be. */
static void pick_text(struct generator *g, char *text)
{
	struct dice spelling = {dice_roll(g->dice, 48)};
	uint32_t length = spelling.state < 2 ? FS_NAME_MAX : 3 + dice_size(&spelling, 30);

	for (uint32_t i = 0; i < length; i++)
		text[i] = (char)(i < 8 ? 'a' + dice_roll(&spelling, 26)
				       : '/' + 1 + dice_roll(&spelling, 255 - '/'));
	text[length] = '\0';
}

static void pick_place(struct generator *g, bool existing, uint32_t *directory, char *text)
{
	if (existing && g->tree->name_count) {
		const struct tree_name *name =
			&g->tree->names[dice_roll(g->dice, g->tree->name_count)];

		*directory = name->directory;
		memcpy(text, name->text, sizeof(name->text));
		return;
	}
	*directory = pick_node(g, FS_TYPE_DIRECTORY)->stat.ino;
	pick_text(g, text);
}

static uint32_t pick_offset(struct generator *g, const struct tree_node *file)
{
	uint32_t largest = g->mix->largest_file, size = file->stat.size;

	switch (dice_roll(g->dice, 8)) {
	case 0:
		return dice_roll(g->dice, largest);
	case 1:
		return dice_roll(g->dice, largest) / (FS_EXTENT_SIZE / 2) * (FS_EXTENT_SIZE / 2);
	case 2:
	case 3:
	case 4:
		return size < largest ? size : 0;
	default:
		return dice_roll(g->dice, size + 1);
	}
}

static void pick_data(struct generator *g, uint32_t size)
{
	uint32_t choice = dice_roll(g->dice, 16);

	g->op->size = size;
	/* Runs of FFh and 00h look like blank and dead flash. */
	if (choice < 2)
		memset(g->op->data, choice ? 0xff : 0, size);
	else if (choice < 8)
		dice_text(g->dice, g->op->data, size);
	else
		dice_noise(g->dice, g->op->data, size);
}

static uint32_t pick_number(struct generator *g)
{
	static const uint32_t usual[] = {0, 0, 1000, 1000, 65534, UINT32_MAX};

	return dice_one_in(g->dice, 8) ? (uint32_t)dice_bits(g->dice)
				       : usual[dice_roll(g->dice, LENGTH_OF(usual))];
}

static struct fs_time pick_time(struct generator *g)
{
	struct fs_time time = {(int64_t)dice_bits(g->dice), 0};

	time.seconds /= INT64_C(1) << dice_roll(g->dice, 63);
	if (dice_one_in(g->dice, 2))
		time.nanoseconds = dice_roll(g->dice, 1000000000);
	return time;
}

static void pick_values(struct generator *g)
{
	struct fs_stat *values = &g->op->values;

	values->mode = dice_one_in(g->dice, 3) ? dice_roll(g->dice, 010000) : 0644;
	values->uid = pick_number(g);
	values->gid = pick_number(g);
	values->atime = pick_time(g);
	values->mtime = pick_time(g);
}

static void pick_new_inode(struct generator *g)
{
	static const uint32_t types[] = {FS_TYPE_DIRECTORY, FS_TYPE_DIRECTORY, FS_TYPE_DIRECTORY,
					 FS_TYPE_SYMLINK,   FS_TYPE_FIFO,      FS_TYPE_SOCKET,
					 FS_TYPE_CHARACTER, FS_TYPE_BLOCK};
	struct operation *op = g->op;
	uint32_t choice = dice_roll(g->dice, 3 * LENGTH_OF(types));
	uint32_t type = choice < LENGTH_OF(types) ? types[choice] : FS_TYPE_REGULAR;

	pick_values(g);
	op->values.mode |= type;
	if (type == FS_TYPE_CHARACTER || type == FS_TYPE_BLOCK)
		op->values.device = pick_number(g);
	if (type == FS_TYPE_SYMLINK) {
		op->size = dice_size(g->dice, FS_TARGET_MAX);
		dice_text(g->dice, op->data, op->size);
		op->data[op->size] = '\0';
	}
}

static bool pick_for_names(struct generator *g)
{
	struct operation *op = g->op;
	bool adds = op->kind == OP_CREATE || op->kind == OP_LINK;

	if (adds && g->tree->name_count >= g->mix->most_names)
		return false;
	pick_place(g, adds == dice_one_in(g->dice, 16), &op->directory, op->name);
	if (op->kind == OP_RENAME) {
		pick_place(g, dice_one_in(g->dice, 2), &op->new_directory, op->new_name);
		op->flags = dice_one_in(g->dice, 2) ? 0 : dice_roll(g->dice, 3);
	}
	if (op->kind == OP_CREATE)
		pick_new_inode(g);
	return op->kind != OP_LINK || pick_node(g, ANY_TYPE)->stat.links;
}

static bool pick_for_data(struct generator *g)
{
	struct operation *op = g->op;
	const struct tree_node *file = pick_node(g, FS_TYPE_REGULAR);

	if (!file)
		return false;
	op->offset = pick_offset(g, file);
	if (op->kind != OP_TRUNCATE) {
		pick_data(g, dice_size(g->dice, g->mix->largest_write));
		/* Whether punching past the end touches the times is left open. */
		return op->kind != OP_PUNCH || op->offset < file->stat.size;
	}
	pick_values(g);
	op->values.size = dice_one_in(g->dice, 5) ? 0 : op->offset;
	op->flags = FS_SET_SIZE | (dice_one_in(g->dice, 4) ? dice_roll(g->dice, 64) : 0);
	return true;
}

static void pick_for_xattrs(struct generator *g)
{
	struct operation *op = g->op;

	if (g->tree->xattr_count && dice_one_in(g->dice, 2)) {
		const struct tree_xattr *xattr =
			&g->tree->xattrs[dice_roll(g->dice, g->tree->xattr_count)];

		op->ino = xattr->ino;
		memcpy(op->name, xattr->name, sizeof(op->name));
	} else {
		pick_node(g, ANY_TYPE);
	}
	if (!op->name[0] || dice_one_in(g->dice, 3))
		snprintf(op->name, sizeof(op->name), "user.%u", dice_roll(g->dice, 4));
	op->flags = dice_one_in(g->dice, 3) ? dice_roll(g->dice, 3) : 0;
	pick_data(g, dice_size(g->dice, dice_one_in(g->dice, 8) ? FS_XATTR_SPACE : 100) - 1);
}

static bool pick_arguments(struct generator *g)
{
	switch (g->op->kind) {
	case OP_CREATE:
	case OP_LINK:
	case OP_UNLINK:
	case OP_RMDIR:
	case OP_RENAME:
		return pick_for_names(g);
	case OP_WRITE:
	case OP_READ:
	case OP_PUNCH:
	case OP_TRUNCATE:
		return pick_for_data(g);
	case OP_SET:
		pick_values(g);
		g->op->flags = dice_roll(g->dice, 64) & ~(unsigned)FS_SET_SIZE;
		return pick_node(g, ANY_TYPE);
	case OP_SET_XATTR:
	case OP_REMOVE_XATTR:
		pick_for_xattrs(g);
		return true;
	case OP_HOLD:
	case OP_DROP:
		return pick_node(g, FS_TYPE_REGULAR);
	default:
		return true;
	}
}

void operation_generate(struct operation *op, const struct tree *tree, const struct mix *mix,
			struct dice *dice)
{
	struct generator g = {op, tree, mix, dice};
	uint32_t total = 0;

	for (size_t kind = 0; kind < OP_KINDS; kind++)
		total += mix->weights[kind];
	do {
		uint32_t choice = dice_roll(dice, total);

		*op = (struct operation){.data = op->data};
		while (choice >= mix->weights[op->kind])
			choice -= mix->weights[op->kind++];
	} while (!pick_arguments(&g));
}
