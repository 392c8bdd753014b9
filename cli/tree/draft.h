/*
 * Putting a file in a volume whole or not at all. It is made under a name of its own,
 * and then takes the place of any other in one step.
 */
#ifndef DFFS_CLI_TREE_DRAFT_H
#define DFFS_CLI_TREE_DRAFT_H

#include "cli/tree/spool.h"
#include "fs/fs.h"

#define DRAFT_NAME ".dffs-put.part"

/* Removes a draft that a cut has left. Returns 0 or a negative errno. */
int draft_begin(struct fs *fs, uint32_t directory);

/* Gives the draft its name; or after an `error`, which it returns, removes it. */
int draft_end(struct fs *fs, uint32_t directory, const char *name, int error);

/*
 * Makes a regular file of all that the stream gives. It keeps the owner, mode and
 * attributes of one that it replaces. Returns as the calls in intake.h do.
 */
int draft_from_stream(struct fs *fs, uint32_t directory, const char *name, struct spool *spool);

/* Makes a file or directory as the caller's own open(2) or mkdir(2) would. */
int draft_create(struct fs *fs, uint32_t directory, const char *name, uint32_t mode, uint32_t *ino);

#endif
