/* The core speaks errno, whose values differ between C libraries; dffs.h has its own. */
#include <errno.h>
#include <string.h>

#include "lib/state.h"

static const struct {
	int16_t error;
	int16_t code;
} codes[] = {
	{ENODEV, DFFS_ERR_NO_CHIP},	   {EACCES, DFFS_ERR_PROTECTED},
	{EMEDIUMTYPE, DFFS_ERR_NO_VOLUME}, {EPROTONOSUPPORT, DFFS_ERR_FORMAT},
	{ENXIO, DFFS_ERR_FORMAT},	   {EUCLEAN, DFFS_ERR_DAMAGED},
	{EROFS, DFFS_ERR_READ_ONLY},	   {ENOSPC, DFFS_ERR_NO_SPACE},
	{ENOMEM, DFFS_ERR_NO_MEMORY},	   {ENOTSUP, DFFS_ERR_NO_CODEC},
	{ENOENT, DFFS_ERR_NOT_FOUND},	   {EEXIST, DFFS_ERR_EXISTS},
	{ENOTDIR, DFFS_ERR_NOT_DIRECTORY}, {EISDIR, DFFS_ERR_NOT_FILE},
	{ENOTEMPTY, DFFS_ERR_NOT_EMPTY},   {ENAMETOOLONG, DFFS_ERR_NAME_TOO_LONG},
	{EFBIG, DFFS_ERR_TOO_BIG},	   {EINVAL, DFFS_ERR_INVALID},
	{EMFILE, DFFS_ERR_TOO_MANY},	   {EBADF, DFFS_ERR_BAD_FILE},
};

int public_result(int result)
{
	if (result >= 0)
		return result;
	for (size_t i = 0; i < sizeof(codes) / sizeof(codes[0]); i++) {
		if (codes[i].error == -result)
			return codes[i].code;
	}
	return DFFS_ERR_IO;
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
