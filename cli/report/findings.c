#include "cli/report/findings.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "cli/text.h"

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

static void say(struct findings *findings, struct fs *fs, const struct fs_finding *finding)
{
	char path[PATH_MAX], text[TEXT_SIZE + 256];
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
	findings->say(findings->device, text);
	findings->said++;
}

void findings_take(void *context, struct fs *fs, const struct fs_finding *finding)
{
	struct findings *findings = context;
	bool is_spare = finding->kind == FS_FOUND_SPARE_PAGE;
	uint8_t *pages = is_spare ? findings->spare : findings->needed;

	if (finding->page <= UINT16_MAX)
		pages[finding->page / 8] |= (uint8_t)(1U << finding->page % 8);
	if (!is_spare)
		say(findings, fs, finding);
}

void findings_finish(struct findings *findings)
{
	for (uint32_t page = 0; page <= UINT16_MAX; page++)
		if ((findings->spare[page / 8] & ~findings->needed[page / 8]) >> page % 8 & 1)
			say(findings, NULL,
			    &(struct fs_finding){.kind = FS_FOUND_SPARE_PAGE, .page = page});
	memset(findings->spare, 0, sizeof(findings->spare));
	memset(findings->needed, 0, sizeof(findings->needed));
}
