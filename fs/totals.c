#include "fs/totals.h"

#include "fs/state.h"
#include "wear/state.h"

int fs_restart_totals(struct fs *fs)
{
	int result = fs_sync(fs);

	/* The index that an unmount would store belongs to the fill too. */
	if (!result)
		result = upkeep_run(fs, OCCASION_STOP, 0);
	if (result < 0)
		return result;
	fs->wear->medium.totals = (struct wear_totals){0};
	return 0;
}
