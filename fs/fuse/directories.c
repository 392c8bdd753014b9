/* Requests that find, make, move, remove and list names. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "fs/fuse/handlers.h"

/* "." and ".." take the first offsets; the volume's positions follow. */
#define DOTS 2

void handle_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	static const struct fuse_entry_param absent = {.entry_timeout = CACHE_SECONDS};
	uint32_t ino = 0;
	int result = fs_lookup(fs_of(request), (uint32_t)parent, name, &ino);

	if (result == -ENOENT)
		fuse_reply_entry(request, &absent);
	else
		reply_entry(request, result, ino, NULL);
}

static void make(fuse_req_t request, fuse_ino_t parent, const char *name, struct fs_new what,
		 const struct fuse_file_info *file)
{
	uint32_t ino = 0;

	what.uid = fuse_req_ctx(request)->uid;
	what.gid = fuse_req_ctx(request)->gid;

	int result = fs_create(fs_of(request), (uint32_t)parent, name, &what, &ino);

	reply_entry(request, schedule_change(daemon_of(request), result), ino, file);
}

void handle_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		  dev_t device)
{
	make(request, parent, name, (struct fs_new){.mode = mode, .device = (uint32_t)device},
	     NULL);
}

void handle_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
	make(request, parent, name, (struct fs_new){.mode = S_IFDIR | mode}, NULL);
}

void handle_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
	make(request, parent, name,
	     (struct fs_new){.mode = S_IFLNK | ACCESSPERMS, .target = target}, NULL);
}

void handle_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		   struct fuse_file_info *file)
{
	prepare_file(request, file, true);
	make(request, parent, name, (struct fs_new){.mode = mode}, file);
}

void handle_link(fuse_req_t request, fuse_ino_t ino, fuse_ino_t parent, const char *name)
{
	int result = fs_link(fs_of(request), (uint32_t)ino, (uint32_t)parent, name);

	reply_entry(request, schedule_change(daemon_of(request), result), (uint32_t)ino, NULL);
}

void handle_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	reply_change(request, fs_unlink(fs_of(request), (uint32_t)parent, name));
}

void handle_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	reply_change(request, fs_rmdir(fs_of(request), (uint32_t)parent, name));
}

void handle_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
		   const char *new_name, unsigned flags)
{
	_Static_assert(RENAME_NOREPLACE == FS_RENAME_NOREPLACE &&
			       RENAME_EXCHANGE == FS_RENAME_EXCHANGE,
		       "the flags are passed on as they are");

	if (flags & ~(unsigned)(RENAME_NOREPLACE | RENAME_EXCHANGE))
		reply_result(request, -EINVAL);
	else
		reply_change(request, fs_rename(fs_of(request), (uint32_t)parent, name,
						(uint32_t)new_parent, new_name, flags));
}

/* The entry at `offset`, and the offset after it. Returns 1, 0 at the end, or an error. */
static int entry_at(struct fs *fs, uint32_t directory, off_t offset, struct fs_entry *entry,
		    off_t *next)
{
	if (offset < 0 || offset - DOTS > UINT32_MAX)
		return 0;
	if (offset < DOTS) {
		*entry = (struct fs_entry){.mode = S_IFDIR, .name = {'.', offset ? '.' : '\0'}};
		*next = offset + 1;

		int error = fs_lookup(fs, directory, entry->name, &entry->ino);

		return error ? error : 1;
	}

	int found = fs_list(fs, directory, (uint32_t)(offset - DOTS), entry);

	if (found > 0)
		*next = (off_t)entry->next + DOTS;
	return found;
}

/* Returns the size that the entry needs. It was added only if that is within `room`. */
static size_t add_entry(fuse_req_t request, char *out, size_t room, const struct fs_entry *entry,
			off_t next, bool plus)
{
	/* With no `ino` of its own, the kernel takes only the name and the type. */
	struct fuse_entry_param full = {.attr = {.st_ino = entry->ino, .st_mode = entry->mode}};

	if (!plus)
		return fuse_add_direntry(request, out, room, entry->name, &full.attr, next);

	bool counts_as_lookup = next > DOTS && !fill_entry(daemon_of(request), entry->ino, &full);
	size_t size = fuse_add_direntry_plus(request, out, room, entry->name, &full, next);

	if (counts_as_lookup && size <= room)
		fs_hold(fs_of(request), entry->ino);
	return size;
}

static void list(fuse_req_t request, uint32_t directory, size_t size, off_t offset, bool plus)
{
	char *out = malloc(size);
	struct fs_entry entry;
	size_t used = 0;
	int found;

	if (!out) {
		reply_result(request, -ENOMEM);
		return;
	}
	while ((found = entry_at(fs_of(request), directory, offset, &entry, &offset)) > 0) {
		size_t needed = add_entry(request, out + used, size - used, &entry, offset, plus);

		if (needed > size - used)
			break;
		used += needed;
	}

	/* Entries that were held must reach the kernel. The error comes again next time. */
	if (found < 0 && !used)
		reply_result(request, found);
	else
		fuse_reply_buf(request, out, used);
	free(out);
}

void handle_readdir(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *file)
{
	(void)file;
	list(request, (uint32_t)ino, size, offset, false);
}

void handle_readdirplus(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
			struct fuse_file_info *file)
{
	(void)file;
	list(request, (uint32_t)ino, size, offset, true);
}
