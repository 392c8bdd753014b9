/*
 * libdffs: a filesystem for DataFlash, for the firmware of the board it is on.
 *
 * A call returns 0 or a count, or else a negative DFFS_ERR_ code and has changed
 * no file. After a power cut the volume shows some prefix of the changes, no
 * shorter than the last dffs_sync() or dffs_close() of a changed file.
 *
 * A sync covers the whole volume: every earlier change, to any file or name. A change
 * to a name, such as dffs_rename(), dffs_mkdir() or dffs_remove(), is not durable
 * until a sync has followed it. Closing a file that was not changed does not sync.
 *
 * Paths start at the root, with or without a leading '/'. Links are not followed
 * and permissions are not checked. One call at a time may run on a volume.
 *
 * Passing faults of the wires or the supply are ridden out, and between calls the chip
 * may be put to sleep or switched off. If a transfer fails or a fault lasts, the call gives
 * DFFS_ERR_IO. A failed read can simply be tried again. After a failed write, every change
 * fails too, as dffs_get_health() tells: unmount, and mount again. That is then like a cut.
 *
 * No value, layout or meaning here will change. Later versions may add calls,
 * flags and codes, and put `reserved` members to use: leave those zero.
 */
#ifndef DFFS_H
#define DFFS_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#if INT_MAX < 2147483647
#error "dffs needs an int of at least 32 bits"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Lets a C99 compiler take an unnamed union. */
#ifdef __GNUC__
#define DFFS_EXTENSION __extension__
#else
#define DFFS_EXTENSION
#endif

#define DFFS_NAME_MAX 255	  /* bytes in a name or a label */
#define DFFS_OPEN_MAX 16	  /* files open at once */
#define DFFS_SIZE_MAX 0xffff0000U /* bytes in a file, discarded ones too: 4 GiB less 64 KiB */
#define DFFS_DMA_ALIGNMENT 4	  /* of each buffer that `transfer` is given */

/* The same on every platform, which errno values are not. */
enum {
	DFFS_ERR_IO = -1,	 /* the transfer or the chip failed, or this data is lost */
	DFFS_ERR_NO_CHIP = -2,	 /* nothing answers, or not a chip that dffs knows */
	DFFS_ERR_PROTECTED = -3, /* a sector is protected or locked */
	DFFS_ERR_NO_VOLUME = -4, /* the chip is blank, or holds something else */
	DFFS_ERR_FORMAT = -5,	 /* the volume is for a newer dffs, or another page size */
	DFFS_ERR_DAMAGED = -6,	 /* call dffs_repair(), or mount with DFFS_REPAIR */
	DFFS_ERR_READ_ONLY = -7, /* as asked, or because the volume is damaged or worn out */
	DFFS_ERR_NO_SPACE = -8,
	DFFS_ERR_NO_MEMORY = -9,
	DFFS_ERR_NO_CODEC = -10, /* this data is compressed, and there is no `inflate` */
	DFFS_ERR_NOT_FOUND = -11,
	DFFS_ERR_EXISTS = -12,
	DFFS_ERR_NOT_DIRECTORY = -13,
	DFFS_ERR_NOT_FILE = -14,
	DFFS_ERR_NOT_EMPTY = -15,
	DFFS_ERR_NAME_TOO_LONG = -16,
	DFFS_ERR_TOO_BIG = -17,	 /* a file ends at DFFS_SIZE_MAX */
	DFFS_ERR_TOO_MANY = -18, /* DFFS_OPEN_MAX files are open */
	DFFS_ERR_BAD_FILE = -19, /* not open, or not open for this */
	DFFS_ERR_INVALID = -20
};

/* A few words of English for a DFFS_ERR_ code. Never NULL. */
const char *dffs_error_text(int error);

/* Flags of struct dffs_config */
enum {
	DFFS_READ_ONLY = 1, /* never erase or program */
	DFFS_SALVAGE = 2,   /* mount a damaged volume read-only, though files may be out of date */
	/*
	 * For a board with nobody to ask: whenever the mount or a later call meets damage, run
	 * dffs_repair() and carry on. A file that was open and is gone then gives
	 * DFFS_ERR_BAD_FILE.
	 */
	DFFS_REPAIR = 4
};

struct dffs_config {
	/*
	 * Selects the chip, sends `command`, sends `out`, receives `in`, and deselects
	 * it. Any size may be 0. SPI mode 0 or 3. Returns 0, or anything else on failure.
	 *
	 * Each buffer whose size is not 0 lies inside `memory`, and begins at a multiple of
	 * DFFS_DMA_ALIGNMENT. So if DMA can reach `memory`, it can use the buffers directly.
	 * Their sizes are not aligned, and they share cache lines with other data.
	 */
	int (*transfer)(void *context, const uint8_t *command, size_t command_size,
			const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size);
	/* Waits at least this long, from 0 to 20 ms. Also called after each 4 KiB on the bus. */
	void (*delay)(void *context, uint32_t microseconds);
	/* Optional. Seconds since 1970. */
	int64_t (*now)(void *context);
	/*
	 * Optional; `inflate` may come alone. Raw deflate (RFC 1951), of at most 4 KiB.
	 * Each returns the bytes produced, or 0 if they do not fit or `in` is invalid.
	 */
	size_t (*deflate)(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room);
	size_t (*inflate)(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room);
	void *context;
	/* All the memory that dffs uses, at any alignment. A mount keeps it until unmounted. */
	void *memory;
	size_t memory_size;
	uint32_t flags;
	DFFS_EXTENSION union {
		uintptr_t reserved[4]; /* the first three are in use, as: */
		DFFS_EXTENSION struct {
			/* The most bytes that a transfer sends, or receives: 0, or 64 and up. */
			uintptr_t max_transfer;
			/*
			 * Optional. A CRC unit, which works as zlib's crc32() does: `crc` is 0, or
			 * the result for the bytes so far. `data` has any size and alignment. One
			 * that computes anything else gives DFFS_ERR_INVALID.
			 */
			uint32_t (*crc)(void *context, uint32_t crc, const void *data, size_t size);
			/*
			 * Optional. For how many microseconds the chip has had power; less is safe.
			 * Without it, mounting assumes that the chip has only just been switched
			 * on.
			 */
			uint32_t (*powered_us)(void *context);
		};
	};
};

/*
 * The `memory_size` for a chip, such as DFFS_AT45DB041D, that holds this many files and
 * directories, whatever their sizes and however they were written. More is faster: the read
 * cache borrows what the files do not need.
 * Add DFFS_MEMORY_INFLATE if there is an `inflate`, and DFFS_MEMORY_DEFLATE too for `deflate`.
 */
#define DFFS_MEMORY_SIZE(chip, files)                                                              \
	((size_t)(chip)*1024 + (sizeof(void *) > 4 ? 4096 : 0) +                                   \
	 ((size_t)(files) > 20 ? (size_t)(files)-20 : 0) * (sizeof(void *) > 4 ? 67 : 50))
#define DFFS_MEMORY_INFLATE 8192
#define DFFS_MEMORY_DEFLATE 6144

/* Each is the KiB that 20 files need with 32-bit pointers. A name stands for the E part too. */
enum {
	DFFS_AT25DF021A = 15,
	DFFS_AT45DB011D = 15,
	DFFS_AT45DB021D = 15,
	DFFS_AT45DB041D = 16,
	DFFS_AT45DB081D = 19,
	DFFS_AT45DB161D = 20,
	DFFS_AT45DB321D = 27,
	DFFS_AT45DB641E = 28,
	DFFS_AT45DB642D = 30
};

/* Volumes */

struct dffs;

struct dffs_layout {
	const char *label;     /* or NULL */
	uint32_t first_sector; /* nothing outside these sectors is ever written */
	uint32_t sector_count; /* 0 for all that follow */
	uint32_t reserved[4];
};

struct dffs_usage {
	uint32_t capacity; /* bytes of flash, for data and metadata together */
	uint32_t free;
	uint32_t memory_used; /* bytes of the config's block, less what the cache has borrowed */
	uint32_t memory_peak; /* the most that that has been since the mount began */
	uint32_t reserved[4];
};

/*
 * Replaces whatever the chip holds with an empty volume; a NULL `layout` takes the
 * whole chip. Old contents are erased only as the space is used, so until then they can be read
 * from the chip, as deleted files can. Hosts will compress what they write to it only if there is
 * an `inflate`.
 */
int dffs_format(const struct dffs_config *config, const struct dffs_layout *layout);

/*
 * dffs_format() for a factory reset: it then erases all that the sectors held, and reads them back.
 * That can take minutes on a large chip, and needs the memory of a mount. DFFS_ERR_IO may mean that
 * a worn page would not erase. After a cut, call it again.
 */
int dffs_format_and_erase(const struct dffs_config *config, const struct dffs_layout *layout);

/*
 * Checks an unmounted volume and saves all that can be saved; with DFFS_READ_ONLY it
 * only checks. Returns the number of faults found. After a cut, call it again.
 */
int dffs_repair(const struct dffs_config *config);

/* Only reads, unless it has to repair. `config` is copied. */
int dffs_mount(const struct dffs_config *config, struct dffs **volume);

/* Syncs what was changed and closes every file. The volume is gone afterwards, even on failure. */
int dffs_unmount(struct dffs *volume);

/* Makes every change so far durable, to all files and names. */
int dffs_sync(struct dffs *volume);

/*
 * Syncs, or else does one step of the work that would delay a later write. Returns 1
 * if there may be more to do, else 0. A volume is safe even if this is never called.
 */
int dffs_idle(struct dffs *volume);

/* Set it to zero before each purge. */
struct dffs_purging {
	uint32_t unerased_pages; /* worn pages that have not come out blank */
	uint32_t reserved[2];
	uint32_t state[24]; /* private */
};

/*
 * Deleting does not erase: old bytes stay on the chip until their space is used again. This takes
 * one short step of erasing all that was deleted or overwritten before the first step. It returns 1
 * if there is more to do, and 0 once all that is gone. Other calls may come between two steps, but
 * not another purge. After a cut or an unmount, begin again.
 *
 * These come at the end, once all else has been erased:
 *   DFFS_ERR_IO        with `unerased_pages`: those pages may still hold old bytes
 *   DFFS_ERR_NO_CODEC  there is compressed data, which may hide some, and no `inflate`
 *   DFFS_ERR_EXISTS    a removed file was still open
 * DFFS_ERR_NO_SPACE means that something must be removed before a purge can succeed.
 */
int dffs_purge(struct dffs *volume, struct dffs_purging *purging);

/*
 * Puts the chip into the deepest power-down that it has. The next call that needs the chip wakes
 * it, and so may dffs_unmount(). This does not sync. The original AT45DB041 has no power-down,
 * so there it does nothing.
 */
int dffs_sleep(struct dffs *volume);

int dffs_space(struct dffs *volume, struct dffs_usage *usage);

enum {
	DFFS_DAMAGED = 1,  /* a page is lost; the volume is read-only until it is repaired */
	DFFS_WORN_OUT = 2, /* too few segments still take data; it is read-only for good */
	DFFS_FAILED = 4,   /* a write has failed: unmount, and mount again */
	DFFS_REPAIRED = 8  /* DFFS_REPAIR has repaired it during this mount */
};

struct dffs_health {
	uint32_t troubles; /* 0, or some of the four above */
	uint32_t highest_erases, mean_erases;
	uint32_t rated_erases;	/* that a page is made to last */
	uint32_t oldest_page;	/* operations in its sector since it was last renewed */
	uint32_t rewrite_limit; /* what that must not pass; 0 if the chip has no such rule */
	uint32_t segments, retired_segments;
	const char *chip;
	uint8_t chip_id[8]; /* its answer to 9Fh, padded with zeros */
	uint32_t reserved[4];
};

/* Does not touch the chip, so it tells only of damage that some call has met. */
int dffs_get_health(struct dffs *volume, struct dffs_health *health);

/* Files */

/*
 * Flags of dffs_open(): DFFS_READ, DFFS_WRITE or both, and any of the others. DFFS_TRUNCATE and
 * DFFS_APPEND need DFFS_WRITE. DFFS_CREATE does not: with DFFS_READ it makes an empty file.
 */
enum {
	DFFS_READ = 1,
	DFFS_WRITE = 2,
	DFFS_CREATE = 4,    /* if it is missing, with the owner of its directory */
	DFFS_EXCLUSIVE = 8, /* with DFFS_CREATE: fail if it is there */
	DFFS_TRUNCATE = 16,
	DFFS_APPEND = 32 /* every write goes to the end */
};

enum {
	DFFS_FROM_START = 0,
	DFFS_FROM_HERE = 1,
	DFFS_FROM_END = 2,
	DFFS_FROM_DATA = 3 /* from the first byte that dffs_discard() has left, or else the end */
};

/* Returns a file number, 0 or above. The file stays usable if it is renamed or removed. */
int dffs_open(struct dffs *volume, const char *path, uint32_t flags);

/* Syncs the volume if the file was created or changed. It is closed even on failure. */
int dffs_close(struct dffs *volume, int file);

/* Each returns the bytes done: fewer only at the end of the file, or if the rest would fail. */
int dffs_read(struct dffs *volume, int file, void *data, size_t size);
int dffs_write(struct dffs *volume, int file, const void *data, size_t size);

/* Returns the new position, which may lie past the end. */
int64_t dffs_seek(struct dffs *volume, int file, int64_t offset, int from);

/* Shrinks, or grows with zeros. The position stays. */
int dffs_truncate(struct dffs *volume, int file, uint32_t size);

/*
 * Gives back the space of a range, which then reads as zeros. The size and all offsets stay, so
 * a log can shed its oldest lines and go on growing at its end, but only up to DFFS_SIZE_MAX.
 * The write that reaches that size is cut short, and later ones give DFFS_ERR_TOO_BIG. So such a
 * log must move to a new file before then, as examples/ring does.
 */
int dffs_discard(struct dffs *volume, int file, uint32_t offset, uint32_t length);

/* Names */

enum { DFFS_FILE = 1, DFFS_DIRECTORY = 2, DFFS_OTHER = 3 /* a link or node made by a host */ };

struct dffs_info {
	int64_t modified; /* seconds since 1970 */
	uint32_t size;
	uint32_t type;
	uint32_t reserved[4];
};

struct dffs_entry {
	struct dffs_info info;
	char name[DFFS_NAME_MAX + 1];
};

int dffs_stat(struct dffs *volume, const char *path, struct dffs_info *info);

/* The same for an open file, even one that has been renamed or removed. */
int dffs_fstat(struct dffs *volume, int file, struct dffs_info *info);

/*
 * These set `modified`, by path or for a file that is open in any mode. A later write sets it to
 * `now` again. Like any change, it is durable after a sync.
 */
int dffs_set_modified(struct dffs *volume, const char *path, int64_t seconds);
int dffs_fset_modified(struct dffs *volume, int file, int64_t seconds);

/* Durable after a sync, as are dffs_rename() and dffs_remove(). */
int dffs_mkdir(struct dffs *volume, const char *path);

/*
 * Gives the next entry of a directory and returns 1, or 0 at its end. Start with
 * `*position` 0. Entries may come and go between calls. They come in the order of
 * their inode numbers, which are reused: neither by name nor by age.
 */
int dffs_list(struct dffs *volume, const char *path, uint32_t *position, struct dffs_entry *entry);

/* Replaces `to` if it exists, atomically. */
int dffs_rename(struct dffs *volume, const char *from, const char *to);

/* Removes anything but a directory that has entries. Works on a full volume. */
int dffs_remove(struct dffs *volume, const char *path);

#ifdef __cplusplus
}
#endif

#endif
