/*
 * What a workload runs on: one volume at a time, reached by paths from its root.
 * File calls return a negative errno on failure. The others exit.
 */
#ifndef DFFS_BENCH_TARGET_H
#define DFFS_BENCH_TARGET_H

#include "flashio/model/model.h"
#include "fs/fs.h"

#define BENCH_HZ 30000000U
#define BENCH_ROUND_TRIP_NS 250000U

/* The chip's own account. Except on an image, it runs on from one mount to the next. */
struct meter {
	uint64_t now_ns;
	uint32_t breaches;
	struct model_counters counters;
};

struct target {
	const char *description;

	/* Makes a new volume on a new chip, not yet mounted. */
	void (*format)(const struct chip *chip);
	void (*mount)(void);
	void (*unmount)(void);
	void (*read_meter)(struct meter *meter);
	void (*get_info)(struct fs_info *info);
	/* Used by the daemon since the mount, or 0 if there is none. Does not wake it. */
	double (*daemon_seconds)(void);

	/* Each returns a handle. A file that is created must not exist. */
	int (*create)(const char *path);
	int (*open)(const char *path, bool writing);
	int (*read)(int handle, uint32_t offset, void *data, size_t size);
	int (*write)(int handle, uint32_t offset, const void *data, size_t size);
	int (*sync)(int handle);
	int (*close)(int handle);

	int (*mkdir)(const char *path);
	int (*rename)(const char *from, const char *to);
	int (*unlink)(const char *path);
	/* Returns the number of entries, without "." and "..". The root is ".". */
	int (*list)(const char *path);
	int (*sync_root)(void);
};

/* Calls the filesystem in this process. */
extern const struct target direct_target;
struct model *direct_model(void);
size_t direct_memory(void); /* bytes that the filesystem holds */

/* System calls on a FUSE mount: of the ftdi transport on the libusb stand-in, or of an image. */
extern const struct target ftdi_target;
extern const struct target image_target;
int mounted_daemon(void); /* its process ID */
/* From the next mount of the adapter on, the chip runs in real time, or no longer does. */
void mounted_pace(bool real_time);
#define MOUNTED_DIRECTORY "mnt" /* in the working directory */

#endif
