#include "cli/input.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/image/foreign.h"
#include "cli/message.h"
#include "cli/report/figure.h"

bool input_is_standard(const char *path)
{
	return !strcmp(path, "-");
}

static int refuse_size(const char *path, const uint8_t *bytes, size_t limit)
{
	struct foreign foreign = foreign_file(bytes, limit);

	if (foreign.what && !foreign.advice)
		return message_error("%s holds %s, and is too large for any chip", path,
				     foreign.what);
	return message_error("%s is too large: it has more than %s bytes", path,
			     figure_count(limit).text);
}

int input_read(const char *path, size_t limit, uint8_t **bytes, size_t *size)
{
	FILE *file = input_is_standard(path) ? stdin : fopen(path, "rbe");

	*bytes = file ? malloc(limit + 1) : NULL;
	*size = *bytes ? fread(*bytes, 1, limit + 1, file) : 0;

	int error = !*bytes || ferror(file) ? errno : 0;

	if (file && file != stdin)
		fclose(file);
	if (error)
		return message_error("cannot read %s: %s", path, strerror(error));
	return *size > limit ? refuse_size(path, *bytes, limit) : EXIT_OK;
}
