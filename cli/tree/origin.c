#include "cli/tree/origin.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/cause.h"
#include "cli/input.h"
#include "cli/message.h"

static bool is_path(const char *name)
{
	return device_is_image(name) && !input_is_standard(name);
}

int origin_open(struct volume *volume, const char *name)
{
	struct stat file;
	int error = stat(name, &file) ? errno : 0;

	*volume = (struct volume){0};
	if (!error && S_ISDIR(file.st_mode) && !input_is_standard(name))
		return EXIT_OK;
	if (error && is_path(name))
		return cause_note(CAUSE_BAD_INPUT, message_error("%s: %s", name, strerror(error)));
	if (volume_claim(volume, name, &(struct device_request){.read_only = true}))
		return EXIT_FAILED;
	return volume_mount(volume);
}

bool origin_is_same(const char *one, const char *other)
{
	struct stat a, b;

	return !strcmp(one, other) ||
	       (is_path(one) && is_path(other) && !stat(one, &a) && !stat(other, &b) &&
		a.st_dev == b.st_dev && a.st_ino == b.st_ino);
}
