/* What the errors of a transport and of the flash layer mean, and the way out of each. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/cause.h"
#include "cli/device/open.h"
#include "cli/message.h"
#include "flashio/image.h"
#include "flashio/transport/transport.h"

const char *device_transport_problem(int error)
{
	switch (error) {
	case -ENODEV:
		return "the adapter is gone; plug it in again";
	case -ETIMEDOUT:
		return "the adapter has stopped answering; unplug it and plug it in again";
	case -EPROTO:
		return "the adapter's answers make no sense; unplug it and plug it in again";
	case -EBUSY:
		return "in use by another program; if that is a mount, run 'dffs unmount' on it";
	default:
		return strerror(-error);
	}
}

static const char *transfer_problem(const struct device *device)
{
	int error = device->image ? image_error(device->image) : 0;

	if (error == -ESTALE)
		return "another program has replaced, overwritten or deleted the image";
	if (error == -EROFS)
		return "the image is read-only";
	if (error)
		return strerror(-error);
	if (!device->transport)
		return strerror(EIO);
	if (device->transport->failure)
		return device_transport_problem(device->transport->failure);
	return "the chip's answers cannot be trusted, or it ignores writes; " DEVICE_CHECK_WIRING;
}

#define SAY(...) (snprintf(cause.text, sizeof(cause.text), __VA_ARGS__), cause)

struct device_cause device_cause(const struct device *device, int error)
{
	unsigned page = device->flash.failed_page;
	struct device_cause cause;

	switch (error) {
	case -EIO:
		return SAY("%s", transfer_problem(device));
	case -EBADMSG:
		return SAY("bits are lost on the way; " DEVICE_CHECK_WIRING);
	case -ETIMEDOUT:
		return SAY("the chip stayed busy for longer than its datasheet allows; check the "
			   "supply and the RESET pin");
	case -EACCES:
		return SAY("page %u is in a protected or locked sector; tie WP high and run 'dffs "
			   "chip unprotect' ('dffs chip probe' shows locked sectors, which can "
			   "never be written again)",
			   page);
	case -EILSEQ:
		return SAY("page %u did not take the data; check that WP is high and the supply is "
			   "steady, or the chip is worn out",
			   page);
	default:
		return SAY("%s", strerror(-error));
	}
}

struct device_cause device_probe_cause(const struct device *device, int error)
{
	const uint8_t *id = device->flash.id;
	bool has_id = id[0] != 0x00 && id[0] != 0xff;
	const char *old_part = has_id ? NULL : chip_name_by_status(device->flash.status[0]);
	struct device_cause cause;

	switch (error) {
	case -ENODEV:
		return SAY("no chip answers (MISO stays %s); check the wiring and the supply, and "
			   "that RESET or HOLD is high",
			   id[0] ? "high" : "low");
	case -EBADMSG:
		return SAY("the chip's ID changes from one read to the next, so the wiring or the "
			   "clock is at fault; " DEVICE_CHECK_WIRING);
	case -ENOTSUP:
		if (old_part)
			return SAY("the chip answers as an %s (no ID, status %02X), which is not "
				   "supported; use its D or E successor",
				   old_part, device->flash.status[0]);
		return SAY("unknown chip with ID %02X %02X %02X %02X %02X; if it is a supported "
			   "part, check the wiring",
			   id[0], id[1], id[2], id[3], id[4]);
	case -EINVAL:
		return SAY("the adapter moves too few bytes at a time; it needs 16");
	default:
		return SAY("cannot identify the chip: %.400s", device_cause(device, error).text);
	}
}

static int note_cause(const struct device *device, int error)
{
	uint32_t page = device->flash.failed_page;

	switch (error) {
	case -EIO:
		if (!device->transport)
			return cause_note(CAUSE_BAD_IMAGE, EXIT_FAILED);
		return cause_note(device->transport->failure ? CAUSE_ADAPTER_LOST : CAUSE_BAD_LINK,
				  EXIT_FAILED);
	case -EBADMSG:
		return cause_note(CAUSE_BAD_LINK, EXIT_FAILED);
	case -ETIMEDOUT:
		return cause_note(CAUSE_CHIP_STUCK, EXIT_FAILED);
	case -EACCES:
		return cause_note_page(CAUSE_PROTECTED, page, EXIT_FAILED);
	case -EILSEQ:
		return cause_note_page(CAUSE_BAD_PAGE, page, EXIT_FAILED);
	default:
		return EXIT_FAILED;
	}
}

int device_note_probe_cause(const struct device *device, int error)
{
	switch (error) {
	case -ENODEV:
		return cause_note(CAUSE_NO_CHIP, EXIT_FAILED);
	case -ENOTSUP:
		return cause_note(CAUSE_WRONG_CHIP, EXIT_FAILED);
	case -EINVAL:
		return cause_note(CAUSE_NO_ADAPTER, EXIT_FAILED);
	default:
		return note_cause(device, error);
	}
}

int device_probe_error(const struct device *device, int error)
{
	message_error("%s: %s", device->name, device_probe_cause(device, error).text);
	return device_note_probe_cause(device, error);
}

int device_error(const struct device *device, const char *doing, int error)
{
	message_error("%s: cannot %s: %s", device->name, doing, device_cause(device, error).text);
	return note_cause(device, error);
}
