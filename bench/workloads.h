/* The pieces that the benchmark's rows are made of. All run between files_begin() and _end(). */
#ifndef DFFS_BENCH_WORKLOADS_H
#define DFFS_BENCH_WORKLOADS_H

#include "bench/files.h"

#define WORKLOAD_WRITE_SIZE 4096U
#define WORKLOAD_TINY_SIZE 100U

/* Pages times page size, as the chip is shipped. */
uint32_t workload_raw(const struct chip *chip);

/* Writes a new file in 4096-byte pieces and syncs it. It is left open. */
struct file *workload_stream(const char *path, uint32_t size);

/* Appends 48 bytes to `log` and syncs. At 32 KiB it becomes `log.1`. `*log` starts as NULL. */
void workload_append(struct file **log);

/* Copies the 14 licence texts to paths that start with `prefix`. Adds the bytes that fit. */
bool workload_try_text(const char *prefix, uint32_t *bytes);

/* Each fills the volume, and returns how many bytes or files it took. */
uint32_t workload_fill_with_one_file(void);
uint32_t workload_fill_with_tiny_files(void);
uint32_t workload_fill_with_text(void);

#endif
