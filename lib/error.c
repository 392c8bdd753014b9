/* The core speaks errno, whose values differ between C libraries; dffs.h has its own. */
#include <errno.h>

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
