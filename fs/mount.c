/* A volume from beginning to end: making, mounting, syncing and unmounting it. */
#include <string.h>

#include "fs/state.h"

/* A volume has one id for this many bytes, which is less than any inode takes. */
#define BYTES_PER_ID 48U

#define BUCKETS_PER_PAGE 4U

/* A board's window has room for about as many pieces as a segment has pages. */
#define WINDOW_ON_A_HOST 1024U

NOT_INLINED static struct wear_config wear_config_of(const struct fs_config *config)
{
	return (struct wear_config){
		.flash = config->flash,
		.memory = config->memory,
		.cache_pages = config->cache_pages,
		.borrowed_pages = config->borrowed_pages,
		.run_pages = config->run_pages,
		.read_only = config->read_only,
		.without_rewrite = FS_HOST && config->without_rewrite,
		.without_levelling = FS_HOST && config->without_levelling,
	};
}

/* Builds an empty index over `wear`, which it then owns, even if it fails. */
static int create(const struct fs_config *config, struct wear *wear, struct fs **created)
{
	const struct wear_layout *layout = wear_layout(wear);
	const struct fs_codec *codec = &config->codec;
	bool for_board = !FS_HOST || config->for_board;
	uint32_t buckets =
		for_board ? BOARD_BUCKETS : layout->identity.pages * BUCKETS_PER_PAGE + 1;
	uint32_t window = for_board ? layout->segment_pages + 4 : WINDOW_ON_A_HOST;
	uint32_t usage = WEAR_WRITES ? layout->slots : 0;
	uint32_t pending = !for_board || codec->deflate ? FS_EXTENT_SIZE : PLAIN_SIZE;
	uint32_t buffer = FS_HOST || codec->deflate ? FS_EXTENT_SIZE : 0;
	uint32_t coded = codec->inflate ? FS_EXTENT_SIZE : 0;
	size_t size = sizeof(struct fs) + sizeof(struct record) + sizeof(struct index) +
		      buckets * sizeof(struct bucket) + window * sizeof(struct piece) +
		      usage * sizeof(struct usage) + pending + buffer + 2 * (size_t)coded;
	struct fs *fs = *created = wear_allocate(wear, size);
	struct index *index;

	if (!fs) {
		wear_close(wear);
		return -ENOMEM;
	}
	/* Each part of the block follows the one before. */
	memset(fs, 0, size);
	fs->draft = (void *)(fs + 1);
	index = fs->index = (void *)(fs->draft + 1);
	index->buckets = (void *)(index + 1);
	index->window.pieces = (void *)(index->buckets + buckets);
	index->usage = (void *)(index->window.pieces + window);
	fs->pending.data = (void *)(index->usage + usage);
	fs->buffer = fs->pending.data + pending;
	fs->deflated = fs->buffer + buffer;
	fs->inflated = fs->deflated + coded;

	fs->allocated = size;
	fs->config = *config;
	fs->wear = index->wear = wear;
	fs->layout = index->layout = layout;
	fs->pending.room = pending;
	upkeep_end_turn(fs);
	fs->schedule.may_snapshot = index->counted = true;
	index->for_board = for_board;
	index->can_inflate = codec->inflate;
	index->bucket_count = buckets;
	index->reserve = layout->usable_bytes + FRAME_MAX + layout->own_bytes;
	index->window.room = window;
	index->id_limit = layout->identity.pages * layout->page_bytes / BYTES_PER_ID /
			  IDS_PER_GROUP * IDS_PER_GROUP;
	scan_open(&index->scan, wear, index->id_limit, index->bytes, sizeof(index->bytes));
	fs->inflated_address = index->unapplied = NO_ADDRESS;
	index->groups.address = index->groups.touch_address = NO_ADDRESS;
	return 0;
}

void fs_abandon(struct fs *fs)
{
	struct index *index = fs->index;
	struct wear *wear = fs->wear;

	apply_reset(index);
	for (struct tree *spare; (spare = index->spares);
	     index_release(index, spare, sizeof(struct extent)))
		index->spares = spare->child[0];
	wear_free(wear, fs, fs->allocated);
	wear_close(wear);
}

/* The label of a volume is the name of its root. */
static int log_root(struct fs *fs, const struct fs_format *format)
{
	struct fs_time now = change_clock(fs);
	struct record *root = fs->draft;

	change_open(fs, CHANGE_ORDINARY, &now);
	change_draft_inode(fs, FS_ROOT, FS_TYPE_DIRECTORY | 0755, format->uid, format->gid);
	root->name = (const uint8_t *)format->label;
	root->name_size = format->label ? (uint32_t)strlen(format->label) : 0;
	change_add(fs, root);
	return change_end(fs, NULL, 0);
}

int fs_format(const struct fs_config *config, const struct fs_format *format)
{
	const struct chip *chip = CHIP_ROW(config->flash->chip);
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
		error = wear_finish_format(wear, !format->lazy);
	fs_abandon(fs);
	return error;
}

/* Finds the log, and makes an empty index for it. */
int mount_open(const struct fs_config *config, bool read_only, bool thorough, struct fs **opened)
{
	struct wear_config wear_config = wear_config_of(config);
	struct wear *wear;
	int error;

	wear_config.read_only = read_only;
	wear_config.thorough = thorough;
	error = wear_mount(&wear_config, &wear);
	if (!error)
		error = create(config, wear, opened);
	if (error)
		return error;
	(*opened)->read_only = (*opened)->config.read_only = read_only;
	(*opened)->thorough = thorough;
	return 0;
}

/* Returns -EUCLEAN if there is damage that a mount of this kind must not pass. */
static int build_index(struct fs *fs)
{
	const struct index *index = fs->index;
	bool salvage = WEAR_REPAIRS && fs->config.salvage;
	/* Salvage shows what a repair would keep, and a repair goes by the log alone. */
	int result = salvage ? 1 : replay_from_snapshot(fs);

	/* A host also wants to know what each file takes, and must not read the flash to say so. */
	if (!result && !index_is_for_board(index) && (result = count_index(fs)) < 0 &&
	    index->damaged)
		result = 1;
	if (result > 0)
		result = replay_everything(fs);
	if (result)
		return result;
	return (index->damaged && !fs->thorough) || (index->may_be_outdated && !salvage) ? -EUCLEAN
											 : 0;
}

int fs_mount(const struct fs_config *config, struct fs **mounted)
{
	bool salvage = WEAR_REPAIRS && config->salvage;

	/* A quick mount reads only part of each header, so what it takes for damage may not be. */
	for (bool thorough = salvage;; thorough = true) {
		struct fs *fs;
		int error = mount_open(config, config->read_only || salvage, thorough, &fs);

		if (!error && (error = build_index(fs)))
			fs_abandon(fs);
		if (!error) {
			fs->never_writes = fs_is_frozen(fs);
			*mounted = fs;
		}
		if (error != -EUCLEAN || thorough)
			return error;
	}
}

bool fs_is_damaged(const struct fs *fs)
{
	return fs->index->damaged;
}

int fs_record_damage(struct fs *fs)
{
	if (!WEAR_WRITES || fs->never_writes || !fs->index->damaged || change_failure(fs) ||
	    wear_bookmark(fs->wear) == NO_ADDRESS)
		return 0;
	return wear_set_bookmark(fs->wear, NO_ADDRESS, true);
}

bool fs_is_dirty(const struct fs *fs)
{
	return WEAR_WRITES && !fs->never_writes && (fs->pending.node || wear_is_dirty(fs->wear));
}

static int commit(struct fs *fs)
{
	int error = change_failure(fs);

	if (!error)
		error = pending_flush(fs, true);
	fs->pending.streak = 0;
	upkeep_end_turn(fs);
	return error ? error : wear_commit(fs->wear);
}

int fs_sync(struct fs *fs)
{
	return fs_is_dirty(fs) ? commit(fs) : change_failure(fs);
}

int fs_idle(struct fs *fs)
{
	int error = change_failure(fs);

	return error || fs_is_frozen(fs) ? error : upkeep_run(fs, OCCASION_IDLE, 0);
}

/* A mount that has only read leaves the flash as it found it, whatever a cut has left there. */
static int finish(struct fs *fs)
{
	struct wear_activity activity;
	int result = change_failure(fs);

	wear_get_activity(fs->wear, &activity);
	if (!result && activity.has_written)
		result = fs_record_damage(fs);
	if (result || (!activity.has_written && !fs->pending.node))
		return result;
	result = commit(fs);
	if (!result && !fs_is_frozen(fs))
		result = upkeep_run(fs, OCCASION_STOP, 0);
	return result < 0 ? result : wear_stop(fs->wear);
}

int fs_unmount(struct fs *fs)
{
	int error = !WEAR_WRITES || fs->never_writes ? 0 : finish(fs);

	fs_abandon(fs);
	return error;
}

int fs_count(struct fs *fs)
{
	return count_if_needed(fs);
}

static uint32_t space_in_use(const struct fs *fs)
{
	return room_taken(fs) + (fs->pending.node ? fs->pending.growth : 0);
}

void fs_get_info(struct fs *fs, struct fs_info *info)
{
	struct index *index = fs->index;
	struct record root;

	fs_count(fs);
	*info = (struct fs_info){
		.identity = fs->layout->identity,
		.capacity = space_capacity(index),
		.used = least(space_in_use(fs), space_capacity(index)),
		.inodes = index->node_count,
		.compress = fs->layout->identity.compatible & VOLUME_COMPRESS,
		.read_only = fs_is_frozen(fs) || wear_failure(fs->wear) == -EROFS,
		.damaged = index->damaged,
		.was_clean = fs->layout->was_clean,
		.data_bytes = fs->data_bytes,
		.metadata_bytes = fs->metadata_bytes,
		.moved_bytes = fs->moved_bytes,
	};
	info->free_inodes = least(index->id_limit - 1 - index->node_count,
				  (info->capacity - info->used) / BYTES_PER_ID);
	if (!detail_describe(index, node_find(index, FS_ROOT), &root) && root.name_size)
		memcpy(info->label, root.name, root.name_size);
}

void fs_get_health(struct fs *fs, struct fs_health *health)
{
	wear_get_health(fs->wear, &health->wear);
	health->capacity = space_capacity(fs->index);
	health->free = excess_of(health->capacity, space_in_use(fs));
	health->damaged = fs->index->damaged;
	health->failure = change_failure(fs);
	health->worn_out = (fs->read_only && !fs->config.read_only) || health->failure == -EROFS;
}

void fs_get_wear(struct fs *fs, struct wear_report *report)
{
	wear_get_report(fs->wear, report);
}
