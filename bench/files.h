/*
 * The calls that workloads are written in. Each goes to the target and to a copy
 * in memory, so that any workload can be checked. Failures exit, except that the
 * calls named "try" report a full volume.
 */
#ifndef DFFS_BENCH_FILES_H
#define DFFS_BENCH_FILES_H

#include "bench/target.h"

#define FILES_PATH_SIZE 64

struct file;

/* Starts again, with a new volume that is mounted. */
void files_begin(const struct target *target, const struct chip *chip);
/* Closes every file first. */
void files_remount(void);
/* Remounts, compares every file with its copy, and unmounts. */
void files_end(void);
/* The comparison alone, on the volume as it is mounted. */
void files_compare(void);

/* The same sequence after each files_begin(). */
uint32_t files_random(uint32_t bound);

bool files_try_mkdir(const char *path);
void files_mkdir(const char *path);
struct file *files_try_create(const char *path);
struct file *files_create(const char *path);
/* NULL `data` is incompressible. Returns the bytes accepted. */
size_t files_try_write(struct file *file, uint32_t offset, const void *data, size_t size);
void files_write(struct file *file, uint32_t offset, const void *data, size_t size);
uint32_t files_size(const struct file *file);
void files_sync(struct file *file);
/* A closed file can still be reopened, renamed or unlinked. */
void files_close(struct file *file);
void files_reopen(struct file *file);
void files_rename(struct file *file, const char *path);
void files_unlink(struct file *file);
void files_sync_root(void);

/* The chip's virtual clock. */
uint64_t files_clock_ns(void);

#endif
