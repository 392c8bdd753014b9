/*
 * The volume's clock is set to each file's own time while it is written. A file then
 * needs no later record to correct its times, and the log holds nothing dead.
 */
#include "cli/tree/pack.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <linux/limits.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "cli/message.h"
#include "fs/host.h"

/* About what an entry costs besides its name and data. Only for estimating a share. */
#define ENTRY_WEIGHT 32

struct packer {
	const struct pack *pack;
	struct fs *fs;
	struct fs_time clock;
	void *linked;	 /* a search tree of `struct link` */
	uint64_t weight; /* of the entries met so far */
	uint64_t packed; /* the part of that which went in */
};

struct link {
	dev_t device;
	ino_t host_ino;
	uint32_t ino;
};

static struct fs_time read_clock(void *context)
{
	return ((const struct packer *)context)->clock;
}

static int refuse(const FTSENT *entry, const char *cause)
{
	message_error("cannot copy %s: %s", entry->fts_path, cause);
	return PACK_BAD_SOURCE;
}

static struct fs_stat attributes_of(const struct pack *pack, const FTSENT *entry)
{
	struct fs_stat stat = host_stat(entry->fts_statp);

	if (pack->clamp_times && stat.mtime.seconds >= pack->made_at.seconds)
		stat.mtime = pack->made_at;
	/* Reading the tree moves its access times. */
	stat.atime = stat.mtime;
	return stat;
}

static bool same_time(struct fs_time a, struct fs_time b)
{
	return a.seconds == b.seconds && a.nanoseconds == b.nanoseconds;
}

/* Sets only what differs: a hole at the end, an inherited group, a directory's time. */
static int settle(struct packer *packer, const FTSENT *entry)
{
	struct fs_stat wanted = attributes_of(packer->pack, entry);
	uint32_t ino = (uint32_t)entry->fts_number;
	struct fs_stat is;
	int error = fs_stat(packer->fs, ino, &is);

	if (error)
		return error;

	unsigned fields = (is.mode != wanted.mode ? FS_SET_MODE : 0U) |
			  (is.uid != wanted.uid ? FS_SET_UID : 0U) |
			  (is.gid != wanted.gid ? FS_SET_GID : 0U) |
			  (S_ISREG(is.mode) && is.size != wanted.size ? FS_SET_SIZE : 0U) |
			  (same_time(is.atime, wanted.atime) ? 0U : FS_SET_ATIME) |
			  (same_time(is.mtime, wanted.mtime) ? 0U : FS_SET_MTIME);

	packer->clock = wanted.mtime;
	return fields ? fs_set(packer->fs, ino, &wanted, fields) : 0;
}

/* Every extent of zeros becomes a hole. The host's holes only save reading them. */
static int copy_extents(struct packer *packer, const FTSENT *entry, int fd)
{
	static const uint8_t zeros[FS_EXTENT_SIZE];
	uint8_t data[FS_EXTENT_SIZE];
	off_t size = entry->fts_statp->st_size;
	int error = 0;

	for (off_t offset = 0; !error && offset < size; offset += FS_EXTENT_SIZE) {
		off_t next = lseek(fd, offset, SEEK_DATA);

		if ((next < 0 && errno == ENXIO) || next >= size)
			break;
		if (next > offset)
			offset = next - next % FS_EXTENT_SIZE;

		size_t wanted =
			size - offset < FS_EXTENT_SIZE ? (size_t)(size - offset) : sizeof(data);
		ssize_t got = pread(fd, data, wanted, offset);

		if (got != (ssize_t)wanted)
			return refuse(entry,
				      got < 0 ? strerror(errno) : "it shrank while being read");
		if (memcmp(data, zeros, wanted) != 0)
			error = host_write_all(packer->fs, (uint32_t)entry->fts_number,
					       (uint64_t)offset, data, wanted);
		if (!error)
			packer->packed += wanted;
	}
	return error;
}

static int copy_data(struct packer *packer, const FTSENT *entry)
{
	if (entry->fts_statp->st_size > FS_SIZE_MAX)
		return refuse(entry, "a file can have at most 4 GiB less 64 KiB");

	int fd = open(entry->fts_accpath, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		return refuse(entry, strerror(errno));

	int error = copy_extents(packer, entry, fd);

	close(fd);
	return error;
}

static int copy_xattr(struct packer *packer, const FTSENT *entry, const char *name)
{
	char value[FS_XATTR_SPACE];

	if (!host_keeps_xattr(name)) {
		if (!packer->pack->quiet)
			message_warning("%s: left out the attribute %s", entry->fts_path, name);
		return 0;
	}

	ssize_t size = lgetxattr(entry->fts_accpath, name, value, sizeof(value));

	if (size < 0)
		return refuse(entry, strerror(errno));
	return fs_set_xattr(packer->fs, (uint32_t)entry->fts_number, name, value, (size_t)size, 0);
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

static int copy_xattrs(struct packer *packer, const FTSENT *entry)
{
	static char names[XATTR_LIST_MAX];
	ssize_t size = llistxattr(entry->fts_accpath, names, sizeof(names));
	ssize_t space = 0;
	int error = 0;

	if (size < 0)
		return errno == ENOTSUP ? 0 : refuse(entry, strerror(errno));

	for (const char *name = ""; !error && (name = next_name(names, size, name));) {
		if (host_keeps_xattr(name))
			space += (ssize_t)strlen(name) + 3 +
				 lgetxattr(entry->fts_accpath, name, NULL, 0);
		if (space > FS_XATTR_SPACE)
			return refuse(entry, "its extended attributes take more than 4 KiB");
		error = copy_xattr(packer, entry, name);
	}
	return error;
}

static int create(struct packer *packer, FTSENT *entry)
{
	struct fs_stat stat = attributes_of(packer->pack, entry);
	struct fs_new what = {stat.mode, stat.uid, stat.gid, stat.device, NULL};
	char target[FS_TARGET_MAX + 1] = "";
	uint32_t ino = FS_ROOT;
	int error = 0;

	if (S_ISLNK(stat.mode)) {
		if (readlink(entry->fts_accpath, target, FS_TARGET_MAX) < 0)
			return refuse(entry, strerror(errno));
		what.target = target;
	}
	if (entry->fts_level != FTS_ROOTLEVEL)
		error = fs_create(packer->fs, (uint32_t)entry->fts_parent->fts_number,
				  entry->fts_name, &what, &ino);
	entry->fts_number = (long)ino;
	if (!error && S_ISREG(stat.mode))
		error = copy_data(packer, entry);
	if (!error)
		error = copy_xattrs(packer, entry);
	return error || S_ISDIR(stat.mode) ? error : settle(packer, entry);
}

static int compare_links(const void *left, const void *right)
{
	const struct link *a = left, *b = right;

	if (a->device != b->device)
		return a->device < b->device ? -1 : 1;
	return a->host_ino < b->host_ino ? -1 : a->host_ino > b->host_ino;
}

/* The record of a file that has several names; its `ino` is 0 until the first is packed. */
static struct link *find_link(struct packer *packer, const struct stat *stat)
{
	struct link *link = malloc(sizeof(*link));

	if (!link)
		return NULL;
	*link = (struct link){.device = stat->st_dev, .host_ino = stat->st_ino};

	struct link **found = tsearch(link, &packer->linked, compare_links);

	if (!found || *found != link)
		free(link);
	return found ? *found : NULL;
}

static uint64_t data_weight(const struct stat *stat)
{
	off_t stored = stat->st_blocks * 512;

	return (uint64_t)(S_ISREG(stat->st_mode) && stored < stat->st_size ? stored
									   : stat->st_size);
}

/* Once the volume is full it only weighs the entry. */
static int add(struct packer *packer, FTSENT *entry, bool full)
{
	const struct stat *stat = entry->fts_statp;
	struct link alone = {0};
	struct link *link = &alone;
	int error = 0;

	if (stat->st_nlink > 1 && !S_ISDIR(stat->st_mode))
		link = find_link(packer, stat);
	if (!link)
		return -ENOMEM;

	packer->weight += ENTRY_WEIGHT + entry->fts_namelen;
	if (!link->ino && !S_ISDIR(stat->st_mode))
		packer->weight += data_weight(stat);
	packer->clock = attributes_of(packer->pack, entry).mtime;

	if (full)
		link->ino = UINT32_MAX;
	else if (link->ino)
		error = fs_link(packer->fs, link->ino, (uint32_t)entry->fts_parent->fts_number,
				entry->fts_name);
	else if (!(error = create(packer, entry)))
		link->ino = (uint32_t)entry->fts_number;

	if (!full && !error)
		packer->packed = packer->weight;
	return error == -EMLINK || error == -ENAMETOOLONG ? refuse(entry, strerror(-error)) : error;
}

static int visit(struct packer *packer, FTSENT *entry, bool full)
{
	const struct stat *image = packer->pack->image;

	switch (entry->fts_info) {
	case FTS_DNR:
	case FTS_ERR:
	case FTS_NS:
		return refuse(entry, strerror(entry->fts_errno));
	case FTS_DC:
		return refuse(entry, "it contains itself");
	case FTS_DP:
		return full ? 0 : settle(packer, entry);
	default:
		break;
	}
	if (!image || image->st_dev != entry->fts_statp->st_dev ||
	    image->st_ino != entry->fts_statp->st_ino)
		return add(packer, entry, full);
	if (!packer->pack->quiet)
		message_warning("left out %s, which is the image itself", entry->fts_path);
	return 0;
}

static int compare_names(const FTSENT **a, const FTSENT **b)
{
	return strcmp((*a)->fts_name, (*b)->fts_name);
}

static int walk(struct packer *packer)
{
	const char *source = packer->pack->source;
	char root[PATH_MAX + 1];

	/* With a slash, the root alone may be reached through a symbolic link. */
	snprintf(root, sizeof(root), "%s%s", source, source[strlen(source) - 1] == '/' ? "" : "/");

	FTS *tree = fts_open((char *[]){root, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, compare_names);
	bool full = false;
	int error = 0;

	if (!tree)
		return -errno;
	while (!error) {
		errno = 0;

		FTSENT *entry = fts_read(tree);

		if (!entry) {
			error = -errno;
			break;
		}
		error = visit(packer, entry, full);
		if (error == -ENOSPC) {
			full = true;
			error = 0;
		}
	}
	fts_close(tree);
	tdestroy(packer->linked, free);
	return !error && full ? -EDQUOT : error;
}

int pack_volume(struct pack *pack, const struct fs_config *config, const struct fs_format *format)
{
	struct packer packer = {.pack = pack, .clock = pack->made_at};
	struct fs_config timed = *config;

	timed.now = read_clock;
	timed.found = NULL;
	timed.context = &packer;

	int error = fs_format(&timed, format);

	if (!error)
		error = fs_mount(&timed, &packer.fs);
	if (error)
		return error;
	if (pack->source)
		error = walk(&packer);
	if (!error)
		error = fs_sync(packer.fs);
	fs_get_info(packer.fs, &pack->info);
	pack->share = packer.weight ? (double)packer.packed / (double)packer.weight : 1;

	int unmount_error = fs_unmount(packer.fs);

	return error ? error : unmount_error;
}
