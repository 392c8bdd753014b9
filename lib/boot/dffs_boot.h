/*
 * A reader of dffs volumes for boot loaders. Compile dffs_boot.c with it, and nothing else.
 *
 *	static struct dffs_boot boot;
 *	uint32_t size;
 *
 *	if (!dffs_boot_mount(&boot, &config) && !dffs_boot_open(&boot, "/app.bin", &size) &&
 *	    size <= sizeof(ram) && dffs_boot_read(&boot, 0, ram, size) == (int32_t)size)
 *		run(ram);
 *
 * It never erases or programs, and allocates nothing. After a power cut it shows the last commit.
 * It gives the right bytes or an error. Mount again after anything else has written to the chip.
 */
#ifndef DFFS_BOOT_H
#define DFFS_BOOT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Each has the value of the DFFS_ERR_ code of that name in dffs.h. */
enum {
	DFFS_BOOT_ERR_IO = -1,	      /* the transfer or the chip failed, or this data is lost */
	DFFS_BOOT_ERR_NO_CHIP = -2,   /* nothing answers, or not a chip that dffs knows */
	DFFS_BOOT_ERR_NO_VOLUME = -4, /* the chip is blank, or holds something else */
	DFFS_BOOT_ERR_FORMAT = -5,    /* the volume is for a newer dffs */
	DFFS_BOOT_ERR_DAMAGED = -6,   /* a page is lost that may have held any change */
	DFFS_BOOT_ERR_NO_CODEC = -10, /* this data is compressed, and there is no `inflate` */
	DFFS_BOOT_ERR_NOT_FOUND = -11,
	DFFS_BOOT_ERR_NOT_DIRECTORY = -13,
	DFFS_BOOT_ERR_NOT_FILE = -14,
	DFFS_BOOT_ERR_BAD_FILE = -19, /* no file is open */
	DFFS_BOOT_ERR_INVALID = -20   /* the config is incomplete, or no volume is mounted */
};

#define DFFS_BOOT_INFLATE_MEMORY 8192

/* The callbacks are those of struct dffs_config, so one port serves both. */
struct dffs_boot_config {
	/*
	 * Selects the chip, sends `command`, sends `out`, receives `in`, and deselects it.
	 * `out_size` is always 0 here. SPI mode 0 or 3. Returns 0, or anything else on failure.
	 */
	int (*transfer)(void *context, const uint8_t *command, size_t command_size,
			const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size);
	/* Waits at least this long, up to 20 ms. Only dffs_boot_mount() calls it. */
	void (*delay)(void *context, uint32_t microseconds);
	/*
	 * Optional. Raw deflate (RFC 1951), of at most 4 KiB. Returns the bytes produced, or 0 if
	 * they do not fit or `in` is invalid.
	 */
	size_t (*inflate)(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room);
	/* Optional. A CRC unit, which works as zlib's crc32() does. */
	uint32_t (*crc)(void *context, uint32_t crc, const void *data, size_t size);
	void *context;
	/* With `inflate`: DFFS_BOOT_INFLATE_MEMORY bytes, left alone while a file is being read. */
	void *inflate_memory;
	/* The most bytes that a transfer receives: 0 for a whole page, or 64 and up. */
	size_t max_transfer;
};

/* All that follows is private, down to the calls. It is here so that callers can allocate it. */

#define DFFS_BOOT_CLAIMS 8
#define DFFS_BOOT_WORDS 800

/* A place in the stream. */
struct dffs_boot_cursor {
	uint16_t position; /* of the page, counted along the log */
	uint16_t at;	   /* in the page */
	uint16_t limit;	   /* where the frame's bytes end in this page */
	uint16_t left;	   /* of the frame */
	bool has_run_on;   /* the frame began in an earlier page */
	bool is_dropped;   /* the frame has turned out to be incomplete */
	bool has_lost_page;
	bool must_run_on; /* the log has never ended with this page */
};

/* A node that has one of the names in the path. */
struct dffs_boot_claim {
	uint32_t id, parent;
	uint32_t size;	/* for a link, the id of its inode */
	uint16_t names; /* a bit for each name of the path that it has */
	uint16_t type;
};

struct dffs_boot_search {
	const char *path; /* what is left of it; NULL to look for the inode `file` */
	bool is_narrow;	  /* only for the first name, in the directory `file` */
	bool has_overflowed;
	struct dffs_boot_claim claims[DFFS_BOOT_CLAIMS], before_frame[DFFS_BOOT_CLAIMS];
	uint8_t name[255];
};

/* A range of the open file, up to the start of the next. */
struct dffs_boot_run {
	uint32_t start;
	uint32_t place; /* of its first frame in the log */
};

/* A range of a file, as one record states it. */
struct dffs_boot_piece {
	uint32_t tag, start, end, skip;
};

struct dffs_boot {
	struct dffs_boot_cursor cursor;
	uint8_t series, state;
	bool is_frame_complete; /* it has been followed to its end */
	int error;		/* the first of this call */
	struct dffs_boot_config config;
	uint32_t page_size, address_bits, segment_pages, segments;

	/* These three are at the end of `memory`. What they leave is for `runs`. */
	uint32_t *sequences; /* by segment */
	uint8_t *order;	     /* the segments in use, oldest first */
	uint8_t *buffer;     /* for a page */
	uint32_t loaded;     /* the page that it holds */

	uint32_t id_key, key_shown;
	uint32_t end_page, end_position, frame_place;
	uint16_t suspect[3];

	uint32_t file, size;
	uint32_t run_count, map_start;
	uint32_t run_place, run_end;  /* of the run that is being mapped or read */
	struct dffs_boot_piece piece; /* what is left of the one that is being read */

	uint32_t chunk[8]; /* for short answers. All else is received in `buffer` */
	union {
		struct dffs_boot_search search;
		struct dffs_boot_run runs[DFFS_BOOT_WORDS / 2];
		uint32_t words[DFFS_BOOT_WORDS];
	} memory;
};

/* Wakes the chip, waits until it is idle and finds the volume. `config` is copied. Returns 0. */
int dffs_boot_mount(struct dffs_boot *boot, const struct dffs_boot_config *config);

/*
 * Finds a regular file, which replaces any that was open, and gives its size. Returns 0.
 * The path starts at the root, with or without a '/'. Symbolic links, "." and ".." are not
 * followed.
 */
int dffs_boot_open(struct dffs_boot *boot, const char *path, uint32_t *size);

/*
 * Returns the bytes read: fewer than `size` only at the end of the file, or past 2 GiB at once.
 * After an error `data` holds anything, and the call may be tried again.
 *
 * Opening goes through the whole log, and so does the first read, which notes where the file is.
 * Reading on from where the last read ended is then as quick in small parts as in large ones.
 */
int32_t dffs_boot_read(struct dffs_boot *boot, uint32_t offset, void *data, size_t size);

#ifdef __cplusplus
}
#endif

#endif
