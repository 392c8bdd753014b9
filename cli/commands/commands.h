/* The subcommands. Each takes its own name as argv[0] and returns the exit status. */
#ifndef DFFS_CLI_COMMANDS_COMMANDS_H
#define DFFS_CLI_COMMANDS_COMMANDS_H

int command_mkfs(int argc, char **argv);
int command_mount(int argc, char **argv);
int command_mount_helper(int argc, char **argv); /* mount.dffs */
int command_unmount(int argc, char **argv);
int command_fsck(int argc, char **argv);
int command_extract(int argc, char **argv);
int command_ls(int argc, char **argv);
int command_cat(int argc, char **argv);
int command_put(int argc, char **argv);
int command_rm(int argc, char **argv);
int command_purge(int argc, char **argv);
int command_diff(int argc, char **argv);
int command_label(int argc, char **argv);
int command_info(int argc, char **argv);
int command_wear(int argc, char **argv);
int command_health(int argc, char **argv);
int command_history(int argc, char **argv);
int command_chip(int argc, char **argv);
int command_forecast(int argc, char **argv);
int command_demo(int argc, char **argv);

#endif
