/* What allocation does when there is no memory to be had. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "control/commands/job.h"

static bool read_greedily(struct job *job, struct error *error)
{
    (void)job, (void)error;
    out_of_memory();
}

TEST(a_job_whose_reader_runs_out_of_memory_fails_and_the_process_goes_on)
{
    static const struct job_kind kind = {.work = read_greedily};
    struct job job = {&kind, .payload = &job};

    for (int i = 0; i < 2; i++) {
        job_work(&job);
        assert_true(!job.ok && !job.payload);
        assert_non_null(strstr(job.error.text, "not enough memory"));
    }
}

#ifndef PARTIALD_SANITIZED /* the sanitizers end a process that asks for this much */
#define TOO_MUCH (SIZE_MAX / 4)

static void allocate_too_much(void *block)
{
    *(void **)block = allocate(1, TOO_MUCH);
}

TEST(a_block_that_cannot_be_had_leaves_the_array_as_it_was)
{
    struct buffer buffer = {0};
    struct error error;
    void *block = NULL;

    buffer_append(&buffer, "kept", 5);
    assert_false(TRY_GROW(buffer.data, &buffer.capacity, TOO_MUCH, &error));
    assert_non_null(strstr(error.text, "not enough memory"));
    assert_true(buffer.capacity < 100 && TRY_GROW(buffer.data, &buffer.capacity, 100, &error));
    assert_string_equal((const char *)buffer.data, "kept");
    assert_false(memory_guard(allocate_too_much, (void *)&block, &error));
    buffer_free(&buffer);
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_job_whose_reader_runs_out_of_memory_fails_and_the_process_goes_on),
#ifndef PARTIALD_SANITIZED
        cmocka_unit_test(a_block_that_cannot_be_had_leaves_the_array_as_it_was),
#endif
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
