#include "cli/report/listing.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>

#include "cli/text.h"

static const struct type {
	uint32_t bits;
	char letter;
	const char *name;
} types[] = {
	{S_IFREG, '-', "file"},	     {S_IFDIR, 'd', "directory"}, {S_IFLNK, 'l', "symlink"},
	{S_IFIFO, 'p', "fifo"},	     {S_IFSOCK, 's', "socket"},	  {S_IFBLK, 'b', "block"},
	{S_IFCHR, 'c', "character"}, {0, '?', "unknown"},
};

static const struct type *type_of(uint32_t mode)
{
	const struct type *type = types;

	while (type->bits && type->bits != (mode & S_IFMT))
		type++;
	return type;
}

static void print_mode(const struct listed *file)
{
	uint32_t mode = file->stat->mode;

	putchar(type_of(mode)->letter);
	for (unsigned who = 0; who < 3; who++) {
		uint32_t bits = mode >> (6 - 3 * who);
		const char *execute = "-x";

		if (mode & (uint32_t)S_ISUID >> who)
			execute = who < 2 ? "Ss" : "Tt";
		printf("%c%c%c", bits & 4 ? 'r' : '-', bits & 2 ? 'w' : '-', execute[bits & 1]);
	}
	putchar(file->has_acl ? '+' : ' ');
}

/* Owners are numbers, since the volume's are another system's. */
static void print_details(const struct listed *file)
{
	const struct fs_stat *stat = file->stat;
	time_t seconds = (time_t)stat->mtime.seconds;
	char size[32], when[40];
	struct tm local;

	if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode))
		snprintf(size, sizeof(size), "%u, %u", major(stat->device), minor(stat->device));
	else
		snprintf(size, sizeof(size), "%u", stat->size);
	if (!localtime_r(&seconds, &local) || !strftime(when, sizeof(when), "%F %R", &local))
		snprintf(when, sizeof(when), "@%" PRId64, stat->mtime.seconds);
	print_mode(file);
	printf(" %2u %5u %5u %9s %s ", stat->links, stat->uid, stat->gid, size, when);
}

void listing_print(const struct listed *file, bool by_path, bool detailed)
{
	if (detailed)
		print_details(file);
	fputs(TEXT_SAFE(by_path ? file->path : file->name), stdout);
	if (file->target)
		printf(" -> %s", TEXT_SAFE(file->target));
	putchar('\n');
}

void listing_add_json(json_object *array, const struct listed *file)
{
	const struct fs_stat *stat = file->stat;
	json_object *object = json_append_object(array);
	char mode[8];

	snprintf(mode, sizeof(mode), "%04o", stat->mode & ALLPERMS);
	json_put_text(object, "path", file->path);
	json_put_text(object, "name", file->name);
	json_put_text(object, "type", type_of(stat->mode)->name);
	json_put_text(object, "mode", mode);
	json_put_flag(object, "acl", file->has_acl);
	json_put_number(object, "inode", stat->ino);
	json_put_number(object, "links", stat->links);
	json_put_number(object, "uid", stat->uid);
	json_put_number(object, "gid", stat->gid);
	json_put_number(object, "size", stat->size);
	json_put_number(object, "stored_bytes", stat->stored);
	json_object_object_add(object, "mtime", json_object_new_int64(stat->mtime.seconds));
	json_put_text(object, "target", file->target);
}
