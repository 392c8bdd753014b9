/* The dffs command: picks a subcommand from its own name or its first argument. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/suggest.h"

static const struct command {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *summary;
} commands[] = {
	{"mkfs", command_mkfs, "make a volume, empty or from a directory or another volume"},
	{"mount", command_mount, "mount a volume on a directory"},
	{"unmount", command_unmount, "unmount it, and wait until it is safe to unplug"},
	{"fsck", command_fsck, "check a volume, or repair it"},
	{"extract", command_extract, "copy the files out without mounting"},
	{"ls", command_ls, "list files without mounting"},
	{"cat", command_cat, "print files without mounting"},
	{"put", command_put, "copy files in without mounting"},
	{"rm", command_rm, "remove files without mounting"},
	{"purge", command_purge, "erase all that has been deleted or overwritten"},
	{"diff", command_diff, "compare the files of two volumes, or with a directory"},
	{"label", command_label, "show or change a volume's label"},
	{"info", command_info, "describe a volume"},
	{"wear", command_wear, "show page ages, erase counts and projected life"},
	{"health", command_health, "give one verdict on a volume, with its reasons"},
	{"history", command_history, "list the changes that the log still shows"},
	{"chip", command_chip, "probe, dump, restore, erase or protect the raw chip"},
	{"forecast", command_forecast, "say how long a chip will last under your workload"},
	{"demo", command_demo, "watch the wear layer at work, on modelled chips"},
	{0},
};

/* The names under which mkfs(8), fsck(8) and mount(8) run this program. */
static const struct command helpers[] = {
	{"mkfs.dffs", command_mkfs, NULL},
	{"fsck.dffs", command_fsck, NULL},
	{"mount.dffs", command_mount_helper, NULL},
	{"mount.fuse.dffs", command_mount_helper, NULL},
	{0},
};

/* What other tools call the same things. */
static const struct {
	const char *word, *meant;
} synonyms[] = {
	{"format", "mkfs"},
	{"create", "mkfs"},
	{"check", "fsck"},
	{"repair", "fsck"},
	{"list", "ls"},
	{"dir", "ls"},
	{"get", "cat"},
	{"cp", "put"},
	{"add", "put"},
	{"remove", "rm"},
	{"delete", "rm"},
	{"shred", "purge"},
	{"trim", "purge"},
	{"wipe", "purge"},
	{"status", "info"},
	{"probe", "chip probe"},
	{"dump", "chip dump"},
	{"restore", "chip restore"},
	{"verify", "chip verify"},
	{"erase", "chip erase"},
	{"version", "--version"},
	{"help", "help"},
	{"umount", "unmount"},
};

static const struct command *find(const struct command *table, const char *name)
{
	while (table->name && strcmp(table->name, name) != 0)
		table++;
	return table->name ? table : NULL;
}

static void print_help(FILE *stream)
{
	fputs("Usage: dffs COMMAND [ARGUMENTS]\n"
	      "\n"
	      "A log-structured filesystem for DataFlash chips and their images.\n"
	      "\n"
	      "Commands:\n",
	      stream);
	for (const struct command *command = commands; command->name; command++)
		fprintf(stream, "  %-9s %s\n", command->name, command->summary);
	fputs("\n"
	      "A DEVICE is the path of an image or a dump, or a chip on an adapter:\n"
	      "  ftdi[:type=232h,port=A,serial=S,speed=10M]\n"
	      "  ch341a[:usb=BUS:ADDRESS]\n"
	      "  ch347[:usb=BUS:ADDRESS,speed=15M]\n"
	      "  spidev:/dev/spidev0.0[,speed=10M]\n"
	      "  serprog:/dev/ttyACM0 or serprog:HOST:PORT\n"
	      "  /dev/mtd0, for reading a chip that the kernel drives\n"
	      "\n"
	      "Examples:\n"
	      "  dffs mkfs flash.img\n"
	      "  dffs mount flash.img mnt\n"
	      "  dffs unmount mnt\n"
	      "\n"
	      "'dffs COMMAND --help' describes a command, and 'dffs --version' gives the "
	      "version.\n",
	      stream);
}

static int run_command(int argc, char **argv)
{
	const struct command *command = find(commands, argv[0]);
	struct suggestion suggestion = {.typed = argv[0] + strspn(argv[0], "-")};

	if (command)
		return command->run(argc, argv);
	for (command = commands; command->name; command++)
		suggest(&suggestion, command->name, "", command->name);
	for (size_t i = 0; i < sizeof(synonyms) / sizeof(*synonyms); i++)
		suggest(&suggestion, synonyms[i].word, "", synonyms[i].meant);
	return message_usage("", "unknown %s '%s'%s", *argv[0] == '-' ? "option" : "command",
			     argv[0], suggestion.text);
}

static int run(int argc, char **argv)
{
	const struct command *helper = find(helpers, program_invocation_short_name);
	const char *word = argc > 1 ? argv[1] : "";

	if (!strcmp(word, "--version") || !strcmp(word, "-V")) {
		puts("dffs " DFFS_VERSION);
		return EXIT_OK;
	}
	if (helper)
		return helper->run(argc, argv);
	if (argc < 2) {
		print_help(stderr);
		return EXIT_USAGE;
	}
	if (!strcmp(word, "help") && argc > 2)
		return run_command(2, (char *[]){argv[2], "--help", NULL});
	if (!strcmp(word, "help") || !strcmp(word, "--help") || !strcmp(word, "-h")) {
		print_help(stdout);
		return EXIT_OK;
	}
	/* Where no mount.fuse.dffs is installed, mount.fuse3 runs "dffs DEVICE DIR -o OPTIONS". */
	if (argc == 5 && !find(commands, word) && !strcmp(argv[3], "-o"))
		return command_mount_helper(argc, argv);
	return run_command(argc - 1, argv + 1);
}

/* Otherwise an image could be opened as standard error, and be written to as such. */
static bool fill_standard_descriptors(void)
{
	int fd;

	while ((fd = open("/dev/null", O_RDWR)) >= 0 && fd <= STDERR_FILENO)
		continue;
	return fd < 0 ? fcntl(STDERR_FILENO, F_GETFD) >= 0 : !close(fd);
}

int main(int argc, char **argv)
{
	int status = fill_standard_descriptors() ? run(argc, argv) : EXIT_FAILED;

	if ((fflush(stdout) || ferror(stdout)) && status == EXIT_OK)
		return message_error("cannot write the output: %s", strerror(errno));
	return status;
}
