/* Telling whether a volume's pages are in their places in a file, and putting them there. */
#ifndef DFFS_CLI_IMAGE_REALIGN_H
#define DFFS_CLI_IMAGE_REALIGN_H

#include "cli/image/mend.h"

/* A page is "recovered" if it is intact only in another place, or only after mending. */
struct survey {
	bool recovered;
	bool proved;	/* pages in a row were recovered, which chance does not bring about */
	bool displaced; /* one was found whole, out of its place */
	bool converted; /* one was mended by giving it other line ends */
	/* The first displacement: how far it goes, and an offset that it comes before. */
	int64_t shift;
	int64_t offset;
	bool complete; /* the log ends properly, and no segment in use is beyond the file */
};

/*
 * Surveys a layout from sight_layout(). It also fills `array` with the chip's
 * array, as well as it can be told. Returns false if out of memory.
 */
bool realign(const struct layout *layout, struct textmode textmode, uint8_t *array,
	     struct survey *survey);

#endif
