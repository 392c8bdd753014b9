#include "fs/fuse/acl.h"

#include <errno.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <string.h>

#include "fs/host.h"

#define HEAD_SIZE sizeof(struct posix_acl_xattr_header)
#define ENTRY_SIZE sizeof(struct posix_acl_xattr_entry)

/* A list is little-endian, and its version, tags and permissions fit their first bytes. */
#define TAG_AT offsetof(struct posix_acl_xattr_entry, e_tag)
#define PERMISSIONS_AT offsetof(struct posix_acl_xattr_entry, e_perm)

/* The classes of a mode, from its lowest three bits up. */
enum { OTHERS, GROUP, OWNER, CLASSES };
#define CLASS_BITS 3

/* Where in a list the permissions of each class are. */
struct classes {
	size_t at[CLASSES];
};

static bool find_classes(const uint8_t *list, size_t size, struct classes *classes)
{
	*classes = (struct classes){0};
	if (size % ENTRY_SIZE != HEAD_SIZE || list[0] != POSIX_ACL_XATTR_VERSION)
		return false;
	for (size_t at = HEAD_SIZE; at < size; at += ENTRY_SIZE) {
		uint8_t tag = list[at + TAG_AT];

		if (tag == ACL_USER_OBJ)
			classes->at[OWNER] = at + PERMISSIONS_AT;
		else if (tag == ACL_MASK || (tag == ACL_GROUP_OBJ && !classes->at[GROUP]))
			classes->at[GROUP] = at + PERMISSIONS_AT;
		else if (tag == ACL_OTHER)
			classes->at[OTHERS] = at + PERMISSIONS_AT;
	}
	return classes->at[OWNER] && classes->at[GROUP] && classes->at[OTHERS];
}

static bool says_more_than_a_mode(size_t size)
{
	return size > HEAD_SIZE + CLASSES * ENTRY_SIZE;
}

static uint32_t get_permissions(const uint8_t *list, const struct classes *classes)
{
	uint32_t permissions = 0;

	for (int i = 0; i < CLASSES; i++)
		permissions |= (uint32_t)(list[classes->at[i]] & S_IRWXO) << i * CLASS_BITS;
	return permissions;
}

static void put_permissions(uint8_t *list, const struct classes *classes, uint32_t mode)
{
	for (int i = 0; i < CLASSES; i++)
		list[classes->at[i]] = mode >> i * CLASS_BITS & S_IRWXO;
}

/* Returns the size of a list that is stored. */
static int load(struct fs *fs, uint32_t ino, const char *name, uint8_t list[FS_XATTR_SPACE],
		struct classes *classes)
{
	int size = fs_get_xattr(fs, ino, name, list, FS_XATTR_SPACE);

	return size < 0 || find_classes(list, (size_t)size, classes) ? size : -EIO;
}

int acl_create(struct fs *fs, uint32_t directory, const char *name, const struct fs_new *what,
	       uint32_t umask, uint32_t *ino)
{
	uint8_t inherited[FS_XATTR_SPACE], access[FS_XATTR_SPACE];
	struct fs_new narrowed = *what;
	struct fs_xattr xattrs[2];
	struct classes classes;
	uint32_t count = 0;

	if (S_ISLNK(what->mode))
		return fs_create(fs, directory, name, what, ino);

	int size = load(fs, directory, HOST_DEFAULT_ACL, inherited, &classes);

	if (size < 0) {
		narrowed.mode &= ~(umask & ACCESSPERMS);
		return size == -ENODATA ? fs_create(fs, directory, name, &narrowed, ino) : size;
	}
	narrowed.mode &= ~(uint32_t)ACCESSPERMS | get_permissions(inherited, &classes);
	put_permissions(memcpy(access, inherited, (size_t)size), &classes, narrowed.mode);
	if (says_more_than_a_mode((size_t)size))
		xattrs[count++] = (struct fs_xattr){HOST_ACCESS_ACL, access, (size_t)size};
	if (S_ISDIR(what->mode))
		xattrs[count++] = (struct fs_xattr){HOST_DEFAULT_ACL, inherited, (size_t)size};
	return fs_create_with(fs, directory, name, &narrowed, xattrs, count, ino);
}

int acl_get_access(struct fs *fs, uint32_t ino, uint8_t list[FS_XATTR_SPACE])
{
	struct classes classes;
	struct fs_stat stat;
	int error = fs_stat(fs, ino, &stat);
	int size = error ? error : load(fs, ino, HOST_ACCESS_ACL, list, &classes);

	if (size >= 0)
		put_permissions(list, &classes, stat.mode);
	return size;
}

int acl_set_access(struct fs *fs, uint32_t ino, const void *list, size_t size, uint32_t cleared)
{
	struct classes classes;
	struct fs_stat stat;
	int error = find_classes(list, size, &classes) ? fs_stat(fs, ino, &stat) : -EINVAL;

	if (error)
		return error;
	return fs_change_xattr(fs, ino, &(struct fs_xattr){HOST_ACCESS_ACL, list, size},
			       says_more_than_a_mode(size) ? 0 : FS_XATTR_REMOVE,
			       (stat.mode & ~(ACCESSPERMS | cleared)) |
				       get_permissions(list, &classes));
}
