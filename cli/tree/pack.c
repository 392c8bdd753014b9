/*
 * In a new volume, the clock is set to each file's own time while it is written. A file
 * then needs no later record to correct its times, and the log holds nothing dead.
 */
#include "cli/tree/pack.h"

#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "cli/tree/draft.h"
#include "fs/host.h"
#include "fs/totals.h"

/* About what an entry costs besides its name and data. Only for estimating a share. */
#define ENTRY_WEIGHT 32

struct packer {
	struct pack *pack;
	struct fs *fs;
	bool in_use; /* the volume may have files of the same names */
	bool full;   /* a new volume has no more room, so the rest is only weighed */
	struct fs_time clock;
	size_t top;	 /* where the path from the tree's top begins, in pack->path */
	void *linked;	 /* a search tree of `struct link` */
	uint64_t weight; /* of the entries met so far */
	uint64_t packed; /* the part of that which went in */
};

struct link {
	dev_t device;
	ino_t host_ino;
	uint32_t ino;
};

/* A directory that is being copied, or a file. */
struct item {
	struct source source;
	uint32_t directory; /* where it goes */
	const char *name;
	struct intake intake;
};

int pack_choose_time(struct pack *pack)
{
	const char *epoch = getenv("SOURCE_DATE_EPOCH");
	uint32_t seconds = 0;

	pack->clamp_times = epoch && *epoch;
	if (pack->clamp_times && !options_number(epoch, 0, UINT32_MAX, &seconds))
		return message_error("SOURCE_DATE_EPOCH must be the seconds since 1970, not '%s'",
				     epoch);
	pack->made_at = pack->clamp_times ? (struct fs_time){seconds, 0} : host_now(NULL);
	return EXIT_OK;
}

static struct fs_time read_clock(void *context)
{
	return ((const struct packer *)context)->clock;
}

static struct fs_stat attributes_of(const struct pack *pack, const struct source *source)
{
	struct fs_stat stat = host_stat(&source->stat);

	if (pack->clamp_times && stat.mtime.seconds >= pack->made_at.seconds)
		stat.mtime = pack->made_at;
	/* Reading the host's tree moves its access times. */
	if (!pack->volume || pack->clamp_times)
		stat.atime = stat.mtime;
	if (pack->all_root)
		stat.uid = stat.gid = 0;
	return stat;
}

static bool same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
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

static void weigh_data(struct packer *packer, const struct stat *stat)
{
	struct pack *pack = packer->pack;
	off_t stored = stat->st_blocks * 512;
	uint64_t size =
		(uint64_t)(S_ISREG(stat->st_mode) && stored < stat->st_size ? stored
									    : stat->st_size);
	size_t rank = PACK_LARGEST;

	packer->weight += size;
	while (S_ISREG(stat->st_mode) && rank && size > pack->largest[rank - 1].size)
		rank--;
	if (rank == PACK_LARGEST)
		return;
	memmove(pack->largest + rank + 1, pack->largest + rank,
		(PACK_LARGEST - 1 - rank) * sizeof(*pack->largest));
	pack->largest[rank].size = size;
	memcpy(pack->largest[rank].path, pack->path, sizeof(pack->path));
}

/* Takes note of how a step went. A new volume that is full ends no walk. */
static int account(struct packer *packer, const struct item *item, int error)
{
	if (!packer->full)
		packer->packed = error ? packer->packed + item->intake.copied : packer->weight;
	if (error == -EMLINK || error == -ENAMETOOLONG)
		return intake_refuse(&item->source, strerror(-error));
	if (error != -ENOSPC || packer->in_use)
		return error;
	packer->full = true;
	return 0;
}

static int write_file(struct packer *packer, struct item *item, uint32_t linked_to)
{
	const char *name = packer->in_use ? DRAFT_NAME : item->name;
	int error = packer->in_use ? draft_begin(packer->fs, item->directory) : 0;

	if (!error && linked_to)
		error = fs_link(packer->fs, linked_to, item->directory, name);
	else if (!error && !(error = intake_create(&item->intake, item->directory, name)))
		error = intake_finish(&item->intake);
	return packer->in_use ? draft_end(packer->fs, item->directory, item->name, error) : error;
}

static int add_file(struct packer *packer, struct item *item)
{
	const struct stat *stat = &item->source.stat;
	struct link alone = {0};
	struct link *link = stat->st_nlink > 1 ? find_link(packer, stat) : &alone;

	if (!link)
		return -ENOMEM;
	if (!link->ino)
		weigh_data(packer, stat);

	int error = packer->full ? 0 : write_file(packer, item, link->ino);

	if (!link->ino)
		link->ino = item->intake.ino ? item->intake.ino : UINT32_MAX;
	return account(packer, item, error);
}

static int add(struct packer *packer, struct item *item);

static int add_child(struct packer *packer, const struct item *parent, const char *name)
{
	char *path = packer->pack->path;
	size_t length = strlen(path), room = sizeof(packer->pack->path) - length;
	struct item item = {
		.source = source_child(&parent->source, name, path),
		.directory = parent->intake.ino,
		.name = name,
	};

	item.source.follow = packer->pack->dereference;
	if ((size_t)snprintf(path + length, room, "%s%s", path[length - 1] == '/' ? "" : "/",
			     name) >= room)
		return intake_refuse(&item.source, strerror(ENAMETOOLONG));

	int error = add(packer, &item);

	if (!error)
		path[length] = '\0';
	return error;
}

static int add_children(struct packer *packer, const struct item *parent)
{
	struct dirent **names;
	int count = source_list(&parent->source, &names);
	int error = 0;

	if (count < 0)
		return intake_refuse(&parent->source, strerror(-count));
	for (int i = 0; i < count; i++) {
		if (!error)
			error = add_child(packer, parent, names[i]->d_name);
		free(names[i]);
	}
	free(names);
	return error;
}

/* One that a volume in use has already keeps its own attributes. */
static int add_directory(struct packer *packer, struct item *item)
{
	struct intake *intake = &item->intake;
	struct fs_stat stat;
	int error = 0;

	if (source_contains_itself(&item->source))
		return intake_refuse(&item->source, "it contains itself");

	bool exists =
		!packer->full && !fs_lookup(packer->fs, item->directory, item->name, &intake->ino);

	if (exists && !(error = fs_stat(packer->fs, intake->ino, &stat)) && !S_ISDIR(stat.mode))
		return -ENOTDIR;
	if (!exists && !packer->full)
		error = intake_create(intake, item->directory, item->name);
	if ((error = account(packer, item, error)) || (error = add_children(packer, item)) ||
	    packer->full || (exists && packer->in_use))
		return error;
	packer->clock = intake->wanted.mtime;
	return account(packer, item, intake_finish(intake));
}

static bool is_left_out(const struct packer *packer, const struct item *item)
{
	const struct pack *pack = packer->pack;

	for (size_t i = 0; item->source.parent && i < pack->excluded.count; i++)
		if (source_is_excluded(&item->source, pack->path + packer->top,
				       pack->excluded.items[i]))
			return true;
	if (!pack->image || pack->volume || !same_file(pack->image, &item->source.stat))
		return false;
	if (!pack->quiet)
		message_warning("left out %s, which is the image itself", pack->path);
	return true;
}

/* Goes by the target's text, since the tree will be somewhere else when the link is used. */
static bool leaves_tree(const struct source *link, const char *target)
{
	int depth = -1;

	for (const struct source *above = link->parent; above; above = above->parent)
		depth++;
	if (*target == '/')
		return true;
	for (size_t size; depth >= 0 && *target; target += size + strspn(target + size, "/")) {
		size = strcspn(target, "/");
		if (size == 2 && !strncmp(target, "..", size))
			depth--;
		else if (size != 1 || *target != '.')
			depth++;
	}
	return depth < 0;
}

static void check_link(const struct packer *packer, const struct source *link)
{
	char target[FS_TARGET_MAX + 1];

	if (!packer->in_use && !packer->pack->quiet && !link->fs && !source_target(link, target) &&
	    leaves_tree(link, target))
		message_warning(
			"%s is a link to %s, which is outside the tree; --dereference copies what "
			"it leads to",
			link->path, target);
}

static int add_found(struct packer *packer, struct item *item)
{
	struct source *source = &item->source;
	int error = source_open(source);

	if (error)
		return intake_refuse(source, error == -ESTALE ? "it was replaced while being read"
							      : strerror(-error));
	if (S_ISLNK(source->stat.st_mode))
		check_link(packer, source);
	item->intake = (struct intake){.fs = packer->fs,
				       .source = source,
				       .wanted = attributes_of(packer->pack, source),
				       .quiet = packer->pack->quiet};
	packer->clock = item->intake.wanted.mtime;
	packer->weight += ENTRY_WEIGHT + strlen(item->name);
	return S_ISDIR(source->stat.st_mode) ? add_directory(packer, item) : add_file(packer, item);
}

static int add(struct packer *packer, struct item *item)
{
	int error = source_find(&item->source);

	if (error)
		error = intake_refuse(&item->source, strerror(-error));
	else if (!is_left_out(packer, item))
		error = add_found(packer, item);
	source_close(&item->source);
	return error;
}

static int walk(struct packer *packer, uint32_t directory, const char *name)
{
	struct pack *pack = packer->pack;
	struct item top = {
		.source = source_top(pack->volume, pack->source, pack->path),
		.directory = directory,
		.name = name,
	};

	memset(pack->largest, 0, sizeof(pack->largest));
	snprintf(pack->path, sizeof(pack->path), "%s", pack->source);
	packer->top = strlen(pack->path);
	packer->top += pack->path[packer->top - 1] != '/';

	int error = add(packer, &top);

	tdestroy(packer->linked, free);
	return !error && packer->full ? -EDQUOT : error;
}

int pack_into(struct pack *pack, struct fs *fs, uint32_t directory, const char *name)
{
	return walk(&(struct packer){.pack = pack, .fs = fs, .in_use = true}, directory, name);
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
		error = walk(&packer, FS_ROOT, ".");
	if (!error)
		error = pack->source ? fs_restart_totals(packer.fs) : fs_sync(packer.fs);
	fs_get_info(packer.fs, &pack->info);
	fs_get_health(packer.fs, &pack->health);
	pack->share = packer.weight ? (double)packer.packed / (double)packer.weight : 1;

	int unmount_error = fs_unmount(packer.fs);

	return error ? error : unmount_error;
}
