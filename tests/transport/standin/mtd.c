/*
 * The kernel's MTD nodes, as a preloaded library. /dev/mtd* and /sys/class/mtd are looked for
 * under the directory DFFS_STANDIN_ROOT instead, where the nodes are plain files. They show as
 * character devices with no size, as real ones do. Reading one meets the MISO errors of the
 * first stand-in in DFFS_STANDINS, and opening one to write is a misuse of that.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "flashio/model/noise.h"
#include "tests/transport/standin/sleep.h"

#define NODES "/dev/mtd"
#define CLASS "/sys/class/mtd"

enum { MTD_MAJOR = 90, LONGEST_READ = 500 /* so that the caller has to go on after one */ };

static int node_fd = -1;

static struct standin *the_standin(void)
{
	static struct standin *standin;
	const char *images[STANDIN_MAX];

	if (!standin && standin_list(images))
		standin = standin_map(images[0], 0, NULL);
	return standin;
}

static bool is_node(const char *path)
{
	return !strncmp(path, NODES, strlen(NODES));
}

static const char *redirect(const char *path, char moved[PATH_MAX])
{
	if (!is_node(path) && strncmp(path, CLASS, strlen(CLASS)) != 0)
		return path;
	snprintf(moved, PATH_MAX, "%s%s", getenv("DFFS_STANDIN_ROOT"), path);
	return moved;
}

static int deny(void)
{
	errno = EACCES;
	return -1;
}

EXPORTED int stat64(const char *file, struct stat64 *buf)
{
	char moved[PATH_MAX];
	char *suffix;
	int result = NEXT(stat64)(redirect(file, moved), buf);

	if (result || !is_node(file))
		return result;

	unsigned index = (unsigned)strtoul(file + strlen(NODES), &suffix, 10);

	buf->st_mode = S_IFCHR | 0600;
	buf->st_rdev = makedev(MTD_MAJOR, 2 * index + (*suffix != '\0'));
	buf->st_size = 0;
	return 0;
}

EXPORTED int access(const char *name, int type)
{
	char moved[PATH_MAX];

	if (is_node(name) && type != F_OK && the_standin()->denied)
		return deny();
	return NEXT(access)(redirect(name, moved), type);
}

EXPORTED char *realpath(const char *name, char *resolved)
{
	if (!is_node(name) || !resolved || access(name, F_OK))
		return NEXT(realpath)(name, resolved);
	snprintf(resolved, PATH_MAX, "%s", name);
	return resolved;
}

EXPORTED int open64(const char *file, int oflag, ...)
{
	char moved[PATH_MAX];
	va_list arguments;

	va_start(arguments, oflag);

	mode_t mode =
		oflag & O_CREAT || (oflag & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;

	va_end(arguments);
	if (is_node(file) && (oflag & O_ACCMODE) != O_RDONLY)
		standin_misuse(the_standin(), "%s is opened for writing", file);
	if (is_node(file) && the_standin()->denied)
		return deny();

	int fd = NEXT(open64)(redirect(file, moved), oflag, mode);

	if (is_node(file) || fd == node_fd)
		node_fd = is_node(file) ? fd : -1;
	return fd;
}

EXPORTED ssize_t pread64(int fd, void *buf, size_t nbytes, off64_t offset)
{
	if (fd != node_fd)
		return NEXT(pread64)(fd, buf, nbytes, offset);

	ssize_t size =
		NEXT(pread64)(fd, buf, nbytes < LONGEST_READ ? nbytes : LONGEST_READ, offset);

	if (size > 0)
		noise_spoil_miso(&the_standin()->model, buf, (size_t)size);
	return size;
}
