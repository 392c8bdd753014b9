#include "wear/medium.h"

/* After a failed write, memory and flash may disagree, so no other write may follow. */
int medium_fail(struct medium *medium, int error)
{
	if (!medium->failure)
		medium->failure = error;
	return medium->failure;
}

int medium_erase(struct medium *medium, uint32_t page, uint32_t count)
{
	medium->totals.erased += count;
	return flash_erase(medium->flash, page, count);
}
