/* Copying a volume's tree into a directory of the host. */
#ifndef DFFS_CLI_TREE_UNPACK_H
#define DFFS_CLI_TREE_UNPACK_H

#include "cli/access.h"

/*
 * Fills the empty directory `target_fd`, and with `with_root` gives it the attributes
 * of the volume's root. It changes the working directory and the umask. It explains
 * each file that fails and goes on, and returns EXIT_OK only if none did.
 */
int unpack_volume(struct volume *volume, int target_fd, bool with_root);

#endif
