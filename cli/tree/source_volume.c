/* The files of a mounted volume, which nothing else is changing. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/tree/read.h"
#include "cli/tree/source.h"
#include "fs/fuse/acl.h"
#include "fs/host.h"

static uint32_t ino_of(const struct source *source)
{
	return (uint32_t)source->stat.st_ino;
}

static int find(struct source *source)
{
	uint32_t ino = FS_ROOT;
	struct fs_stat is;
	int error = source->parent
			    ? fs_lookup(source->fs, ino_of(source->parent), source->name, &ino)
			    : 0;

	if (error || (error = fs_stat(source->fs, ino, &is)))
		return error;
	source->stat = (struct stat){
		.st_ino = ino,
		.st_mode = is.mode,
		.st_nlink = is.links,
		.st_uid = is.uid,
		.st_gid = is.gid,
		.st_rdev = is.device,
		.st_size = is.size,
		.st_blocks = is.stored ? howmany((blkcnt_t)is.size, 512) : 0,
		.st_atim = host_timespec(is.atime),
		.st_mtim = host_timespec(is.mtime),
	};
	return 0;
}

static int open_found(struct source *source)
{
	(void)source;
	return 0;
}

static int add_name(struct dirent ***entries, size_t count, const char *name)
{
	/* The array doubles each time that it is full. */
	if (!(count & (count - 1))) {
		struct dirent **grown =
			reallocarray(*entries, MAX(2 * count, 1), sizeof(struct dirent *));

		if (!grown)
			return -ENOMEM;
		*entries = grown;
	}
	(*entries)[count] = calloc(1, sizeof(struct dirent));
	if (!(*entries)[count])
		return -ENOMEM;
	memcpy((*entries)[count]->d_name, name, strlen(name));
	return 0;
}

static int list(const struct source *source, struct dirent ***entries)
{
	struct fs_entry entry = {0};
	size_t count = 0;
	int result;

	*entries = NULL;
	while ((result = fs_list(source->fs, ino_of(source), entry.next, &entry)) > 0 &&
	       !(result = add_name(entries, count, entry.name)))
		count++;
	if (!result)
		return (int)count;
	while (count)
		free((*entries)[--count]);
	free(*entries);
	return result;
}

static ssize_t read_data(const struct source *source, void *data, size_t size, off_t offset)
{
	return read_fully(source->fs, ino_of(source), (uint64_t)offset, data, size);
}

static off_t next_data(const struct source *source, off_t offset)
{
	return fs_seek(source->fs, ino_of(source), (uint64_t)offset, false);
}

static ssize_t list_xattrs(const struct source *source, char *names, size_t size)
{
	return fs_list_xattrs(source->fs, ino_of(source), names, size);
}

static ssize_t get_xattr(const struct source *source, const char *name, void *value, size_t size)
{
	if (!strcmp(name, HOST_ACCESS_ACL) && size >= FS_XATTR_SPACE)
		return acl_get_access(source->fs, ino_of(source), value);
	return fs_get_xattr(source->fs, ino_of(source), name, value, size);
}

const struct source_kind source_volume = {find,	     open_found,  list,	    read_data,
					  next_data, list_xattrs, get_xattr};
