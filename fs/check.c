/* Checking what a mount takes on trust, and writing down what mend.c has made of the damage. */
#include "fs/state.h"

static int check_pages(struct fs *fs)
{
	for (uint32_t slot = WEAR_NONE; (slot = wear_next_slot(fs->wear, slot)) != WEAR_NONE;) {
		for (uint32_t index = 0; index < fs->layout->segment_pages; index++) {
			struct fs_finding finding = {.kind = FS_FOUND_FLIPPED_BIT};
			int result = wear_has_flipped_bit(fs->wear, slot, index);

			if (result < 0)
				return result;
			if (!result)
				continue;
			finding.page = wear_first_page(fs->wear, slot) + index;
			mend_report(fs, &finding);
			wear_distrust(fs->wear, slot);
		}
	}
	return 0;
}

/* Takes the result of reading a range; if that says that the data is no good, it is lost. */
static int judge(struct fs *fs, struct node *node, uint32_t from, uint32_t to, int result)
{
	if (result != -EBADMSG)
		return result == -ENOTSUP ? 0 : result;
	result = extent_lose(fs, node, from, to, WEAR_NONE);
	if (!result)
		mend_report_loss(fs, node, extent_from(node, from));
	return result;
}

static int check_contents(struct fs *fs, struct node *node)
{
	bool xattrs_known_lost = false;
	struct extent *extent;
	int error = 0;

	for (uint32_t at = 0; !error && (extent = extent_from(node, at));) {
		at = extent_end(extent);
		xattrs_known_lost |= at > XATTR_OFFSET && extent_is_unrecorded_loss(extent);
		if (extent_type(extent) == RECORD_DEFLATED)
			error = judge(
				fs, node, extent->offset, at,
				content_read(fs, node, extent->offset, fs->buffer, extent->length));
	}
	if (error || xattrs_known_lost)
		return error;
	return judge(fs, node, XATTR_OFFSET, XATTR_OFFSET + node->attributes.xattr_size,
		     xattr_load(fs, node, fs->buffer));
}

static int repair_node(struct fs *fs, struct node *node)
{
	struct extent *extent;
	int error = 0;

	for (uint32_t at = 0; !error && (extent = extent_from(node, at));) {
		at = extent_end(extent);
		if (!extent_is_unrecorded_loss(extent))
			continue;
		if (extent->offset < XATTR_OFFSET) {
			/* The cleaner leaves this extent alone, since it is in no slot. */
			error = cleaner_make_room(fs, FRAME_HEAD_MAX);
			if (!error)
				error = move_extent(fs, node, extent);
		} else {
			node->attributes.xattr_size = 0;
			node_set_home(fs, node, NO_ADDRESS, node->charge);
		}
	}
	if (error || node->address != NO_ADDRESS)
		return error;
	error = cleaner_make_room(fs, FRAME_HEAD_MAX);
	return error ? error : move_node(fs, node);
}

static int for_each_node(struct fs *fs, int (*visit)(struct fs *, struct node *))
{
	int error = 0;

	for (struct node *node = node_from(fs, 0); node && !error;
	     node = node_from(fs, node->id + 1))
		error = visit(fs, node);
	return error;
}

static int repair_all(struct fs *fs)
{
	int error = for_each_node(fs, repair_node);

	/* Even a group that looks unused may have stale records that a lost one cancelled. */
	for (uint32_t group = 0; !error && fs->doubtful && group < fs->id_limit / IDS_PER_GROUP;
	     group++) {
		error = cleaner_make_room(fs, FRAME_HEAD_MAX);
		if (!error)
			error = move_group(fs, group);
	}
	/* Now the slots that hold the damage may go, and moving them is the next chore. */
	fs->damaged = false;
	if (!error)
		error = cleaner_make_room(fs, 0);
	if (!error && (fs->read_only || fs->cramped))
		error = fs->read_only ? -EROFS : -ENOSPC;
	return error;
}

int fs_check(const struct fs_config *config, bool repair)
{
	struct fs_config checking = *config;
	struct fs *fs;
	int error, findings;

	checking.read_only = !repair;
	error = mount_open(&checking, &fs);
	if (error)
		return error;
	error = check_pages(fs);
	if (!error)
		error = for_each_node(fs, check_contents);
	findings = (int)fs->findings;
	if (!error && repair && findings)
		error = repair_all(fs);
	if (!error && repair && findings)
		error = fs_unmount(fs);
	else
		fs_abandon(fs);
	return error ? error : findings;
}
