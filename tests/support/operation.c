#include "tests/support/operation.h"

#include <errno.h>
#include <stdio.h>

static int create(struct operation *op, struct fs *fs)
{
	const struct fs_new what = {
		.mode = op->values.mode,
		.uid = op->values.uid,
		.gid = op->values.gid,
		.device = op->values.device,
		.target = op->size ? (const char *)op->data : NULL,
	};

	return fs_create(fs, op->directory, op->name, &what, &op->ino);
}

static int remount(struct rig *rig)
{
	int result = rig_unmount(rig);

	return result ? result : rig_mount(rig);
}

int operation_run(struct operation *op, struct rig *rig)
{
	struct fs *fs = rig->fs;

	rig->now = op->now;
	switch (op->kind) {
	case OP_CREATE:
		return create(op, fs);
	case OP_LINK:
		return fs_link(fs, op->ino, op->directory, op->name);
	case OP_UNLINK:
		return fs_unlink(fs, op->directory, op->name);
	case OP_RMDIR:
		return fs_rmdir(fs, op->directory, op->name);
	case OP_RENAME:
		return fs_rename(fs, op->directory, op->name, op->new_directory, op->new_name,
				 op->flags);
	case OP_WRITE:
		return fs_write(fs, op->ino, op->offset, op->data, op->size);
	case OP_READ:
		return fs_read(fs, op->ino, op->offset, op->data, op->size);
	case OP_PUNCH:
		return fs_punch(fs, op->ino, op->offset, op->size);
	case OP_TRUNCATE:
	case OP_SET:
		return fs_set(fs, op->ino, &op->values, op->flags);
	case OP_SET_XATTR:
		return fs_set_xattr(fs, op->ino, op->name, op->data, op->size, op->flags);
	case OP_REMOVE_XATTR:
		return fs_remove_xattr(fs, op->ino, op->name);
	case OP_HOLD:
		fs_hold(fs, op->ino);
		return 0;
	case OP_DROP:
		fs_drop(fs, op->ino, 1);
		return 0;
	case OP_SYNC:
		return fs_sync(fs);
	case OP_IDLE:
		return fs_idle(fs);
	case OP_REMOUNT:
		return remount(rig);
	default:
		return -ENOSYS;
	}
}

const char *operation_describe(const struct operation *op)
{
	static const char *const verbs[OP_KINDS] = {
		"create", "link",  "unlink",   "rmdir", "rename",   "write",
		"read",	  "punch", "truncate", "set",	"setxattr", "removexattr",
		"hold",	  "drop",  "sync",     "idle",	"remount"};
	static char words[256];

	snprintf(words, sizeof(words),
		 "%s inode %u, %u/%.8s, %u/%.8s, %u bytes at %u, flags %x, mode %o, size %u",
		 verbs[op->kind], op->ino, op->directory, op->name, op->new_directory, op->new_name,
		 op->size, op->offset, op->flags, op->values.mode, op->values.size);
	return words;
}

struct fs_time operation_next_time(struct fs_time now, struct dice *dice)
{
	if (dice_one_in(dice, 64))
		now.seconds -= dice_roll(dice, 1000);
	if (!dice_one_in(dice, 16))
		now.nanoseconds += dice_size(dice, 999999999);
	now.seconds += now.nanoseconds / 1000000000;
	now.nanoseconds %= 1000000000;
	return now;
}
