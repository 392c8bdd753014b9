/* A program of about 200 KiB for the loader to start. It checks that all of it has arrived. */
#include <stdint.h>
#include <stdio.h>

/* qemu/table.S has the multiples of STEP. */
#define STEP 0x9e3779b1U
extern const uint32_t table[], table_end[];

int main(void)
{
	uint32_t expected = 0;

	for (const uint32_t *word = table; word < table_end; word++, expected += STEP) {
		if (*word != expected) {
			puts("app: my table is wrong");
			return 1;
		}
	}
	puts("app: running, and whole");
	return 0;
}
