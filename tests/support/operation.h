/* One call to the filesystem, as data: made by the generator, run, then judged. */
#ifndef DFFS_TESTS_SUPPORT_OPERATION_H
#define DFFS_TESTS_SUPPORT_OPERATION_H

#include "tests/support/dice.h"
#include "tests/support/rig.h"
#include "tests/support/tree.h"

#define OPERATION_DATA_MAX 32768U

enum operation_kind {
	OP_CREATE,
	OP_LINK,
	OP_UNLINK,
	OP_RMDIR,
	OP_RENAME,
	OP_WRITE,
	OP_READ,
	OP_PUNCH,
	OP_TRUNCATE,
	OP_SET,
	OP_SET_XATTR,
	OP_REMOVE_XATTR,
	OP_HOLD,
	OP_DROP,
	OP_SYNC,
	OP_IDLE,
	OP_REMOUNT,
	OP_KINDS,
};

struct operation {
	enum operation_kind kind;
	struct fs_time now;
	uint32_t ino; /* OP_CREATE fills it in */
	uint32_t directory, new_directory;
	char name[FS_NAME_MAX + 1], new_name[FS_NAME_MAX + 1];
	struct fs_stat values;
	unsigned flags;
	uint32_t offset, size;
	uint8_t *data; /* `size` bytes to write or read, an xattr's value, or a target and NUL */
};

/* Returns what the call did. */
int operation_run(struct operation *op, struct rig *rig);

/* Mostly forward by a little, but a clock can also stand still or be set back. */
struct fs_time operation_next_time(struct fs_time now, struct dice *dice);

/* In words that last until the next call. */
const char *operation_describe(const struct operation *op);

/* What the generator makes, and how often. */
struct mix {
	uint8_t weights[OP_KINDS];
	uint32_t most_names;
	uint32_t largest_file;
	uint32_t largest_write; /* up to OPERATION_DATA_MAX */
};

extern const struct mix mix_everything;
extern const struct mix mix_names;
extern const struct mix mix_data;

/* Makes an operation that suits `tree`; a few are meant to fail. Keeps op->data and fills it. */
void operation_generate(struct operation *op, const struct tree *tree, const struct mix *mix,
			struct dice *dice);

/* The reference filesystem: what each operation does to a tree. */

/* Whether POSIX lets the operation succeed. */
bool reference_allows(const struct tree *tree, const struct operation *op);

/* Aborts unless POSIX allows `result`, or it is -ENOSPC for an operation that needs space. */
void reference_judge(const struct tree *tree, const struct operation *op, int result);

/* For an operation that succeeded. A write takes its length from `result`. */
void reference_apply(struct tree *tree, const struct operation *op, int result);

#endif
