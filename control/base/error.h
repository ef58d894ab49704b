/*
 * Why something failed, in one line that is safe to show: valid UTF-8 with no control codes. Any
 * thread but the audio thread.
 */
#pragma once

#include "engine/shared/common.h"

enum {
    EXIT_USAGE = 2, /* the exit status after a mistake on the command line */
    ERROR_SIZE = 1024,
};

struct error {
    char text[ERROR_SIZE];
};

__attribute__((format(printf, 2, 3))) void error_set(struct error *error, const char *format, ...);

/* Puts the place, such as "FILE:LINE", in front of the cause. */
__attribute__((format(printf, 2, 3))) void error_locate(struct error *error, const char *format,
                                                        ...);

/*
 * Use these as `return fail(error, ...)`. They are macros so that static analysers see that the
 * value is false.
 */
#define fail(error, ...) (error_set(error, __VA_ARGS__), false)
#define fail_at(error, ...) (error_locate(error, __VA_ARGS__), false)
