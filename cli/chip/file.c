#include "cli/chip/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/input.h"
#include "cli/message.h"

static int cannot_write(const char *path, int error)
{
	return message_error("cannot write %s: %s", path, strerror(error));
}

/* Replacing an open image would leave its daemon writing to a file with no name. */
static bool is_open_image(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool locked = fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;

	if (fd >= 0)
		close(fd);
	return locked;
}

static int check_directory(const char *path)
{
	char *copy = strdup(path);
	int error = !copy || access(dirname(copy), W_OK | X_OK) != 0 ? errno : 0;

	free(copy);
	return error ? cannot_write(path, error) : EXIT_OK;
}

int chip_file_check(const char *path, bool replace)
{
	struct stat status;

	if (input_is_standard(path) && isatty(STDOUT_FILENO))
		return message_error("standard output is a terminal; name a file, or redirect it");
	if (input_is_standard(path))
		return EXIT_OK;
	if (stat(path, &status) != 0)
		return errno == ENOENT && *path ? check_directory(path) : cannot_write(path, errno);
	if (S_ISDIR(status.st_mode))
		return cannot_write(path, EISDIR);
	if (S_ISREG(status.st_mode) && is_open_image(path))
		return message_error("%s is an image that is in use; name another file", path);
	if (!replace && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)))
		return message_error("%s exists; name another file, or add --force to replace it",
				     path);
	return access(path, W_OK) == 0 ? EXIT_OK : cannot_write(path, errno);
}

/* Closes `file`. Returns 0 or an errno. */
static int put(FILE *file, const uint8_t *bytes, size_t size, bool sync)
{
	if (!file)
		return errno;

	bool written = fwrite(bytes, 1, size, file) == size && fflush(file) == 0 &&
		       (!sync || fsync(fileno(file)) == 0);
	int error = written ? 0 : errno;

	return fclose(file) != 0 && !error ? errno : error;
}

static int put_and_rename(const char *path, const struct stat *old, const uint8_t *bytes,
			  size_t size)
{
	const char *slash = strrchr(path, '/');
	int directory = slash ? (int)(slash + 1 - path) : 0;
	char *temporary;

	if (asprintf(&temporary, "%.*s.dffs-%d.part", directory, path, getpid()) < 0)
		return ENOMEM;

	FILE *file = fopen(temporary, "wbxe");
	bool made = file;

	if (file && old)
		fchmod(fileno(file), old->st_mode & ACCESSPERMS);

	int error = put(file, bytes, size, true);

	if (!error && rename(temporary, path) != 0)
		error = errno;
	if (error && made)
		unlink(temporary);
	free(temporary);
	return error;
}

int chip_file_write(const char *path, const uint8_t *bytes, size_t size)
{
	struct stat status;
	int error;

	if (input_is_standard(path)) {
		error = fwrite(bytes, 1, size, stdout) == size && fflush(stdout) == 0 ? 0 : errno;
	} else if (stat(path, &status) != 0) {
		error = put_and_rename(path, NULL, bytes, size);
	} else if (!S_ISREG(status.st_mode)) {
		error = put(fopen(path, "wbe"), bytes, size, false);
	} else {
		/* A symbolic link stays one. */
		char *target = realpath(path, NULL);

		error = target ? put_and_rename(target, &status, bytes, size) : errno;
		free(target);
	}
	return error ? cannot_write(path, error) : EXIT_OK;
}
