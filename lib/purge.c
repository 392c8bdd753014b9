/* Taking deleted data off the chip. Firmware that makes neither call links none of this. */
#include "fs/purge.h"

#include <errno.h>

#include "lib/state.h"

#if WEAR_WRITES
/* The caller's structure holds the whole purge, and is aligned for it. */
struct aligned_purge {
	uint32_t word;
	struct fs_purge purge;
};
STATIC_ASSERT(purge_fits, sizeof(struct fs_purge) <= sizeof(((struct dffs_purging *)0)->state));
STATIC_ASSERT(purge_is_aligned, offsetof(struct aligned_purge, purge) == sizeof(uint32_t));

static int purge_step(struct fs *fs, struct dffs_purging *purging)
{
	struct fs_purge *purge = (void *)purging->state;
	int result = fs_purge(fs, purge);

	purging->unerased_pages = purge->wear.unerased_pages;
	if (!result)
		result = fs_purge_verdict(fs, purge);
	return result == -EBUSY ? -EEXIST : result;
}

int dffs_purge(struct dffs *volume, struct dffs_purging *purging)
{
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		result = purge_step(volume->fs, purging);
	return result;
}

/* To the new volume, all that the old one held is free space. */
int dffs_format_and_erase(const struct dffs_config *config, const struct dffs_layout *layout)
{
	struct dffs_purging purging = {0};
	struct dffs *volume;
	int result = dffs_format(config, layout), error;

	if (!result)
		result = dffs_mount(config, &volume);
	if (result)
		return result;
	do
		result = dffs_purge(volume, &purging);
	while (result > 0);
	error = dffs_unmount(volume);
	return result ? result : error;
}
#endif
