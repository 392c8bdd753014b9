/*
 * Listing directories. A name that is replaced takes its new file's position, which a
 * listing may have passed already, or may meet again. So the names of an open directory
 * are kept, each with an offset that stays, and each is looked up as it is listed.
 *
 * All the listings of a directory share its names, so memory does not grow with their
 * number. One that starts brings the names up to date: new ones go to the end, where the
 * listings under way stop short of them.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "fs/fuse/handlers.h"

/* "." and ".." take the first offsets; the volume's positions follow. */
#define DOTS 2

struct name {
	off_t next; /* the offset after it; these rise */
	char *text;
};

struct names {
	struct name *list;
	size_t count, room;
	off_t end;	/* the highest offset that has been given out */
	unsigned users; /* listings */
};

struct listing {
	LIST_ENTRY(listing) link;
	uint32_t directory;
	off_t end; /* of the names when it was first read or rewound; 0 until then */
};

static struct listing *listing_of(const struct fuse_file_info *file)
{
	return (struct listing *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static void clear(struct names *names)
{
	while (names->count)
		free(names->list[--names->count].text);
	names->end = 0;
}

static void release(struct daemon *daemon, struct listing *listing)
{
	struct names *names = daemon->inodes[listing->directory].names;

	if (!--names->users) {
		clear(names);
		free(names->list);
		free(names);
		daemon->inodes[listing->directory].names = NULL;
	}
	LIST_REMOVE(listing, link);
	free(listing);
}

/* Where it can, a name has the volume's position, which is still good after a close. */
static int add_name(struct names *names, const char *text, off_t next)
{
	if (names->count == names->room) {
		size_t room = 2 * names->room + 16;
		struct name *list = reallocarray(names->list, room, sizeof(*list));

		if (!list)
			return -ENOMEM;
		names->list = list;
		names->room = room;
	}

	char *copy = strdup(text);

	if (!copy)
		return -ENOMEM;
	names->end = MAX(next, names->end + 1);
	names->list[names->count++] = (struct name){names->end, copy};
	return 0;
}

static void remove_gone(struct names *names, struct fs *fs, uint32_t directory)
{
	size_t kept = 0;
	uint32_t ino;

	for (size_t i = 0; i < names->count; i++) {
		if (i >= DOTS && fs_lookup(fs, directory, names->list[i].text, &ino) == -ENOENT)
			free(names->list[i].text);
		else
			names->list[kept++] = names->list[i];
	}
	names->count = kept;
}

static int by_text(const void *one, const void *other)
{
	return strcmp(((const struct name *)one)->text, ((const struct name *)other)->text);
}

static int add_new(struct names *names, struct fs *fs, uint32_t directory)
{
	size_t count = names->count;
	struct name *sorted = calloc(count, sizeof(*sorted));
	struct fs_entry entry = {.next = 0};
	const struct name wanted = {.text = entry.name};
	int result = 0;

	if (!sorted)
		return -ENOMEM;
	memcpy(sorted, names->list, count * sizeof(*sorted));
	qsort(sorted, count, sizeof(*sorted), by_text);
	while (result >= 0 && (result = fs_list(fs, directory, entry.next, &entry)) > 0)
		if (!bsearch(&wanted, sorted, count, sizeof(*sorted), by_text))
			result = add_name(names, entry.name, (off_t)entry.next + DOTS);
	free(sorted);
	return result;
}

static int update(struct names *names, struct fs *fs, uint32_t directory)
{
	static const char *const dots[DOTS] = {".", ".."};

	/* No other listing depends on the offsets. */
	if (names->users == 1)
		clear(names);
	while (names->count < DOTS)
		if (add_name(names, dots[names->count], 0))
			return -ENOMEM;
	remove_gone(names, fs, directory);
	return add_new(names, fs, directory);
}

/* The index of the first name at or after `offset`. */
static size_t find_offset(const struct names *names, off_t offset)
{
	size_t low = 0, high = names->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (names->list[middle].next > offset)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/*
 * Returns the size that the entry needs, which is 0 if the name is gone, or an error.
 * It was added only if that size is within `room`.
 */
static ssize_t add_entry(fuse_req_t request, char *out, size_t room, uint32_t directory,
			 const struct name *name, bool plus)
{
	struct daemon *daemon = daemon_of(request);
	struct fuse_entry_param entry;
	uint32_t ino;
	int error = fs_lookup(daemon->fs, directory, name->text, &ino);

	if (!error)
		error = fill_entry(daemon, ino, &entry);
	if (error)
		return error == -ENOENT ? 0 : error;
	if (!plus)
		return (ssize_t)fuse_add_direntry(request, out, room, name->text, &entry.attr,
						  name->next);

	size_t size = fuse_add_direntry_plus(request, out, room, name->text, &entry, name->next);

	/* The kernel counts a lookup of every name but the dots. */
	if (size <= room && name->next > DOTS)
		known_hold(daemon, ino);
	return (ssize_t)size;
}

static void list(fuse_req_t request, uint32_t directory, size_t size, off_t offset,
		 struct listing *listing, bool plus)
{
	struct names *names = daemon_of(request)->inodes[directory].names;
	char *out = malloc(size);
	ssize_t result = out ? 0 : -ENOMEM;
	size_t used = 0;

	/* Going back to the start shows the directory as it is now. */
	if (!result && (!offset || !listing->end)) {
		result = update(names, fs_of(request), directory);
		listing->end = result ? 0 : names->end;
	}

	size_t stop = find_offset(names, listing->end);

	for (size_t i = find_offset(names, offset); result >= 0 && i < stop; i++) {
		result = add_entry(request, out + used, size - used, directory, &names->list[i],
				   plus);
		if (result < 0 || (size_t)result > size - used)
			break;
		used += (size_t)result;
	}

	/* Entries that were held must reach the kernel. The error comes again next time. */
	if (result < 0 && !used)
		reply_result(request, (int)result);
	else
		fuse_reply_buf(request, out, used);
	free(out);
}

void handle_opendir(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	struct daemon *daemon = daemon_of(request);
	struct known_inode *inode = &daemon->inodes[ino];
	struct listing *listing = calloc(1, sizeof(*listing));

	if (listing && !inode->names)
		inode->names = calloc(1, sizeof(*inode->names));
	if (!listing || !inode->names) {
		free(listing);
		reply_result(request, -ENOMEM);
		return;
	}
	inode->names->users++;
	listing->directory = (uint32_t)ino;
	LIST_INSERT_HEAD(&daemon->listings, listing, link);
	file->fh = (uintptr_t)listing;
	if (fuse_reply_open(request, file))
		release(daemon, listing);
}

void handle_readdir(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *file)
{
	list(request, (uint32_t)ino, size, offset, listing_of(file), false);
}

void handle_readdirplus(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
			struct fuse_file_info *file)
{
	list(request, (uint32_t)ino, size, offset, listing_of(file), true);
}

void handle_releasedir(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	(void)ino;
	release(daemon_of(request), listing_of(file));
	reply_result(request, 0);
}

void release_listings(struct daemon *daemon)
{
	struct listing *next = LIST_FIRST(&daemon->listings);

	while (next) {
		struct listing *listing = next;

		next = LIST_NEXT(listing, link);
		release(daemon, listing);
	}
}
