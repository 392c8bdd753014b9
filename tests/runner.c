#include "tests/runner.h"

#include <stdlib.h>

int main(int argc, char **argv)
{
	Suite *suite = suite_create(argc ? argv[0] : "tests");
	TCase *tests = tcase_create("all");
	SRunner *runner = srunner_create(suite);

	add_tests(tests);
	tcase_set_timeout(tests, 60);
	suite_add_tcase(suite, tests);
	srunner_run_all(runner, CK_ENV);

	int failed = srunner_ntests_failed(runner);

	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
