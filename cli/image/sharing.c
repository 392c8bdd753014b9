#include "cli/image/sharing.h"

#include <stdio.h>
#include <string.h>

#include "cli/image/contents.h"
#include "cli/message.h"

/* Sets of sectors have a bit for each. */
static uint64_t sectors_from(uint32_t first, uint32_t count)
{
	return first >= 64 ? 0 : (count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1) << first;
}

struct names {
	char text[256];
};

/* "0-1, 7" */
static struct names names_of(uint64_t sectors)
{
	struct names names = {""};

	for (unsigned first = 0, end; first < 64; first = end + 1) {
		size_t used = strlen(names.text);

		for (end = first; end < 64 && sectors >> end & 1;)
			end++;
		if (end > first)
			snprintf(names.text + used, sizeof(names.text) - used,
				 end - first > 1 ? "%s%u-%u" : "%s%u", used ? ", " : "", first,
				 end - 1);
	}
	return names;
}

static int check_replacing(const struct device *device, const struct contents *contents,
			   uint64_t wanted, bool force)
{
	uint32_t sector_pages = device->flash.chip->sector_pages;
	uint64_t old = sectors_from(contents->identity.first_page / sector_pages,
				    contents->identity.pages / sector_pages);
	uint64_t lost = contents->written & wanted & ~old;
	const char *plural = lost & (lost - 1) ? "s" : "";

	if (lost && force)
		message_warning("%s: the other data in sector%s %s is erased too; --sectors %s "
				"replaces only the volume",
				device->name, plural, names_of(lost).text, names_of(old).text);
	if (force)
		return EXIT_OK;
	if (lost)
		return message_error("%s holds a dffs volume in sectors %s, and other data in "
				     "sector%s %s that would be erased too\n"
				     "To replace only the volume, give --sectors %s --force.",
				     device->name, names_of(old).text, plural, names_of(lost).text,
				     names_of(old).text);
	if (wanted & ~old)
		return message_error("%s holds a dffs volume in sectors %s; add --force to replace "
				     "it, and --sectors %s to keep that range",
				     device->name, names_of(old).text, names_of(old).text);
	return message_error("%s holds a dffs volume; add --force to replace it", device->name);
}

int sharing_check(struct device *device, const struct fs_format *format, bool force)
{
	const struct chip *chip = device->flash.chip;
	uint32_t count =
		format->sector_count ? format->sector_count : chip->pages / chip->sector_pages;
	struct contents contents;

	if (force && contents_find_volume(device, &contents.identity))
		return EXIT_FAILED;
	if (force && (!contents.identity.pages || contents.identity.pages == chip->pages))
		return EXIT_OK;
	if (contents_read(device, 0, chip->pages, &contents))
		return EXIT_FAILED;
	/* Blank sectors may belong to a volume, so only other data is judged by the range. */
	if (contents.kind == CONTENTS_DFFS)
		return check_replacing(device, &contents, sectors_from(format->first_sector, count),
				       force);
	if (format->sector_count && contents.kind == CONTENTS_OTHER &&
	    contents_read(device, format->first_sector * chip->sector_pages,
			  count * chip->sector_pages, &contents))
		return EXIT_FAILED;
	if (force || contents.kind == CONTENTS_BLANK)
		return EXIT_OK;
	return message_error("%s holds %s%s; add --force to replace it", device->name,
			     contents.description, format->sector_count ? " in those sectors" : "");
}
