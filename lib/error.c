/* The core speaks errno, whose values differ between C libraries; dffs.h has its own. */
#include <errno.h>
#include <string.h>

#include "lib/state.h"

static const int16_t errors[] = {
	[-DFFS_ERR_NO_CHIP] = ENODEV,
	[-DFFS_ERR_PROTECTED] = EACCES,
	[-DFFS_ERR_NO_VOLUME] = EMEDIUMTYPE,
	[-DFFS_ERR_FORMAT] = EPROTONOSUPPORT,
	[-DFFS_ERR_DAMAGED] = EUCLEAN,
	[-DFFS_ERR_READ_ONLY] = EROFS,
	[-DFFS_ERR_NO_SPACE] = ENOSPC,
	[-DFFS_ERR_NO_MEMORY] = ENOMEM,
	[-DFFS_ERR_NO_CODEC] = ENOTSUP,
	[-DFFS_ERR_NOT_FOUND] = ENOENT,
	[-DFFS_ERR_EXISTS] = EEXIST,
	[-DFFS_ERR_NOT_DIRECTORY] = ENOTDIR,
	[-DFFS_ERR_NOT_FILE] = EISDIR,
	[-DFFS_ERR_NOT_EMPTY] = ENOTEMPTY,
	[-DFFS_ERR_NAME_TOO_LONG] = ENAMETOOLONG,
	[-DFFS_ERR_TOO_BIG] = EFBIG,
	[-DFFS_ERR_INVALID] = EINVAL,
	[-DFFS_ERR_TOO_MANY] = EMFILE,
	[-DFFS_ERR_BAD_FILE] = EBADF,
};

int public_result(int result)
{
	int code = DFFS_ERR_INVALID;

	if (result >= 0)
		return result;
	if (result == -ENXIO)
		return DFFS_ERR_FORMAT;
	while (code < DFFS_ERR_IO && errors[-code] != -result)
		code++;
	return code;
}

const char *dffs_error_text(int error)
{
	/* In the order of the codes, from 0 down. */
	static const char texts[] =
		"success\0I/O error, or data lost\0no known chip answers\0sector is protected\0"
		"no volume\0newer format, or other page size\0volume needs repair\0read-only\0"
		"no space\0memory block is full\0data needs inflate\0not found\0already exists\0"
		"not a directory\0not a file\0directory not empty\0name too long\0file too big\0"
		"too many open files\0bad file number\0invalid argument\0unknown error";
	const char *text = texts;

	if (error < DFFS_ERR_INVALID)
		error = DFFS_ERR_INVALID - 1;
	for (; error < 0; error++)
		text += strlen(text) + 1;
	return text;
}
