/* A program that knows only stdio. It counts its boots in /boots, and notes each in /log. */
#include "app.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

static int read_count(unsigned long *count)
{
	FILE *file = fopen("/boots", "r");
	char text[16] = "";

	if (!file)
		return errno == ENOENT ? 0 : -1;
	if (fgets(text, sizeof(text), file))
		*count = strtoul(text, NULL, 10);

	int failed = ferror(file);

	return fclose(file) || failed ? -1 : 0;
}

static int write_line(const char *path, const char *mode, const char *words, unsigned long count)
{
	FILE *file = fopen(path, mode);

	if (!file)
		return -1;

	int printed = fprintf(file, "%s%lu\n", words, count);

	return fclose(file) || printed < 0 ? -1 : 0;
}

int app_run(void)
{
	unsigned long count = 0;

	/* The new count replaces the old one by a rename, so a power cut leaves one or the other.
	 */
	if (read_count(&count) || write_line("/boots.new", "w", "", ++count) ||
	    rename("/boots.new", "/boots") || write_line("/log", "a", "boot ", count)) {
		perror("stdio");
		return EXIT_FAILURE;
	}
	printf("boot %lu\n", count);
	return EXIT_SUCCESS;
}
