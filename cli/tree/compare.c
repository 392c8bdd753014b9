#include "cli/tree/compare.h"

#include <errno.h>
#include <linux/limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "fs/host.h"

enum { A, B, SIDES };

/* Returns whether `result` is an error, and reports it if so. */
static bool fails(struct comparison *comparison, int side, int64_t result)
{
	if (result < 0)
		comparison->failed(comparison, side, (int)result);
	return result < 0;
}

static void note(struct comparison *comparison, enum difference difference, bool differs)
{
	if (differs)
		comparison->found(comparison, difference, 0);
}

/* A hole on both sides is passed over unread, so a sparse file costs only what it holds. */
static void compare_data(struct comparison *comparison, const struct source pair[SIDES])
{
	static uint8_t data[SIDES][FS_EXTENT_SIZE];
	off_t end = MIN(pair[A].stat.st_size, pair[B].stat.st_size);
	off_t next[SIDES] = {-1, -1};
	off_t offset = 0;

	while (offset < end) {
		for (int side = A; side < SIDES; side++)
			if (next[side] < offset)
				next[side] = source_next_data(&pair[side], offset);
		offset = MIN(next[A], next[B]);

		size_t size = (size_t)MIN(end - offset, FS_EXTENT_SIZE), same = 0;

		for (int side = A; side < SIDES; side++) {
			ssize_t got = source_read(&pair[side], data[side], size, offset);

			if (fails(comparison, side, got >= 0 && (size_t)got < size ? -ESTALE : got))
				return;
		}
		while (same < size && data[A][same] == data[B][same])
			same++;
		offset += (off_t)same;
		if (same < size)
			break;
	}
	if (offset < end || pair[A].stat.st_size != pair[B].stat.st_size)
		comparison->found(comparison, DIFFERENCE_DATA, offset);
}

static void compare_targets(struct comparison *comparison, const struct source pair[SIDES])
{
	static char targets[SIDES][FS_TARGET_MAX + 1];

	for (int side = A; side < SIDES; side++)
		if (fails(comparison, side, source_target(&pair[side], targets[side])))
			return;
	note(comparison, DIFFERENCE_TARGET, strcmp(targets[A], targets[B]) != 0);
}

/* Whether the other side has each attribute of this one that a volume can keep. */
static bool has_same_xattrs(struct comparison *comparison, const struct source pair[SIDES],
			    int side)
{
	static char names[XATTR_LIST_MAX], values[SIDES][XATTR_SIZE_MAX];
	ssize_t size = source_list_xattrs(&pair[side], names, sizeof(names));

	if (fails(comparison, side, size))
		return true;
	for (const char *name = names; name < names + size; name += strlen(name) + 1) {
		if (!host_keeps_xattr(name))
			continue;

		ssize_t own = source_get_xattr(&pair[side], name, values[A], XATTR_SIZE_MAX);
		ssize_t other = source_get_xattr(&pair[!side], name, values[B], XATTR_SIZE_MAX);

		if (other == -ENODATA || other == -ENOTSUP)
			return false;
		if (fails(comparison, side, own) || fails(comparison, !side, other))
			return true;
		if (own != other || memcmp(values[A], values[B], (size_t)own) != 0)
			return false;
	}
	return true;
}

static void compare_attributes(struct comparison *comparison, const struct source pair[SIDES])
{
	const struct stat *a = &pair[A].stat, *b = &pair[B].stat;

	note(comparison, DIFFERENCE_MODE, a->st_mode != b->st_mode);
	note(comparison, DIFFERENCE_OWNER, a->st_uid != b->st_uid || a->st_gid != b->st_gid);
	note(comparison, DIFFERENCE_MTIME,
	     a->st_mtim.tv_sec != b->st_mtim.tv_sec || a->st_mtim.tv_nsec != b->st_mtim.tv_nsec);
	note(comparison, DIFFERENCE_LINKS, !S_ISDIR(a->st_mode) && a->st_nlink != b->st_nlink);
	note(comparison, DIFFERENCE_XATTRS,
	     !has_same_xattrs(comparison, pair, A) || !has_same_xattrs(comparison, pair, B));
}

static void compare_directories(struct comparison *comparison, const struct source pair[SIDES]);

static void compare_found(struct comparison *comparison, struct source pair[SIDES])
{
	mode_t type = pair[A].stat.st_mode & S_IFMT;

	comparison->compared++;
	if (type != (pair[B].stat.st_mode & S_IFMT)) {
		note(comparison, DIFFERENCE_TYPE, true);
		return;
	}
	for (int side = A; side < SIDES; side++)
		if (fails(comparison, side,
			  S_ISDIR(type) && source_contains_itself(&pair[side])
				  ? -ELOOP
				  : source_open(&pair[side])))
			return;
	if (S_ISREG(type))
		compare_data(comparison, pair);
	else if (S_ISLNK(type))
		compare_targets(comparison, pair);
	else if (S_ISCHR(type) || S_ISBLK(type))
		note(comparison, DIFFERENCE_DEVICE, pair[A].stat.st_rdev != pair[B].stat.st_rdev);
	if (comparison->attributes)
		compare_attributes(comparison, pair);
	if (S_ISDIR(type))
		compare_directories(comparison, pair);
}

static bool is_excluded(const struct comparison *comparison, const struct source *source)
{
	for (size_t i = 0; source->parent && i < comparison->excluded.count; i++)
		if (source_is_excluded(source, comparison->path + 1, comparison->excluded.items[i]))
			return true;
	return false;
}

/* `order` is below 0 if only A has the name, and above 0 if only B has. */
static void compare_pair(struct comparison *comparison, struct source pair[SIDES], int order)
{
	bool goes_on = true;

	for (int side = order > 0 ? B : A; goes_on && side <= (order < 0 ? A : B); side++)
		goes_on = !fails(comparison, side, source_find(&pair[side])) &&
			  !is_excluded(comparison, &pair[side]);
	if (goes_on && order)
		note(comparison, order < 0 ? DIFFERENCE_ONLY_IN_A : DIFFERENCE_ONLY_IN_B, true);
	else if (goes_on)
		compare_found(comparison, pair);
	source_close(&pair[A]);
	source_close(&pair[B]);
}

static void compare_name(struct comparison *comparison, const struct source parents[SIDES],
			 const char *name, int order)
{
	char *path = comparison->path;
	size_t length = strlen(path), room = sizeof(comparison->path) - length;
	struct source pair[SIDES] = {source_child(&parents[A], name, path),
				     source_child(&parents[B], name, path)};

	if ((size_t)snprintf(path + length, room, "/%s", name) >= room)
		comparison->failed(comparison, order > 0 ? B : A, -ENAMETOOLONG);
	else
		compare_pair(comparison, pair, order);
	path[length] = '\0';
}

static void compare_directories(struct comparison *comparison, const struct source pair[SIDES])
{
	struct dirent **names[SIDES];
	int count[SIDES], at[SIDES] = {0, 0};
	bool listed = true;

	for (int side = A; side < SIDES; side++) {
		count[side] = source_list(&pair[side], &names[side]);
		listed &= !fails(comparison, side, count[side]);
	}
	while (listed && (at[A] < count[A] || at[B] < count[B])) {
		int order = at[A] < count[A] ? -1 : 1;

		if (at[A] < count[A] && at[B] < count[B])
			order = strcmp(names[A][at[A]]->d_name, names[B][at[B]]->d_name);

		int side = order > 0 ? B : A;

		compare_name(comparison, pair, names[side][at[side]]->d_name, order);
		at[A] += order <= 0;
		at[B] += order >= 0;
	}
	for (int side = A; side < SIDES; side++) {
		for (int i = 0; i < count[side]; i++)
			free(names[side][i]);
		if (count[side] >= 0)
			free(names[side]);
	}
}

void compare_trees(struct comparison *comparison)
{
	struct source pair[SIDES];

	for (int side = A; side < SIDES; side++)
		pair[side] = source_top(comparison->sides[side].fs, comparison->sides[side].name,
					comparison->path);
	*comparison->path = '\0';
	compare_pair(comparison, pair, 0);
}
