/* Requests on extended attributes. */
#include <errno.h>
#include <linux/xattr.h>
#include <string.h>

#include "fs/fuse/handlers.h"
#include "fs/host.h"

/* `result` is the size of `data`, or an error. A `room` of 0 asks for the size. */
static void reply_data(fuse_req_t request, int result, const char *data, size_t room)
{
	if (result < 0)
		reply_result(request, result);
	else if (!room)
		fuse_reply_xattr(request, (size_t)result);
	else if ((size_t)result > room)
		reply_result(request, -ERANGE);
	else
		fuse_reply_buf(request, data, (size_t)result);
}

void handle_getxattr(fuse_req_t request, fuse_ino_t ino, const char *name, size_t size)
{
	char value[FS_XATTR_SPACE];
	int result = -EOPNOTSUPP;

	if (host_keeps_xattr(name))
		result = fs_get_xattr(fs_of(request), (uint32_t)ino, name, value, sizeof(value));
	reply_data(request, result, value, size);
}

/* The kernel guards the values of trusted attributes, but leaves their names to us. */
static int hide_trusted(char *names, int size)
{
	char *kept = names;

	for (char *name = names; name < names + size;) {
		size_t length = strlen(name) + 1;

		if (strncmp(name, XATTR_TRUSTED_PREFIX, XATTR_TRUSTED_PREFIX_LEN) != 0)
			kept = (char *)memmove(kept, name, length) + length;
		name += length;
	}
	return (int)(kept - names);
}

void handle_listxattr(fuse_req_t request, fuse_ino_t ino, size_t size)
{
	char names[FS_XATTR_SPACE];
	int result = fs_list_xattrs(fs_of(request), (uint32_t)ino, names, sizeof(names));

	if (result > 0 && fuse_req_ctx(request)->uid != 0)
		result = hide_trusted(names, result);
	reply_data(request, result, names, size);
}

void handle_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
		     size_t size, int flags)
{
	_Static_assert(XATTR_CREATE == FS_XATTR_CREATE && XATTR_REPLACE == FS_XATTR_REPLACE,
		       "the flags are passed on as they are");

	if (!host_keeps_xattr(name))
		reply_result(request, -EOPNOTSUPP);
	else
		reply_change(request, fs_set_xattr(fs_of(request), (uint32_t)ino, name, value, size,
						   (unsigned)flags));
}

void handle_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name)
{
	if (!host_keeps_xattr(name))
		reply_result(request, -EOPNOTSUPP);
	else
		reply_change(request, fs_remove_xattr(fs_of(request), (uint32_t)ino, name));
}
