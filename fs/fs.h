/*
 * The filesystem: inodes, directories and file data, kept in a log.
 *
 * Calls return a negative errno on failure, and a call that fails changes
 * nothing. A change is durable once fs_sync() returns; after a cut the volume
 * shows some prefix of the changes, no shorter than that. Nothing here is
 * thread-safe, not even reading, and nothing checks permissions.
 *
 * With the host's configuration, fs_lookup(), fs_stat(), fs_list(), fs_hold(),
 * fs_path() and fs_get_info() never touch the flash. They alone may be called while
 * another call waits inside the transport's run() or sync(), under one lock that it
 * lets go of meanwhile. They see the state from before or after the change in
 * progress, though `stored` and `used` may count a part of it twice.
 *
 * When the flash fails (-EIO), every later call that needs it fails too. When a
 * page turns out to be lost, or no spare segment is left, changes give -EROFS.
 */
#ifndef DFFS_FS_FS_H
#define DFFS_FS_FS_H

#include "wear/wear.h"

#define FS_ROOT 1U
#define FS_NAME_MAX 255U
#define FS_LABEL_MAX 255U
#define FS_TARGET_MAX 4095U	/* of a symbolic link */
#define FS_XATTR_SPACE 4096U	/* an inode's names and values, plus 3 bytes for each */
#define FS_SIZE_MAX 0xffff0000U /* of a file */
#define FS_LINK_MAX 65000U	/* names of a file */
#define FS_EXTENT_SIZE 4096U	/* a write may be cut at multiples of half of this */

/* File types, with the values that Linux gives them. */
#define FS_TYPE_MASK 0170000U
#define FS_TYPE_FIFO 0010000U
#define FS_TYPE_CHARACTER 0020000U
#define FS_TYPE_DIRECTORY 0040000U
#define FS_TYPE_BLOCK 0060000U
#define FS_TYPE_REGULAR 0100000U
#define FS_TYPE_SYMLINK 0120000U
#define FS_TYPE_SOCKET 0140000U

struct fs;

struct fs_time {
	int64_t seconds;
	uint32_t nanoseconds;
};

/* Raw deflate. Each returns the bytes produced, or 0 if they do not fit or `in` is invalid. */
struct fs_codec {
	size_t (*deflate)(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room);
	size_t (*inflate)(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room);
	void *context;
};

enum fs_finding_kind {
	FS_FOUND_FLIPPED_BIT, /* `page` was corrected from its CRC; nothing is lost */
	FS_FOUND_SPARE_PAGE,  /* `page` is unreadable, but held nothing that is still needed */
	FS_FOUND_LOST_PAGE,   /* `page` is unreadable, and may have held any change */
	FS_FOUND_BAD_RECORD,  /* `page` is readable, but a record in it makes no sense */
	FS_FOUND_LOST_DATA,   /* `length` bytes at `offset` of `ino` read as -EIO */
	FS_FOUND_LOST_XATTRS, /* the extended attributes of `ino` are gone */
	FS_FOUND_LOST_INODE,  /* the name and attributes of `ino` are gone; see lost+found */
	FS_FOUND_MISPLACED,   /* `ino` had no valid place in the tree; see lost+found */
	FS_FOUND_WRONG_INDEX, /* the stored index differs from the log; a repair drops it */
};

#define FS_NO_PAGE UINT32_MAX

struct fs_finding {
	enum fs_finding_kind kind;
	uint32_t page; /* on the chip, or FS_NO_PAGE */
	uint32_t ino;  /* or 0 */
	uint32_t offset;
	uint32_t length;
};

/* Copied by the calls that take it; what it points to must outlive the volume. */
struct fs_config {
	struct flash *flash;
	struct memory memory;
	struct fs_codec codec; /* either function may be NULL */
	/* Optional. Without it every time is 0. */
	struct fs_time (*now)(void *context);
	/* Optional, and only on a host. Told of damage; with an `ino`, it may call fs_path(). */
	void (*found)(void *context, struct fs *fs, const struct fs_finding *finding);
	void *context;
	uint32_t cache_pages;	 /* read cache: at least 2 are used, and at most the volume's */
	uint32_t borrowed_pages; /* it grows to this many, while nothing else needs the memory */
	uint32_t run_pages;	 /* programmed in one stream: at least 1, at most a segment */
	bool for_board;		 /* names and attributes stay on the flash, and steps are short */
	bool read_only;		 /* never erase or program */
	bool salvage;		 /* mount, read-only, even if a lost page may have held anything */
	/* For showing what the protections are worth. Never offered to users. */
	bool without_rewrite;
	bool without_levelling;
};

/* Making and mounting */

struct fs_format {
	const char *label;  /* or NULL */
	uint32_t volume_id; /* anything; changed if the old volume has the same */
	uint32_t first_sector;
	uint32_t sector_count;	/* 0 for all that follow */
	uint32_t rewrite_limit; /* 0 for the chip's; else from WEAR_MIN_REWRITE_LIMIT up to it */
	uint32_t uid, gid;	/* of the root directory */
	bool compress;
	bool blank; /* the array is a new image, known to be erased */
	bool lazy;  /* old contents are left for the log to erase as it reaches them */
};

/*
 * Replaces whatever the sectors hold, keeping an old volume's erase counts. A cut
 * leaves the old volume or the new one, unless the old one had another range.
 *   -EINVAL  bad range or limit, or a partial range on a chip that is one sector
 *   -ENOSPC  fewer than WEAR_MIN_SEGMENTS segments
 *   -EEXIST  another volume lies outside the range, or partly so
 */
int fs_format(const struct fs_config *config, const struct fs_format *format);

/*
 * Only reads: recovery from a cut belongs to the first change, fs_sync() or fs_idle().
 *   -EMEDIUMTYPE      no dffs volume
 *   -EPROTONOSUPPORT  a newer format or an unknown feature
 *   -ENXIO            the volume was made for another geometry
 *   -EUCLEAN          damage that may hide a newer version of something
 *   -EROFS            an unknown feature that allows only reading
 * Damage that is pinned to files mounts, read-only. Where there is a stored index, only
 * that and the log after it are read, and other damage shows when it is met.
 */
int fs_mount(const struct fs_config *config, struct fs **mounted);

/* Frees `fs`, even when it fails. If it has changed anything, syncs and records a clean stop. */
int fs_unmount(struct fs *fs);

/* Frees `fs` without touching the flash, as a cut would. */
void fs_abandon(struct fs *fs);

int fs_sync(struct fs *fs);

/* Whether any call has met damage. A mount reads too little to meet it all. */
bool fs_is_damaged(const struct fs *fs);

/* If one has, drops the stored index, so that the next mount reads everything and finds it too. */
int fs_record_damage(struct fs *fs);

/* Whether fs_sync() has anything to write. */
bool fs_is_dirty(const struct fs *fs);

/* One step of erasing, rewriting or levelling ahead. Returns 1 if there may be more, else 0. */
int fs_idle(struct fs *fs);

/*
 * Reads every page and extent and checks every invariant, writing nothing. With
 * `repair` it then saves what can be saved; a cut there calls for another run.
 * Findings go to config->found. Returns their number, or an error as fs_mount().
 */
int fs_check(const struct fs_config *config, bool repair);

/* The volume */

struct fs_info {
	struct wear_identity identity;
	char label[FS_LABEL_MAX + 1];
	uint32_t capacity; /* bytes for data and metadata together */
	uint32_t used;
	uint32_t inodes; /* each further hard link counts as one */
	uint32_t free_inodes;
	bool compress;
	bool read_only;
	bool damaged;
	bool was_clean; /* the last stop was an unmount */
	/* Bytes put in the log since the mount. */
	uint64_t data_bytes;
	uint64_t metadata_bytes;
	uint64_t moved_bytes; /* by cleaning and levelling */
};

void fs_get_info(struct fs *fs, struct fs_info *info);

/* A board's mount may leave the space in use to be counted when it is first needed. This does. */
int fs_count(struct fs *fs);

/* What a board needs of that and of the wear. It reads nothing, so `free` needs fs_count(). */
struct fs_health {
	struct wear_health wear;
	uint32_t capacity, free;
	bool damaged;
	bool worn_out; /* too many segments are retired for it to take changes */
	int failure;   /* the error that has ended all writing, or 0 */
};

void fs_get_health(struct fs *fs, struct fs_health *health);
void fs_get_wear(struct fs *fs, struct wear_report *report);

/* Inodes. Numbers last across mounts, and are reused once deleted and no longer held. */

struct fs_stat {
	uint32_t ino;
	uint32_t mode;
	uint32_t links;
	uint32_t uid, gid;
	uint32_t device;
	uint32_t size;
	uint32_t stored; /* bytes of flash that its data takes */
	struct fs_time atime, mtime, ctime;
	bool has_xattrs;
};

int fs_stat(struct fs *fs, uint32_t ino, struct fs_stat *stat);

/* Gives only the seconds of mtime, which is all that a board needs of fs_stat(). */
int fs_get_modified(struct fs *fs, uint32_t ino, int64_t *seconds);

/* Returns the type, and gives the size. Unlike fs_stat(), it never reads the flash. */
int fs_glance(struct fs *fs, uint32_t ino, uint32_t *size);

enum {
	FS_SET_MODE = 1,
	FS_SET_UID = 2,
	FS_SET_GID = 4,
	FS_SET_SIZE = 8, /* also sets mtime to now, unless FS_SET_MTIME */
	FS_SET_ATIME = 16,
	FS_SET_MTIME = 32,
};

/* Sets the chosen fields, all or none, and ctime. Shrinking works on a full volume. */
int fs_set(struct fs *fs, uint32_t ino, const struct fs_stat *values, unsigned fields);

/* Sets mtime alone. It is apart from fs_set(), which firmware then links only for the size. */
int fs_set_modified(struct fs *fs, uint32_t ino, int64_t seconds);

/* An inode that is held stays usable after its last name is gone, until it is dropped. */
void fs_hold(struct fs *fs, uint32_t ino);
void fs_drop(struct fs *fs, uint32_t ino, uint32_t count);

/* Writes one path of `ino`, from "/". Returns its length, -ENAMETOOLONG or -ENOENT. */
int fs_path(struct fs *fs, uint32_t ino, char *path, size_t size);

/* Directories. A name is any bytes but '/' and NUL, and is not "." or "..". */

/* Also knows "." and "..". */
int fs_lookup(struct fs *fs, uint32_t directory, const char *name, uint32_t *ino);

struct fs_xattr {
	const char *name; /* of 1 to FS_NAME_MAX bytes */
	const void *value;
	size_t size;
};

struct fs_new {
	uint32_t mode;
	uint32_t uid, gid;
	uint32_t device;
	const char *target;  /* of a symbolic link; read it back with fs_read() */
	bool inherits_owner; /* from the directory, in place of `uid` and `gid` */
};

/*
 * A set-group-ID directory hands down its group, and its bit to directories. The inode
 * is born with `count` extended attributes, whose names differ; a symbolic link with none.
 */
int fs_create_with(struct fs *fs, uint32_t directory, const char *name, const struct fs_new *what,
		   const struct fs_xattr *xattrs, uint32_t count, uint32_t *ino);

static inline int fs_create(struct fs *fs, uint32_t directory, const char *name,
			    const struct fs_new *what, uint32_t *ino)
{
	return fs_create_with(fs, directory, name, what, NULL, 0, ino);
}

int fs_link(struct fs *fs, uint32_t ino, uint32_t directory, const char *name);
int fs_unlink(struct fs *fs, uint32_t directory, const char *name);
int fs_rmdir(struct fs *fs, uint32_t directory, const char *name);

enum { FS_RENAME_NOREPLACE = 1, FS_RENAME_EXCHANGE = 2 };

int fs_rename(struct fs *fs, uint32_t directory, const char *name, uint32_t new_directory,
	      const char *new_name, unsigned flags);

struct fs_entry {
	uint32_t ino;
	uint32_t mode;
	uint32_t next;	  /* the position after this entry: above 1, and valid for ever */
	int64_t modified; /* as fs_get_modified() */
	char name[FS_NAME_MAX + 1];
};

/* The first entry from `position` (0 to start), but for "." and "..": 1, or 0 at the end. */
int fs_list(struct fs *fs, uint32_t directory, uint32_t position, struct fs_entry *entry);

/* File data */

/* Returns the bytes read; -ENOTSUP for a compressed extent when there is no codec. */
int fs_read(struct fs *fs, uint32_t ino, uint64_t offset, void *data, size_t size);

/* Returns the bytes accepted, which have room. Short only if the rest would fail. */
int fs_write(struct fs *fs, uint32_t ino, uint64_t offset, const void *data, size_t size);

/* Makes a range read as zeros and frees its space. With `grow`, the size comes to cover it. */
int fs_zero(struct fs *fs, uint32_t ino, uint64_t offset, uint64_t length, bool grow);

static inline int fs_punch(struct fs *fs, uint32_t ino, uint64_t offset, uint64_t length)
{
	return fs_zero(fs, ino, offset, length, false);
}

/* The first hole, or the first data, at or after `offset`; -ENXIO if there is none. */
int64_t fs_seek(struct fs *fs, uint32_t ino, uint64_t offset, bool hole);

/* Extended attributes. Getting and listing return the size, and with `size` 0 only that. */

enum { FS_XATTR_CREATE = 1, FS_XATTR_REPLACE = 2, FS_XATTR_REMOVE = 4 };

int fs_get_xattr(struct fs *fs, uint32_t ino, const char *name, void *value, size_t size);
int fs_list_xattrs(struct fs *fs, uint32_t ino, char *names, size_t size);

/* Sets or removes one. Unless `mode` is 0, the same change sets the permissions from it. */
int fs_change_xattr(struct fs *fs, uint32_t ino, const struct fs_xattr *xattr, unsigned flags,
		    uint32_t mode);

static inline int fs_set_xattr(struct fs *fs, uint32_t ino, const char *name, const void *value,
			       size_t size, unsigned flags)
{
	return fs_change_xattr(fs, ino, &(struct fs_xattr){name, value, size}, flags, 0);
}

static inline int fs_remove_xattr(struct fs *fs, uint32_t ino, const char *name)
{
	return fs_set_xattr(fs, ino, name, NULL, 0, FS_XATTR_REMOVE | FS_XATTR_REPLACE);
}

#endif
