/* A volume from beginning to end: making, mounting, syncing and unmounting it. */
#include <string.h>

#include "fs/state.h"

/* A volume has one id for this many bytes, which is less than any inode takes. */
#define BYTES_PER_ID 48U

#define BUCKETS_PER_PAGE 4U

static struct wear_config wear_config_of(const struct fs_config *config)
{
	return (struct wear_config){
		.flash = config->flash,
		.memory = config->memory,
		.cache_pages = config->cache_pages,
		.run_pages = config->run_pages,
		.read_only = config->read_only,
		.without_rewrite = config->without_rewrite,
		.without_levelling = config->without_levelling,
	};
}

/* Builds an empty index over `wear`, which it then owns, even if it fails. */
static int create(const struct fs_config *config, struct wear *wear, struct fs **created)
{
	const struct wear_layout *layout = wear_layout(wear);
	uint32_t groups =
		layout->identity.pages * layout->page_bytes / BYTES_PER_ID / IDS_PER_GROUP;
	/* Who can spare memory for a cache can spare a little for the index. */
	uint32_t buckets =
		least(config->cache_pages, layout->identity.pages) * BUCKETS_PER_PAGE + 1;
	size_t size = sizeof(struct fs) + buckets * sizeof(struct bucket) +
		      groups * (sizeof(uint64_t) + sizeof(uint32_t)) +
		      layout->slots * sizeof(struct usage) +
		      (config->codec.inflate ? 4 : 2) * FS_EXTENT_SIZE;
	struct fs *fs = config->memory.allocate(config->memory.context, size);

	if (!fs) {
		wear_close(wear);
		return -ENOMEM;
	}
	memset(fs, 0, size);
	fs->allocated = size;
	fs->config = *config;
	fs->wear = wear;
	fs->layout = layout;
	fs->read_only = config->read_only;
	fs->id_limit = groups * IDS_PER_GROUP;
	fs->inflated_address = NO_ADDRESS;

	fs->alive = (uint64_t *)(fs + 1);
	fs->buckets = (struct bucket *)(fs->alive + groups);
	fs->bucket_count = buckets;
	fs->alive_address = memset(fs->buckets + buckets, 0xff, groups * sizeof(uint32_t));
	fs->usage = (struct usage *)(fs->alive_address + groups);
	for (uint32_t slot = 0; slot < layout->slots; slot++)
		fs->usage[slot].tail_address = NO_ADDRESS;
	fs->buffer = (uint8_t *)(fs->usage + layout->slots);
	fs->pending.data = fs->buffer + FS_EXTENT_SIZE;
	if (config->codec.inflate) {
		fs->deflated = fs->pending.data + FS_EXTENT_SIZE;
		fs->inflated = fs->deflated + FS_EXTENT_SIZE;
	}
	*created = fs;
	return 0;
}

void fs_abandon(struct fs *fs)
{
	struct node *node;

	for (uint32_t id = 0; (node = node_from(fs, id)); node_destroy(fs, node))
		id = node->id;
	stock_clear(fs);
	wear_close(fs->wear);
	stock_release(fs, fs, fs->allocated);
}

static int log_root(struct fs *fs, const struct fs_format *format)
{
	struct fs_time now = change_clock(fs);
	struct record root = {
		.type = RECORD_INODE,
		.id = FS_ROOT,
		.attributes = {.mode = FS_TYPE_DIRECTORY | 0755,
			       .uid = format->uid,
			       .gid = format->gid},
		.name = (const uint8_t *)format->label,
		.name_size = format->label ? (uint32_t)strlen(format->label) : 0,
	};

	root.attributes.atime = root.attributes.mtime = root.attributes.ctime = now;
	change_open(fs, CHANGE_ORDINARY, &now);
	change_add(fs, &root);
	return change_end(fs, NULL, 0);
}

int fs_format(const struct fs_config *config, const struct fs_format *format)
{
	const struct chip *chip = config->flash->chip;
	uint32_t sectors = chip->pages / chip->sector_pages, count = format->sector_count;
	struct wear_config wear_config = wear_config_of(config);
	struct wear_identity identity = {
		.compatible = format->compress ? VOLUME_COMPRESS : 0,
		.rewrite_limit = (uint16_t)format->rewrite_limit,
		.first_page = format->first_sector * chip->sector_pages,
		.pages = (count ? count : sectors - format->first_sector) * chip->sector_pages,
		.volume_id = format->volume_id,
	};
	struct wear *wear;
	struct fs *fs;
	int error;

	if (config->read_only)
		return -EROFS;
	if (format->first_sector >= sectors || count > sectors ||
	    format->rewrite_limit > chip->rewrite_limit)
		return -EINVAL;
	if (format->label && strlen(format->label) > FS_LABEL_MAX)
		return -ENAMETOOLONG;
	error = wear_format(&wear_config, &identity, format->blank, &wear);
	if (!error)
		error = create(config, wear, &fs);
	if (error)
		return error;
	error = log_root(fs, format);
	if (!error)
		error = wear_finish_format(wear);
	fs_abandon(fs);
	return error;
}

/* Replays the log, however damaged it is, and writes nothing. */
int mount_open(const struct fs_config *config, struct fs **opened)
{
	struct wear_config wear_config = wear_config_of(config);
	struct wear *wear;
	int error = wear_mount(&wear_config, &wear);

	if (!error)
		error = create(config, wear, opened);
	if (error)
		return error;
	error = replay_log(*opened);
	if (error)
		fs_abandon(*opened);
	return error;
}

int fs_mount(const struct fs_config *config, struct fs **mounted)
{
	struct fs_config mounting = *config;
	struct fs *fs;
	int error;

	mounting.read_only |= config->salvage;
	error = mount_open(&mounting, &fs);
	if (error)
		return error;
	if (fs->doubtful && !config->salvage)
		error = -EUCLEAN;
	fs->read_only |= fs->damaged;
	fs->untouchable = fs->read_only;

	/* What a cut left half-safe is made safe before anyone can come to rely on it. */
	if (!error && !fs->read_only && wear_needs_recovery(fs->wear)) {
		error = cleaner_make_room(fs, 0);
		if (!error || error == -ENOSPC)
			error = fs_sync(fs);
		/* With no spare segment left for that, reading still works. */
		if (error == -EROFS) {
			fs->read_only = fs->untouchable = true;
			error = 0;
		}
	}
	if (error) {
		fs_abandon(fs);
		return error;
	}
	*mounted = fs;
	return 0;
}

bool fs_is_dirty(const struct fs *fs)
{
	return !fs->untouchable && (fs->pending.node || wear_is_dirty(fs->wear));
}

int fs_sync(struct fs *fs)
{
	int error;

	if (!fs_is_dirty(fs))
		return wear_failure(fs->wear);
	error = pending_flush(fs, true);
	return error ? error : wear_commit(fs->wear);
}

int fs_unmount(struct fs *fs)
{
	int error = fs_sync(fs);

	/* The next mount need not read what is dead. */
	if (!error && !fs->read_only && wear_has_written(fs->wear))
		error = cleaner_release_dead(fs);
	if (error >= 0)
		error = fs->untouchable ? 0 : wear_stop(fs->wear);
	fs_abandon(fs);
	return error;
}

void fs_get_info(struct fs *fs, struct fs_info *info)
{
	const struct node *root = node_find(fs, FS_ROOT);

	*info = (struct fs_info){
		.identity = fs->layout->identity,
		.capacity = space_capacity(fs),
		.used = fs->used + (fs->pending.node ? fs->pending.growth : 0),
		.inodes = fs->node_count,
		.compress = fs->layout->identity.compatible & VOLUME_COMPRESS,
		.read_only = fs->read_only || wear_failure(fs->wear) == -EROFS,
		.damaged = fs->damaged,
		.was_clean = fs->layout->was_clean,
		.data_bytes = fs->data_bytes,
		.metadata_bytes = fs->metadata_bytes,
		.moved_bytes = fs->moved_bytes,
	};
	info->used = least(info->used, info->capacity);
	info->free_inodes = least(fs->id_limit - 1 - fs->node_count,
				  (info->capacity - info->used) / BYTES_PER_ID);
	if (root->name_size)
		memcpy(info->label, root->name, root->name_size);
}

void fs_get_wear(struct fs *fs, struct wear_report *report)
{
	wear_get_report(fs->wear, report);
}
