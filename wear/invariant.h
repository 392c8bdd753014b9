/*
 * INVARIANT(W1, condition) asserts one of the numbered invariants in docs/design.md, at the place
 * where it could break. A failure prints the number with the condition.
 *
 * It is for the program's own mistakes. A condition must hold whatever the flash contains, since a
 * damaged or forged volume has to give an error, and it must have no side effects.
 *
 * With NDEBUG, which is how libdffs is built for a firmware, it compiles to nothing. The condition
 * is still type-checked, so that a variable which only it uses draws no warning.
 */
#ifndef DFFS_WEAR_INVARIANT_H
#define DFFS_WEAR_INVARIANT_H

#ifdef NDEBUG
#define INVARIANT(number, condition) ((void)sizeof(!(condition)))
#else
#include <assert.h>
#define INVARIANT(number, condition) assert((condition) && #number)
#endif

#endif
