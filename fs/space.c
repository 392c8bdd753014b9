/* Who uses how much of the flash, and how much of it users may have. */
#include "fs/state.h"

/* A group's record is kept for ever, so its least size is set aside for every group. */
#define GROUP_CHARGE 5U

/* Records that `charge` more bytes would have to be moved if the frame at `address` went. */
void space_place(struct fs *fs, uint32_t address, int32_t charge)
{
	struct usage *usage;

	if (address == NO_ADDRESS)
		return;
	usage = &fs->usage[slot_at(fs, address)];
	usage->live += (uint32_t)charge;
	if (address == usage->tail_address)
		usage->tail_live += (uint32_t)charge;
}

void space_charge(struct fs *fs, uint32_t address, int32_t charge)
{
	fs->used += (uint32_t)charge;
	space_place(fs, address, charge);
}

static void charge_group(struct fs *fs, uint32_t group, int32_t sign)
{
	space_place(fs, fs->alive_address[group], sign * (int32_t)GROUP_CHARGE);
	if (fs->alive[group])
		space_charge(fs, fs->alive_address[group], sign * ALIVE_CHARGE);
}

void space_set_alive(struct fs *fs, uint32_t group, uint64_t alive, uint32_t address)
{
	charge_group(fs, group, -1);
	fs->alive[group] = alive;
	fs->alive_address[group] = address;
	charge_group(fs, group, 1);
}

/* With this much room, the oldest segment can be cleaned, and so in time can all. */
uint32_t space_least_reserve(const struct fs *fs)
{
	return fs->layout->usable_bytes + FRAME_MAX + fs->layout->own_bytes;
}

static uint32_t less(uint32_t amount, uint32_t deduction)
{
	return amount - least(amount, deduction);
}

static uint32_t size_for_charges(const struct fs *fs)
{
	return less(wear_size(fs->wear), fs->id_limit / IDS_PER_GROUP * GROUP_CHARGE);
}

/* The room that there would be if the cleaner moved everything. */
uint32_t space_reclaimable(const struct fs *fs)
{
	return less(size_for_charges(fs), fs->used);
}

/*
 * Kept back from users: the cleaner's reserve, a spare segment, room for the frame
 * at hand, and enough stale data that a full volume need not clean at every write.
 */
uint32_t space_capacity(const struct fs *fs)
{
	uint32_t segment = fs->layout->usable_bytes;

	return less(size_for_charges(fs),
		    space_least_reserve(fs) + segment + FRAME_MAX + segment * 3 / 4);
}

bool space_admits(const struct fs *fs, int32_t growth)
{
	return !fs->cramped && (growth <= 0 || fs->used + (uint32_t)growth <= space_capacity(fs));
}
