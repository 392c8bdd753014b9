/* Waiting on the host's clock. */
#ifndef DFFS_FLASHIO_TRANSPORT_WAIT_H
#define DFFS_FLASHIO_TRANSPORT_WAIT_H

#include <stdbool.h>
#include <stdint.h>

/* Monotonic. */
uint64_t wait_now_us(void);
uint64_t wait_now_ms(void);

/* Sleeps for at least this long, whatever signals arrive. */
void wait_us(uint32_t us);

/*
 * Paces the attempts to take a device that another process has, which may be a
 * daemon on its way out. Start `attempts` at 0. False once two seconds are up.
 */
bool wait_for_owner(unsigned *attempts);

/* Locks an open file for as long as it stays open, waiting as above. 0 or -EBUSY. */
int wait_for_lock(int fd);

#endif
