/*
 * The volume is untrusted. Nothing lands outside the target because every name is one
 * component, every entry is made new, and no step follows a symbolic link.
 *
 * The working directory follows the walk, so an entry costs the same at any depth. A directory
 * that is reached again must be the very one that was made, whoever has moved things meanwhile.
 *
 * Directories get their attributes in a second pass, since a later hard link may have
 * to reach through one that its owner cannot search.
 */
#include "cli/tree/unpack.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/message.h"
#include "cli/text.h"
#include "cli/tree/attributes.h"
#include "cli/tree/read.h"
#include "fs/host.h"

#define PIECE_SIZE 512 /* salvage loses whole pieces */

/* Of a directory of the host. */
struct identity {
	dev_t device;
	ino_t ino;
};

/* An inode that has been made and is needed again: a directory, or a file with more names. */
struct made {
	uint32_t ino;
	struct identity parent; /* the directory that it was made in */
	char path[];
};

struct unpacker {
	struct volume *volume;
	struct fs *fs;
	int target_fd;
	struct identity here; /* the working directory */
	void *made;	      /* a search tree of `struct made` */
	bool failed;
	bool stopped;	     /* nothing more can work */
	char path[PATH_MAX]; /* in the volume, from "/"; empty for the root */
};

static void fail(struct unpacker *unpacker, const char *doing, int error)
{
	unpacker->failed = true;
	if (unpacker->stopped)
		return;
	message_error("cannot %s %s: %s", doing, *unpacker->path ? TEXT_SAFE(unpacker->path) : "/",
		      strerror(-error));
	if (error == -EIO && !volume_is_reachable(unpacker->volume))
		unpacker->stopped = device_error(&unpacker->volume->device, "go on", error);
	if (error == -ENOSPC || error == -EDQUOT || error == -ENOMEM)
		unpacker->stopped = true;
}

static int compare_made(const void *a, const void *b)
{
	uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;

	return left < right ? -1 : left > right;
}

static const struct made *find_made(const struct unpacker *unpacker, uint32_t ino)
{
	struct made *const *found = tfind(&ino, &unpacker->made, compare_made);

	return found ? *found : NULL;
}

static bool was_made_here(const struct unpacker *unpacker, uint32_t ino)
{
	const struct made *made = find_made(unpacker, ino);

	return made && !strcmp(made->path, unpacker->path);
}

static int remember(struct unpacker *unpacker, uint32_t ino)
{
	size_t size = strlen(unpacker->path) + 1;
	struct made *made = malloc(sizeof(*made) + size);

	if (!made)
		return -ENOMEM;
	made->ino = ino;
	made->parent = unpacker->here;
	memcpy(made->path, unpacker->path, size);
	if (tsearch(made, &unpacker->made, compare_made))
		return 0;
	free(made);
	return -ENOMEM;
}

/* Returns the directory, or a negative errno: -ESTALE if it is not the one `expected`. */
static int open_directory(int from, const char *path, const struct identity *expected,
			  struct identity *found)
{
	int fd = openat(from, path, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	struct stat status;

	if (fd < 0)
		return -errno;

	int error = fstat(fd, &status) ? -errno : 0;

	if (!error && expected &&
	    (status.st_dev != expected->device || status.st_ino != expected->ino))
		error = -ESTALE;
	if (error) {
		close(fd);
		return error;
	}
	*found = (struct identity){status.st_dev, status.st_ino};
	return fd;
}

/* The calls for attributes have no form that takes a directory and follows no link. */
static int enter(struct unpacker *unpacker, int from, const char *name,
		 const struct identity *expected)
{
	int fd = open_directory(from, name, expected, &unpacker->here);

	if (fd < 0)
		return fd;

	int error = fchdir(fd) ? -errno : 0;

	close(fd);
	return error;
}

static int copy_range(struct unpacker *unpacker, uint32_t ino, int fd, int64_t offset, size_t size)
{
	uint8_t data[FS_EXTENT_SIZE];
	int length = read_fully(unpacker->fs, ino, (uint64_t)offset, data, size);

	for (int done = 0; done < length;) {
		ssize_t written = pwrite(fd, data + done, (size_t)(length - done), offset + done);

		if (written < 0)
			return -errno;
		done += (int)written;
	}
	return length < 0 ? length : 0;
}

static int copy_data(struct unpacker *unpacker, const struct fs_stat *stat, int fd)
{
	bool salvage = unpacker->volume->config.salvage;
	size_t step = salvage ? PIECE_SIZE : FS_EXTENT_SIZE;
	bool has_lost = false;
	int64_t offset = 0;

	while ((offset = fs_seek(unpacker->fs, stat->ino, (uint64_t)offset, false)) >= 0) {
		int error = copy_range(unpacker, stat->ino, fd, offset, step);

		if (error == -EIO && salvage && volume_is_reachable(unpacker->volume))
			has_lost = true;
		else if (error)
			return error;
		offset += (int64_t)step;
	}
	if (offset != -ENXIO)
		return (int)offset;
	if (has_lost)
		unpacker->failed = message_error("%s has zeros in place of its lost data",
						 TEXT_SAFE(unpacker->path));
	return ftruncate(fd, stat->size) ? -errno : 0;
}

/* A file that cannot be copied whole is removed, so that it is not taken for good. */
static int make_file(struct unpacker *unpacker, const struct fs_stat *stat, const char *name)
{
	int fd = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);

	if (fd < 0)
		return -errno;

	int error = copy_data(unpacker, stat, fd);

	if (close(fd) && !error)
		error = -errno;
	if (error)
		unlink(name);
	return error;
}

static int make_symlink(const struct unpacker *unpacker, uint32_t ino, const char *name)
{
	char target[FS_TARGET_MAX + 1];
	int error = read_target(unpacker->fs, ino, target);

	if (error)
		return error;
	return symlink(target, name) ? -errno : 0;
}

static int make_link(const struct unpacker *unpacker, const struct made *first, const char *name)
{
	const char *last = strrchr(first->path, '/');
	char parent[PATH_MAX];

	snprintf(parent, sizeof(parent), ".%.*s", (int)(last - first->path), first->path);

	int fd = open_directory(unpacker->target_fd, parent, &first->parent, &(struct identity){0});

	if (fd < 0)
		return fd;

	int error = linkat(fd, last + 1, AT_FDCWD, name, 0) ? -errno : 0;

	close(fd);
	return error;
}

static int make_entry(struct unpacker *unpacker, const struct fs_stat *stat, const char *name)
{
	const struct made *made = find_made(unpacker, stat->ino);
	int error = 0;

	if (made && S_ISDIR(stat->mode))
		return -ELOOP;
	if (made)
		return make_link(unpacker, made, name);
	if (S_ISDIR(stat->mode))
		return mkdir(name, S_IRWXU) ? -errno : remember(unpacker, stat->ino);

	if (S_ISREG(stat->mode))
		error = make_file(unpacker, stat, name);
	else if (S_ISLNK(stat->mode))
		error = make_symlink(unpacker, stat->ino, name);
	else if (mknod(name, (stat->mode & S_IFMT) | S_IRUSR | S_IWUSR, stat->device))
		error = -errno;
	if (!error && stat->links > 1)
		error = remember(unpacker, stat->ino);
	return error ? error : attributes_copy(unpacker->fs, stat, name, unpacker->path);
}

static void finish_directory(struct unpacker *unpacker, const struct fs_stat *stat,
			     const char *name)
{
	int error = attributes_copy(unpacker->fs, stat, name, unpacker->path);

	if (error)
		fail(unpacker, "set the attributes of", error);
}

/* Adds `name` to the path. */
static int descend(struct unpacker *unpacker, size_t length, const char *name)
{
	size_t size = strlen(name) + 1;

	if (size == 1 || strchr(name, '/') || !strcmp(name, ".") || !strcmp(name, ".."))
		return -EINVAL;
	if (length + 1 + size > sizeof(unpacker->path))
		return -ENAMETOOLONG;
	unpacker->path[length] = '/';
	memcpy(unpacker->path + length + 1, name, size);
	return 0;
}

enum pass { MAKE_ENTRIES, FINISH_DIRECTORIES };

static void walk(struct unpacker *unpacker, uint32_t directory, enum pass pass);

static void visit(struct unpacker *unpacker, const struct fs_stat *stat, const char *name,
		  enum pass pass)
{
	const struct identity parent = unpacker->here;
	int error = enter(unpacker, AT_FDCWD, name, NULL);

	if (error) {
		unpacker->here = parent;
		fail(unpacker, "enter", error);
		return;
	}
	walk(unpacker, stat->ino, pass);
	error = enter(unpacker, AT_FDCWD, "..", &parent);
	if (error) {
		fail(unpacker, "leave", error);
		unpacker->stopped = true;
	} else if (pass == FINISH_DIRECTORIES && !unpacker->stopped) {
		finish_directory(unpacker, stat, name);
	}
}

/* The length of the path bounds the depth. */
static void walk(struct unpacker *unpacker, uint32_t directory, enum pass pass)
{
	size_t length = strlen(unpacker->path);
	struct fs_entry entry = {0};
	struct fs_stat stat;
	int found = 0;

	while (!unpacker->stopped &&
	       (found = fs_list(unpacker->fs, directory, entry.next, &entry)) > 0) {
		int error = descend(unpacker, length, entry.name);
		const char *doing = error ? "extract an entry of" : "extract";

		if (!error)
			error = fs_stat(unpacker->fs, entry.ino, &stat);
		if (!error && pass == MAKE_ENTRIES)
			error = make_entry(unpacker, &stat, entry.name);

		if (error && pass == MAKE_ENTRIES) {
			fail(unpacker, doing, error);
		} else if (!error && S_ISDIR(stat.mode) && was_made_here(unpacker, entry.ino)) {
			visit(unpacker, &stat, entry.name, pass);
		}
		unpacker->path[length] = '\0';
	}
	if (found < 0)
		fail(unpacker, "list", found);
}

int unpack_volume(struct volume *volume, int target_fd, bool with_root)
{
	struct unpacker unpacker = {.volume = volume, .fs = volume->fs, .target_fd = target_fd};
	struct fs_stat root;
	int error = enter(&unpacker, target_fd, ".", NULL);

	if (error)
		return message_error("cannot enter the directory: %s", strerror(-error));
	umask(0);
	walk(&unpacker, FS_ROOT, MAKE_ENTRIES);
	walk(&unpacker, FS_ROOT, FINISH_DIRECTORIES);
	if (with_root && !unpacker.stopped && !fs_stat(unpacker.fs, FS_ROOT, &root))
		finish_directory(&unpacker, &root, ".");
	tdestroy(unpacker.made, free);
	return unpacker.failed ? EXIT_FAILED : EXIT_OK;
}
