/* Requests on extended attributes, of which access control lists are two. */
#include <errno.h>
#include <linux/xattr.h>
#include <string.h>

#include "fs/fuse/acl.h"
#include "fs/fuse/handlers.h"
#include "fs/host.h"

/* `result` is the size of `data`, or an error. A `room` of 0 asks for the size. */
static void reply_data(fuse_req_t request, int result, const void *data, size_t room)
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
	struct fs *fs = fs_of(request);
	uint8_t value[FS_XATTR_SPACE];
	int result;

	if (!host_keeps_xattr(name))
		result = -EOPNOTSUPP;
	else if (!has_xattrs(fs, ino))
		result = -ENODATA;
	else if (!strcmp(name, HOST_ACCESS_ACL))
		result = acl_get_access(fs, (uint32_t)ino, value);
	else
		result = fs_get_xattr(fs, (uint32_t)ino, name, value, sizeof(value));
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
	int result = 0;

	if (has_xattrs(fs_of(request), ino))
		result = fs_list_xattrs(fs_of(request), (uint32_t)ino, names, sizeof(names));
	if (result > 0 && fuse_req_ctx(request)->uid != 0)
		result = hide_trusted(names, result);
	reply_data(request, result, names, size);
}

/* As with chmod, only root and the file's group can keep its set-group-ID bit. */
static int set_access_list(fuse_req_t request, uint32_t ino, const char *list, size_t size)
{
	struct fuse_entry_param shown;
	int error = fill_entry(daemon_of(request), ino, &shown);

	if (error)
		return error;
	return acl_set_access(fs_of(request), ino, list, size,
			      caller_loses_set_group_id(request, &shown.attr) ? S_ISGID : 0);
}

void handle_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
		     size_t size, int flags)
{
	_Static_assert(XATTR_CREATE == FS_XATTR_CREATE && XATTR_REPLACE == FS_XATTR_REPLACE,
		       "the flags are passed on as they are");

	if (!host_keeps_xattr(name))
		reply_result(request, -EOPNOTSUPP);
	else if (!strcmp(name, HOST_ACCESS_ACL))
		reply_change(request, set_access_list(request, (uint32_t)ino, value, size));
	else
		reply_change(request, fs_set_xattr(fs_of(request), (uint32_t)ino, name, value, size,
						   (unsigned)flags));
}

void handle_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name)
{
	bool is_list = !strcmp(name, HOST_ACCESS_ACL) || !strcmp(name, HOST_DEFAULT_ACL);
	int result = -EOPNOTSUPP;

	if (privileges_keep(request, (uint32_t)ino, name))
		result = 0;
	else if (host_keeps_xattr(name))
		result = fs_remove_xattr(fs_of(request), (uint32_t)ino, name);

	/* On Linux, removing an access control list that is not there succeeds. */
	reply_change(request, is_list && result == -ENODATA ? 0 : result);
}
