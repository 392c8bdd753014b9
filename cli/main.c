/* The dffs command: picks a subcommand from the first argument. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/message.h"

static const struct command {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *summary;
} commands[] = {
	{0},
};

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
	      "A DEVICE is the path of an image, or a chip on an adapter:\n"
	      "  ftdi[:type=232h,port=A,serial=S,speed=10M]\n"
	      "  spidev:/dev/spidev0.0[,speed=10M]\n"
	      "  serprog:/dev/ttyACM0 or serprog:HOST:PORT\n"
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

static int run(int argc, char **argv)
{
	if (argc < 1) {
		print_help(stderr);
		return EXIT_USAGE;
	}

	const char *word = argv[0];

	if (!strcmp(word, "help") && argc == 2)
		return run(2, (char *[]){argv[1], "--help", NULL});
	if (!strcmp(word, "help") || !strcmp(word, "--help") || !strcmp(word, "-h")) {
		print_help(stdout);
		return EXIT_OK;
	}
	if (!strcmp(word, "--version") || !strcmp(word, "-V")) {
		puts("dffs " DFFS_VERSION);
		return EXIT_OK;
	}
	for (const struct command *command = commands; command->name; command++)
		if (!strcmp(word, command->name))
			return command->run(argc, argv);
	return message_usage("", "unknown %s '%s'", *word == '-' ? "option" : "command", word);
}

int main(int argc, char **argv)
{
	int status = run(argc - 1, argv + 1);

	if ((fflush(stdout) || ferror(stdout)) && status == EXIT_OK)
		return message_error("cannot write the output: %s", strerror(errno));
	return status;
}
