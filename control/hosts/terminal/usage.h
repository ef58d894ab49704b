/* Checks command lines, so that partiald and partialctl word their errors alike. Main thread. */
#pragma once

#include <getopt.h>

#include "control/base/unit.h"

bool usage_number(const char *option, const char *text, enum unit unit, double low, double high,
                  double *number, struct error *error);
bool usage_whole(const char *option, const char *text, uint32_t low, uint32_t high,
                 uint32_t *number, struct error *error);

/* Finds `word` in a list that ends with NULL. */
bool usage_command(const char *word, const char *const *commands, size_t *index,
                   struct error *error);

/* Explains a ':' or a '?' from getopt_long(), and returns false. */
bool usage_bad_option(int result, char **argv, const struct option *known, struct error *error);

/* Prints the error and a pointer to --help, and returns EXIT_USAGE. */
int usage_exit(const struct error *error);

/* Returns `status`, or EXIT_FAILURE with a message if standard output could not be written. */
int usage_finish(int status);
