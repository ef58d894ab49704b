/* The little of cmocka that the engine's tests use, for a cross build, which does not have it. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "engine/shared/common.h"

struct CMUnitTest {
    const char *name;
    void (*run)(void **state);
    void *state;
};

static inline void check(bool holds, const char *file, int line)
{
    if (!holds) {
        printf("%s:%d: FAILED\n", file, line);
        exit(EXIT_FAILURE);
    }
}

static inline int run_tests(const char *group, const struct CMUnitTest *tests, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        tests[i].run(&(void *){tests[i].state});
        printf("%s: %s: passed\n", group, tests[i].name);
    }
    return 0;
}

#define assert_true(condition) check(condition, __FILE__, __LINE__)
#define cmocka_unit_test_prestate(test, state) ((struct CMUnitTest){#test, test, state})
#define cmocka_run_group_tests_name(group, tests, ...) run_tests(group, tests, COUNT_OF(tests))
