/* Checking what a mount takes on trust, and writing down what reconcile.c has put right. */
#include "fs/state.h"

#define DIGEST_FACTOR 16777619U

static int check_pages(struct fs *fs)
{
	for (uint32_t slot = WEAR_NONE; (slot = wear_next_slot(fs->wear, slot)) != WEAR_NONE;) {
		for (uint32_t index = 0; index < fs->layout->segment_pages; index++) {
			int result = wear_has_flipped_bit(fs->wear, slot, index);

			if (result < 0)
				return result;
			if (!result)
				continue;
			reconcile_report(fs, FS_FOUND_FLIPPED_BIT,
					 wear_first_page(fs->wear, slot) + index, 0);
			wear_distrust(fs->wear, slot, false);
		}
	}
	return 0;
}

/* Takes the result of reading a range; if that says that the data is no good, it is lost. */
static int lose_if_unreadable(struct fs *fs, struct node *node, uint32_t from, uint32_t to,
			      int result)
{
	struct piece lost;

	if (result != -EBADMSG)
		return result;
	result = piece_lose(fs->index, node, from, to, WEAR_NONE);
	if (!result && extent_from(node, from, &lost))
		reconcile_report_loss(fs, node, &lost);
	return result;
}

static int check_contents(struct fs *fs, struct node *node)
{
	bool xattrs_known_lost = false;
	struct piece piece;
	uint8_t byte;
	int result;

	for (uint32_t at = 0; (result = piece_find(fs->index, node, at, &piece)) > 0;) {
		at = piece_end(&piece);
		xattrs_known_lost |= at > XATTR_OFFSET && piece_is_unlogged(&piece);
		if (piece.kind >= PIECE_DEFLATED && fs->index->can_inflate)
			result = lose_if_unreadable(fs, node, piece.offset, at,
						    content_read(fs, node, at - 1, &byte, 1));
		if (result < 0)
			return result;
	}
	if (!FS_HOST || result || xattrs_known_lost)
		return result;
	result = xattr_load(fs, node, fs->buffer);
	return result == -ENOTSUP ? 0
				  : lose_if_unreadable(fs, node, XATTR_OFFSET,
						       XATTR_OFFSET + node->xattr_size, result);
}

/* A piece is digested as bytes. */
STATIC_ASSERT(piece_has_no_padding, sizeof(struct piece) == 16);

static void digest_bytes(struct fs *fs, const void *bytes, size_t size)
{
	for (const uint8_t *at = bytes; size > 0; size--)
		fs->digest = (fs->digest ^ *at++) * DIGEST_FACTOR;
}

static int digest_node(struct fs *fs, struct node *node)
{
	struct piece piece;
	uint8_t *end;
	int result = detail_describe(fs->index, node, fs->draft);

	if (result)
		return result;
	end = bytes_put(record_encode(fs->frame, fs->draft, NULL), node->address, 4);
	end = bytes_put(bytes_put(end, node->hash, 2), node->charge, 2);
	digest_bytes(fs, fs->frame, (size_t)(end - fs->frame));
	for (uint32_t at = 0; (result = piece_find(fs->index, node, at, &piece)) > 0;
	     at = piece_end(&piece))
		digest_bytes(fs, &piece, sizeof(piece));
	return result;
}

/* Sums up all that the index says, so that two can be compared in the memory of one. */
static int digest_index(struct fs *fs)
{
	int error;

	fs->digest = 0;
	error = digest_node(fs, &fs->index->groups);
	return error ? error : reconcile_each_node(fs, digest_node);
}

static uint32_t digest_counts(struct fs *fs)
{
	const struct index *index = fs->index;

	fs->digest = index->used;
	digest_bytes(fs, index->usage, fs->layout->slots * sizeof(*index->usage));
	return fs->digest;
}

/* Returns 1 if the counts that the snapshot gave are not those of its own pieces. */
static int check_counts(struct fs *fs)
{
	bool were_counted = fs->index->counted;
	uint32_t stored = digest_counts(fs);
	int result = count_index(fs);

	return result ? result : were_counted && stored != digest_counts(fs);
}

/* Replays the whole log. If that is sound, a snapshot that mounts would use must agree with it. */
static int check_log(struct fs *fs)
{
	int result = replay_from_snapshot(fs);
	bool is_used = !result, is_whole;
	uint32_t digest;

	/* Firmware leaves wrong counts for its cleaner to find, which then drops the snapshot. */
	if (is_used && !(result = FS_HOST ? check_counts(fs) : 0))
		result = digest_index(fs);
	if (result < 0 && !fs->index->damaged)
		return result;
	is_whole = !result;
	digest = fs->digest;
	result = replay_everything(fs);
	if (result || !is_used || fs->index->damaged)
		return result;
	result = digest_index(fs);
	if (!result && (!is_whole || digest != fs->digest))
		reconcile_report(fs, FS_FOUND_WRONG_INDEX, FS_NO_PAGE, 0);
	return result;
}

static int make_room(struct fs *fs)
{
	return upkeep_make_room(fs, OCCASION_REPAIR, FRAME_HEAD_MAX);
}

static int repair_node(struct fs *fs, struct node *node)
{
	uint32_t xattr_size = node->xattr_size;
	struct piece piece;
	int error;

	for (uint32_t at = 0; extent_from(node, at, &piece); at = piece_end(&piece)) {
		if (!piece_is_unlogged(&piece))
			continue;
		/* The cleaner leaves this piece alone, since it is in no slot. */
		if (piece.offset >= XATTR_OFFSET)
			xattr_size = 0;
		else if ((error = make_room(fs)) || (error = move_piece(fs, node, &piece)))
			return error;
	}
	if (node->address != NO_ADDRESS && xattr_size == node->xattr_size)
		return 0;
	if ((error = make_room(fs)) || (error = stock_spares(fs->index)) ||
	    (error = piece_trim(fs->index, node, node->size, xattr_size)))
		return error;
	return move_node(fs, node);
}

/* Empties every slot that is distrusted. */
static int evacuate(struct fs *fs)
{
	int result = 1;

	for (uint32_t turns = fs->layout->identity.pages; result > 0 && turns > 0; turns--) {
		/* A slot that is all live gains nothing, and the frame that reaches into it goes
		 * too. */
		result = upkeep_make_room(fs, OCCASION_REPAIR, FRAME_MAX);
		if (!result && (fs->read_only || wear_room(fs->wear) < fs->index->reserve))
			return fs->read_only ? -EROFS : -ENOSPC;
		if (!result)
			result = cleaner_do_chore(fs, WEAR_BUSY, true, NULL);
	}
	return result < 0 ? result : 0;
}

static int repair_findings(struct fs *fs)
{
	int error = wear_bookmark(fs->wear) == NO_ADDRESS
			    ? 0
			    : wear_set_bookmark(fs->wear, NO_ADDRESS, true);

	fs->repairing = fs->index->damaged;
	if (!error)
		error = reconcile_each_node(fs, repair_node);
	/* Even a group that looks unused may have stale records that a lost one cancelled. */
	for (uint32_t group = 0; !error && fs->index->may_be_outdated && group <= fs->last_group;
	     group++)
		if (!(error = make_room(fs)))
			error = move_group(fs, group);
	/* Now the slots that hold the damage may go. */
	fs->repairing = fs->index->damaged = false;
	return error ? error : evacuate(fs);
}

/* Segments that pass their retest come first, since the rest may need the room. */
static int repair_all(struct fs *fs)
{
	int result = 0;

	if (wear_room(fs->wear) >= fs->index->reserve)
		result = wear_retest(fs->wear);
	if (result < 0)
		return result;
	/* An earlier repair may have been cut in its last commit, which could yet fail. */
	return fs->findings ? repair_findings(fs) : wear_commit(fs->wear);
}

static int check_all(struct fs *fs)
{
	int error = check_log(fs);

	if (!error)
		error = check_pages(fs);
	return error ? error : reconcile_each_node(fs, check_contents);
}

int fs_check(const struct fs_config *config, bool repair)
{
	struct fs *fs;
	int result, findings;

	result = mount_open(config, !repair, true, &fs);
	if (result)
		return result;
	result = check_all(fs);
	findings = (int)fs->findings;
	if (!result && repair && (result = repair_all(fs)) >= 0)
		result = fs_unmount(fs);
	else
		fs_abandon(fs);
	return result < 0 ? result : findings;
}
