#include "flashio/security.h"

#include <errno.h>
#include <string.h>

#include "flashio/at25.h"
#include "flashio/bus.h"
#include "flashio/guards.h"

/* Both families use these opcodes. */
enum { READ_SECURITY = 0x77, PROGRAM_SECURITY = 0x9b, AT25_READ_DUMMIES = 2 };

int security_read(struct flash *flash, struct security *security)
{
	uint8_t series = flash->chip->series;
	size_t size = BUS_ADDRESSED + (series == CHIP_AT25 ? AT25_READ_DUMMIES : 0);

	if (series == CHIP_AT45_ORIGINAL)
		return -ENOTSUP;
	if (flash->spi.max_receive && flash->spi.max_receive < sizeof(*security))
		return -EMSGSIZE;

	int error = bus_settle(flash);

	if (!error)
		error = bus_read_steady(flash, bus_command(READ_SECURITY, 0), size,
					(uint8_t *)security, sizeof(*security));
	return error ? bus_blame_link(error) : flash_ping(flash);
}

bool security_has_user_bytes(const struct flash *flash)
{
	return flash->chip->series != CHIP_AT45_ORIGINAL && !guards_lack_lockdown(flash);
}

bool security_is_blank(const uint8_t user[SECURITY_HALF])
{
	return user[0] == 0xff && memcmp(user, user + 1, SECURITY_HALF - 1) == 0;
}

int security_write(struct flash *flash, const uint8_t user[SECURITY_HALF])
{
	uint32_t command = bus_command(PROGRAM_SECURITY, 0);
	struct security now;
	int error = security_has_user_bytes(flash) ? security_read(flash, &now) : -ENOTSUP;

	if (error)
		return error;
	if (!security_is_blank(now.user))
		return -EEXIST;
	if (bus_send_size(flash, SECURITY_HALF) < SECURITY_HALF)
		return -EMSGSIZE;
	bus_queue_warm_up(flash);

	struct spi_transfer *transfer = flash->chip->series == CHIP_AT25
						? at25_queue_write(flash, command, BUS_ADDRESSED)
						: bus_queue(flash, command, BUS_ADDRESSED);

	transfer->out = user;
	transfer->out_size = SECURITY_HALF;
	error = bus_wait(flash, &flash->chip->times[CHIP_PROGRAM]);
	if (!error)
		error = security_read(flash, &now);
	if (error)
		return error;
	return memcmp(now.user, user, SECURITY_HALF) == 0 ? 0 : -EILSEQ;
}
