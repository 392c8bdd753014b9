/*
 * The security register: bytes that the user can program once, and then a serial
 * number from the factory. Calls give -ENOTSUP on a part that has none, and -EMSGSIZE
 * if the transport cannot carry it in one transfer.
 */
#ifndef DFFS_FLASHIO_SECURITY_H
#define DFFS_FLASHIO_SECURITY_H

#include "flashio/flash.h"

#define SECURITY_HALF 64

struct security {
	uint8_t user[SECURITY_HALF];
	uint8_t serial[SECURITY_HALF];
};

int security_read(struct flash *flash, struct security *security);

/* Whether the first half is the user's. On an AT25PE it too comes from the factory. */
bool security_has_user_bytes(const struct flash *flash);

bool security_is_blank(const uint8_t user[SECURITY_HALF]);

/* Irreversible. -EEXIST if it is not blank; -EILSEQ if it reads back wrong. */
int security_write(struct flash *flash, const uint8_t user[SECURITY_HALF]);

#endif
