#include "cli/tree/intake.h"

#include <errno.h>
#include <linux/limits.h>
#include <string.h>
#include <sys/param.h>

#include "cli/message.h"
#include "cli/text.h"
#include "fs/host.h"

int intake_refuse(const struct source *source, const char *cause)
{
	message_error("cannot copy %s: %s", TEXT_SAFE(source->path), cause);
	return INTAKE_BAD_SOURCE;
}

int intake_extent(struct fs *fs, uint32_t ino, uint64_t offset, const uint8_t *data, size_t size)
{
	static const uint8_t zeros[FS_EXTENT_SIZE];

	return memcmp(data, zeros, size) != 0 ? host_write_all(fs, ino, offset, data, size) : 0;
}

/* The source's holes only save reading them. */
static int copy_data(struct intake *intake)
{
	const struct source *source = intake->source;
	uint8_t data[FS_EXTENT_SIZE];
	off_t size = source->stat.st_size;
	int error = 0;

	if (size > FS_SIZE_MAX)
		return intake_refuse(source, "a file can have at most 4 GiB less 64 KiB");
	for (off_t offset = 0; !error && offset < size; offset += FS_EXTENT_SIZE) {
		off_t next = source_next_data(source, offset);

		if (next >= size)
			break;
		if (next > offset)
			offset = next - next % FS_EXTENT_SIZE;

		size_t wanted = (size_t)MIN(size - offset, FS_EXTENT_SIZE);
		ssize_t got = source_read(source, data, wanted, offset);

		if (got != (ssize_t)wanted)
			return intake_refuse(source, got < 0 ? strerror((int)-got)
							     : "it shrank while being read");
		error = intake_extent(intake->fs, intake->ino, (uint64_t)offset, data, wanted);
		if (!error)
			intake->copied += wanted;
	}
	return error;
}

int intake_create(struct intake *intake, uint32_t directory, const char *name)
{
	const struct fs_stat *wanted = &intake->wanted;
	struct fs_new what = {.mode = wanted->mode,
			      .uid = wanted->uid,
			      .gid = wanted->gid,
			      .device = wanted->device};
	char target[FS_TARGET_MAX + 1] = "";

	if (S_ISLNK(wanted->mode)) {
		int unread = source_target(intake->source, target);

		if (unread)
			return intake_refuse(intake->source, strerror(-unread));
		what.target = target;
	}

	int error = fs_create(intake->fs, directory, name, &what, &intake->ino);

	return !error && S_ISREG(wanted->mode) ? copy_data(intake) : error;
}

/* `space` counts what the file's attributes have taken. */
static int copy_xattr(struct intake *intake, const char *name, size_t *space)
{
	char value[FS_XATTR_SPACE];

	if (!host_keeps_xattr(name)) {
		if (!intake->quiet)
			message_warning("%s: left out the attribute %s",
					TEXT_SAFE(intake->source->path), name);
		return 0;
	}

	ssize_t size = source_get_xattr(intake->source, name, value, sizeof(value));

	if (size < 0 && size != -ERANGE)
		return intake_refuse(intake->source, strerror((int)-size));
	if (size < 0 || (*space += strlen(name) + 3 + (size_t)size) > FS_XATTR_SPACE)
		return intake_refuse(intake->source,
				     "its extended attributes take more than 4 KiB");
	return fs_set_xattr(intake->fs, intake->ino, name, value, (size_t)size, 0);
}

/* The first of the names that sorts after `last`, or NULL. */
static const char *next_name(const char *names, ssize_t size, const char *last)
{
	const char *next = NULL;

	for (const char *name = names; name < names + size; name += strlen(name) + 1)
		if (strcmp(name, last) > 0 && (!next || strcmp(name, next) < 0))
			next = name;
	return next;
}

static int copy_xattrs(struct intake *intake)
{
	static char names[XATTR_LIST_MAX];
	ssize_t size = source_list_xattrs(intake->source, names, sizeof(names));
	size_t space = 0;
	int error = 0;

	if (size < 0)
		return intake_refuse(intake->source, strerror((int)-size));
	for (const char *name = ""; !error && (name = next_name(names, size, name));)
		error = copy_xattr(intake, name, &space);
	return error;
}

static bool same_time(struct fs_time a, struct fs_time b)
{
	return a.seconds == b.seconds && a.nanoseconds == b.nanoseconds;
}

/* Sets only what differs: a hole at the end, an inherited group, a directory's time. */
int intake_finish(struct intake *intake)
{
	const struct fs_stat *wanted = &intake->wanted;
	struct fs_stat is;
	int error = copy_xattrs(intake);

	if (error || (error = fs_stat(intake->fs, intake->ino, &is)))
		return error;

	unsigned fields = (is.mode != wanted->mode ? FS_SET_MODE : 0U) |
			  (is.uid != wanted->uid ? FS_SET_UID : 0U) |
			  (is.gid != wanted->gid ? FS_SET_GID : 0U) |
			  (S_ISREG(is.mode) && is.size != wanted->size ? FS_SET_SIZE : 0U) |
			  (same_time(is.atime, wanted->atime) ? 0U : FS_SET_ATIME) |
			  (same_time(is.mtime, wanted->mtime) ? 0U : FS_SET_MTIME);

	return fields ? fs_set(intake->fs, intake->ino, wanted, fields) : 0;
}
