#include "control/hosts/terminal/usage.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/field.h"
#include "control/base/log.h"

bool usage_number(const char *option, const char *text, enum unit unit, double low, double high,
                  double *number, struct error *error)
{
    return (unit_parse(unit, text, number, error) &&
            number_check(*number, low, high, false, error)) ||
           fail_at(error, "%s", option);
}

bool usage_whole(const char *option, const char *text, uint32_t low, uint32_t high,
                 uint32_t *number, struct error *error)
{
    double value;

    if (!text_parse_number(text, &value, error) || !number_check(value, low, high, true, error))
        return fail_at(error, "%s", option);
    *number = (uint32_t)value;
    return true;
}

bool usage_command(const char *word, const char *const *commands, size_t *index,
                   struct error *error)
{
    struct nearest nearest = {.typed = word};

    for (*index = 0; commands[*index]; ++*index) {
        if (strcmp(word, commands[*index]) == 0)
            return true;
        nearest_consider(&nearest, commands[*index]);
    }
    return fail(error, "unknown command '%.64s'; did you mean '%s'?", word, nearest.name);
}

bool usage_bad_option(int result, char **argv, const struct option *known, struct error *error)
{
    const char *word = argv[optind - 1];
    char name[64];
    struct nearest nearest = {.typed = name};

    if (result == ':')
        return fail(error, "%.64s needs a value", word);
    if (strncmp(word, "--", 2) != 0)
        return fail(error, "unknown option '-%c'", optopt);
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
    for (; known->name; known++)
        nearest_consider(&nearest, known->name);
    return fail(error, "unknown option '%.64s'; did you mean '--%s'?", word, nearest.name);
}

int usage_exit(const struct error *error)
{
    log_line(LOG_ERR, "%s", error->text);
    fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
    return EXIT_USAGE;
}

int usage_finish(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    log_line(LOG_ERR, "cannot write to standard output");
    return EXIT_FAILURE;
}
