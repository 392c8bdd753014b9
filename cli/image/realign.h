/* Telling whether a volume's pages are in their places in a file, and putting them there. */
#ifndef DFFS_CLI_IMAGE_REALIGN_H
#define DFFS_CLI_IMAGE_REALIGN_H

#include "cli/image/textmode.h"

struct survey {
	uint32_t intact;
	uint32_t displaced; /* those of them that are not in their places */
	uint32_t with_lf;   /* and those with an LF after their first byte, so that its CR is theirs
			       too */
	uint32_t slipped;   /* pages that one byte more, or less, makes intact */
	uint32_t converted; /* pages that other line ends make intact */
	uint32_t broken;    /* other pages that are neither intact nor blank */
	int64_t sound_bytes; /* of the file, before the first page that is not intact */
	/* The first displacement or slip: how far it goes, and an offset that it comes before. */
	int64_t shift;
	int64_t offset;
	bool from_the_start; /* no page before it is in its place */
	bool complete;	     /* the log ends with a commit, and every segment in use is there */
};

/*
 * Surveys a layout from sight_layout(). It also fills `array` with the chip's
 * array, as well as it can be told. Returns false if out of memory.
 */
bool realign(const struct layout *layout, struct textmode textmode, uint8_t *array,
	     struct survey *survey);

#endif
