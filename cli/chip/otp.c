/* `dffs chip otp`: the user's half of the security register. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/chip/attached.h"
#include "cli/chip/chip.h"
#include "cli/chip/confirm.h"
#include "cli/chip/file.h"
#include "cli/input.h"
#include "cli/options.h"
#include "flashio/security.h"

#define ROW 16

static const char help[] =
	"Usage: dffs chip otp DEVICE [--read FILE [--force] | --write FILE [--permanently]]\n"
	"\n"
	"Shows the security register: 64 bytes that can be written once, and a serial\n"
	"number from the factory. Writing cannot be undone or added to, so it asks you\n"
	"to type a confirmation.\n"
	"\n"
	"Options:\n"
	"  --read FILE    save all 128 bytes, raw\n"
	"  --force        replace FILE if it exists\n"
	"  --write FILE   write up to 64 raw bytes; the rest stay FFh for good\n"
	"  --permanently  do not ask\n"
	"\n"
	"Examples:\n"
	"  dffs chip otp ftdi\n"
	"  dffs chip otp ftdi --write board-id.bin\n";

struct request {
	const char *read_to;
	const char *write_from;
	bool force;
	bool permanently;
	uint8_t user[SECURITY_HALF];
	size_t given; /* bytes of `user` that came from the file */
};

static void print_half(const char *title, const uint8_t *bytes)
{
	puts(title);
	for (const uint8_t *row = bytes; row < bytes + SECURITY_HALF; row += ROW) {
		putchar(' ');
		for (size_t i = 0; i < ROW; i++)
			printf(" %02x", row[i]);
		fputs("  ", stdout);
		for (size_t i = 0; i < ROW; i++)
			putchar(row[i] >= ' ' && row[i] <= '~' ? row[i] : '.');
		putchar('\n');
	}
}

static int load(struct request *request)
{
	uint8_t *bytes;
	int status = input_read(request->write_from, SECURITY_HALF, &bytes, &request->given);

	memset(request->user, 0xff, SECURITY_HALF);
	if (!status)
		memcpy(request->user, bytes, request->given);
	free(bytes);
	if (!status && security_is_blank(request->user))
		return message_error("%s is empty or all FFh, which would use up the one write for "
				     "nothing",
				     request->write_from);
	return status;
}

static int write_once(struct device *device, const struct request *request,
		      const struct security *now)
{
	if (!memcmp(now->user, request->user, SECURITY_HALF)) {
		puts("The security register already holds these bytes");
		return EXIT_OK;
	}
	if (!security_is_blank(now->user))
		return message_error("%s: the security register has been written, and cannot be "
				     "written again",
				     device->name);
	if (!request->permanently &&
	    chip_confirm(
		    "otp", "--permanently",
		    "%s: this writes the %zu bytes of %s to the security register of the %s; it "
		    "can never be changed or added to",
		    device->name, request->given, request->write_from, device->flash.chip->name))
		return EXIT_FAILED;

	int error = security_write(&device->flash, request->user);

	if (error == -EILSEQ)
		return message_error("%s: the security register did not take the data; its one "
				     "write may have been used before",
				     device->name);
	if (error)
		return chip_error(device, "write the security register", "security register",
				  error);
	print_half("Written and verified:", request->user);
	return EXIT_OK;
}

static int serve(struct device *device, const struct request *request)
{
	struct security now;
	int error = security_read(&device->flash, &now);

	if (error)
		return chip_error(device, "read the security register", "security register", error);
	if (request->write_from && !security_has_user_bytes(&device->flash))
		return chip_error(device, "write", "security bytes that can be written", -ENOTSUP);
	if (request->write_from)
		return write_once(device, request, &now);
	if (request->read_to)
		return chip_file_write(request->read_to, (const uint8_t *)&now, sizeof(now));
	if (!security_has_user_bytes(&device->flash))
		print_half("Factory bytes:", now.user);
	else
		print_half(security_is_blank(now.user) ? "User bytes (blank):" : "User bytes:",
			   now.user);
	print_half("Factory serial number:", now.serial);
	return EXIT_OK;
}

int chip_otp(int argc, char **argv)
{
	struct request request = {0};
	const char *name = NULL;
	const struct syntax syntax = {
		.command = "chip otp",
		.help = help,
		.options = {{.name = "read", .value = &request.read_to},
			    {.name = "write", .value = &request.write_from},
			    {.name = "force", .flag = &request.force},
			    {.name = "permanently", .flag = &request.permanently}},
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	struct device device;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (request.read_to && request.write_from)
		return message_usage(syntax.command, "give --read or --write, not both");
	if ((request.read_to && chip_file_check(request.read_to, request.force)) ||
	    (request.write_from && load(&request)) || chip_open_attached(&device, name))
		return EXIT_FAILED;
	status = serve(&device, &request);
	device_close(&device);
	return status;
}
