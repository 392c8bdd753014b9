#include "cli/suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define WORD_MAX 24

/* How many letters must be added, dropped, changed or swapped with the next. */
static size_t distance_between(const char *a, size_t a_size, const char *b, size_t b_size)
{
	size_t costs[WORD_MAX + 1][WORD_MAX + 1];

	for (size_t i = 0; i <= a_size; i++) {
		for (size_t j = 0; j <= b_size; j++) {
			size_t cost = MAX(i, j);

			if (i && j)
				cost = MIN(MIN(costs[i - 1][j], costs[i][j - 1]) + 1,
					   costs[i - 1][j - 1] +
						   (tolower((unsigned char)a[i - 1]) != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				cost = MIN(cost, costs[i - 2][j - 2] + 1);
			costs[i][j] = cost;
		}
	}
	return costs[a_size][b_size];
}

void suggest(struct suggestion *suggestion, const char *spelling, const char *prefix,
	     const char *meant)
{
	const char *typed = suggestion->typed;
	size_t typed_size = strcspn(typed, "="), size = strlen(spelling);

	if (typed_size > WORD_MAX || size > WORD_MAX)
		return;

	size_t distance = distance_between(typed, typed_size, spelling, size);

	if (typed_size >= 3 && !strncmp(typed, spelling, typed_size))
		distance = MIN(distance, 1);
	if (distance > (MAX(size, typed_size) + 1) / 3 ||
	    (*suggestion->text && distance >= suggestion->distance))
		return;
	suggestion->distance = distance;
	snprintf(suggestion->text, sizeof(suggestion->text), "; did you mean '%s%s'?", prefix,
		 meant);
}
