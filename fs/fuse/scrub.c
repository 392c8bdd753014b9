/* This looks inside the volume, so that firmware need not carry a call that only a host uses. */
#include "fs/fuse/scrub.h"

#include "fs/state.h"
#include "wear/state.h"

/* A step holds up other requests for as long as these take to read. */
#define STEP_PAGES 8U

void scrub_describe(struct fs *fs, struct scrub *scrub)
{
	const struct writer *writer = &fs->wear->writer;

	scrub->boot_loop = writer->plan.stalls >= BOOT_LOOP_STALLS;
	fs_get_health(fs, &scrub->health);
}

static int read_page(struct wear *wear, uint32_t slot, uint32_t index, struct scrub *scrub)
{
	uint32_t page = wear_first_page(wear, slot) + index;
	uint32_t segment = segment_at(&wear->geometry, page);
	int kind, has_copy;

	/* These pages are still in memory, or may have been torn by a cut that does no harm. */
	if ((segment == wear->table.head && index >= wear->writer.run_start) ||
	    page == wear->cache.held_page || segment == wear->table.suspect.segment)
		return 0;
	scrub->pages++;
	kind = cache_read_fresh(&wear->cache, page, wear->medium.spare);
	if (kind <= PAGE_INTACT)
		return kind;
	has_copy = cache_read_copy(&wear->cache, page, wear->medium.spare);
	if (!has_copy)
		++*(kind == PAGE_CORRECTED ? &scrub->corrected : &scrub->unreadable);
	return has_copy < 0 ? has_copy : 0;
}

int scrub_step(struct fs *fs, struct scrub *scrub)
{
	const struct wear_layout *layout = wear_layout(fs->wear);
	uint32_t end = layout->slots * layout->segment_pages;
	int error = 0;

	for (uint32_t read = 0; !error && read < STEP_PAGES && scrub->position < end;
	     scrub->position++) {
		uint32_t slot = scrub->position / layout->segment_pages;
		struct wear_slot info;

		wear_get_slot(fs->wear, slot, &info);
		if (!info.used)
			continue;
		error = read_page(fs->wear, slot, scrub->position % layout->segment_pages, scrub);
		read++;
	}
	scrub->finished = scrub->position >= end;
	scrub_describe(fs, scrub);
	return error;
}
