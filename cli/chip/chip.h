/* The subcommands of `dffs chip`. Each takes its own name as argv[0]. */
#ifndef DFFS_CLI_CHIP_CHIP_H
#define DFFS_CLI_CHIP_CHIP_H

#include "cli/device/device.h"

int chip_list(int argc, char **argv);
int chip_test(int argc, char **argv);
int chip_probe(int argc, char **argv);
int chip_dump(int argc, char **argv);
int chip_restore(int argc, char **argv);
int chip_verify(int argc, char **argv);
int chip_erase(int argc, char **argv);
int chip_protect(int argc, char **argv);
int chip_unprotect(int argc, char **argv);
int chip_lockdown(int argc, char **argv);
int chip_otp(int argc, char **argv);
int chip_page_size(int argc, char **argv);
int chip_sleep(int argc, char **argv);

#endif
