#include "cli/report/findings.h"

#include <limits.h>
#include <stdio.h>

static const char *const meanings[] = {
	[FS_FOUND_FLIPPED_BIT] = "one bit has flipped, which the checksum corrects",
	[FS_FOUND_SPARE_PAGE] = "unreadable, but it held nothing that is still needed",
	[FS_FOUND_LOST_PAGE] = "unreadable, and it may have held a change to any file",
	[FS_FOUND_BAD_RECORD] = "a record makes no sense",
	[FS_FOUND_LOST_DATA] = "data is lost",
	[FS_FOUND_LOST_XATTRS] = "its extended attributes are lost",
	[FS_FOUND_LOST_INODE] = "its name and attributes are lost",
	[FS_FOUND_MISPLACED] = "it has lost its place in the tree",
	[FS_FOUND_WRONG_INDEX] = "the stored index does not agree with the log; a repair drops it",
};

const char *finding_describe(struct fs *fs, const struct fs_finding *finding,
			     char text[FINDING_SIZE])
{
	char path[PATH_MAX];
	char *end = text;

	if (finding->page != FS_NO_PAGE)
		end += sprintf(end, "page %u: ", finding->page);
	if (finding->ino && fs_path(fs, finding->ino, path, sizeof(path)) >= 0)
		end += sprintf(end, "%s: ", TEXT_SAFE(path));
	else if (finding->ino)
		end += sprintf(end, "inode %u: ", finding->ino);
	end += sprintf(end, "%s", meanings[finding->kind]);
	if (finding->kind == FS_FOUND_LOST_DATA)
		sprintf(end, " (%u bytes at offset %u)", finding->length, finding->offset);
	return text;
}
