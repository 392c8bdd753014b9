/*
 * Listing directories. A name that is replaced takes its new file's position, which a
 * listing may have passed already, or may meet again. So each open directory keeps the
 * names as they were when it was first read, and looks each up as it is listed.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fs/fuse/handlers.h"

/* "." and ".." take the first offsets; the volume's positions follow. */
#define DOTS 2

struct name {
	off_t next; /* the offset after it; these rise */
	char *text;
};

struct listing {
	LIST_ENTRY(listing) link;
	struct name *names;
	size_t count, room;
};

static struct listing *listing_of(const struct fuse_file_info *file)
{
	return (struct listing *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static void clear(struct listing *listing)
{
	while (listing->count)
		free(listing->names[--listing->count].text);
}

static void release(struct listing *listing)
{
	LIST_REMOVE(listing, link);
	clear(listing);
	free(listing->names);
	free(listing);
}

static int add_name(struct listing *listing, const char *text, off_t next)
{
	if (listing->count == listing->room) {
		size_t room = 2 * listing->room + 16;
		struct name *names = reallocarray(listing->names, room, sizeof(*names));

		if (!names)
			return -ENOMEM;
		listing->names = names;
		listing->room = room;
	}

	char *copy = strdup(text);

	if (!copy)
		return -ENOMEM;
	listing->names[listing->count++] = (struct name){next, copy};
	return 0;
}

static int take_names(struct listing *listing, struct fs *fs, uint32_t directory)
{
	struct fs_entry entry = {.next = 0};

	clear(listing);

	int result = add_name(listing, ".", 1);

	if (!result)
		result = add_name(listing, "..", DOTS);
	while (!result && (result = fs_list(fs, directory, entry.next, &entry)) > 0)
		result = add_name(listing, entry.name, (off_t)entry.next + DOTS);
	if (result)
		clear(listing);
	return result;
}

/* The index of the first name at or after `offset`. */
static size_t find_offset(const struct listing *listing, off_t offset)
{
	size_t low = 0, high = listing->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (listing->names[middle].next > offset)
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
	char *out = malloc(size);
	ssize_t result = out ? 0 : -ENOMEM;
	size_t used = 0;

	/* Going back to the start shows the directory as it is now. */
	if (!result && (!offset || !listing->count))
		result = take_names(listing, fs_of(request), directory);
	for (size_t i = find_offset(listing, offset); result >= 0 && i < listing->count; i++) {
		result = add_entry(request, out + used, size - used, directory, &listing->names[i],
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
	struct listing *listing = calloc(1, sizeof(*listing));

	(void)ino;
	if (!listing) {
		reply_result(request, -ENOMEM);
		return;
	}
	LIST_INSERT_HEAD(&daemon_of(request)->listings, listing, link);
	file->fh = (uintptr_t)listing;
	if (fuse_reply_open(request, file))
		release(listing);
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
	release(listing_of(file));
	reply_result(request, 0);
}

void release_listings(struct daemon *daemon)
{
	struct listing *next = LIST_FIRST(&daemon->listings);

	while (next) {
		struct listing *listing = next;

		next = LIST_NEXT(listing, link);
		release(listing);
	}
}
