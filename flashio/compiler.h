/* What lets the portable core compile as C99, and compile small. */
#ifndef DFFS_FLASHIO_COMPILER_H
#define DFFS_FLASHIO_COMPILER_H

#ifdef __GNUC__
/* For the few functions that GCC would copy into their callers, though a call takes less code. */
#define NOT_INLINED __attribute__((noinline))
/* For those that shrink to less than a call, though GCC judges them too long to copy. */
#define ALWAYS_INLINED inline __attribute__((always_inline))
/* Comes before an unnamed union, which C99 compilers take as an extension. */
#define UNNAMED __extension__
#else
#define NOT_INLINED
#define ALWAYS_INLINED inline
#define UNNAMED
#endif

/* Stops the build unless the condition holds. `name` says what it protects. */
#define STATIC_ASSERT(name, condition) typedef char assert_##name[(condition) ? 1 : -1]

#endif
