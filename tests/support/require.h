/* Checks for code that runs inside and outside Check: a failure explains itself and aborts. */
#ifndef DFFS_TESTS_SUPPORT_REQUIRE_H
#define DFFS_TESTS_SUPPORT_REQUIRE_H

#include <stddef.h>

#define require(condition, ...)                                                                    \
	((condition) ? (void)0 : require_failed(__FILE__, __LINE__, __VA_ARGS__))

/* For a call that returns a negative errno on failure. Gives its result. */
#define require_ok(call) require_result(__FILE__, __LINE__, #call, (call))

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Says how to repeat what is being tried. It is printed with a failure or a crash. */
void require_context(const char *format, ...) __attribute__((format(printf, 1, 2)));

_Noreturn void require_failed(const char *file, int line, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
int require_result(const char *file, int line, const char *call, int result);

/* realloc() that never gives NULL, whatever the size. */
void *require_memory(void *block, size_t size) __attribute__((returns_nonnull));

#endif
