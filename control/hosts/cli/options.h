/* partiald's command line. Main thread. */
#pragma once

#include "control/model/settings.h"

enum mode {
    MODE_DAEMON,
    MODE_CHECK,
    MODE_RENDER,
    MODE_ANALYZE,
    MODE_SERVER,
    MODE_MEASURE,
    MODE_HELP,
    MODE_VERSION,
};

struct override {
    char *key; /* without spaces around it */
    const char *value;
};

struct options {
    char **argv;
    enum mode mode;
    const char *config_path; /* NULL for the default */
    struct override *overrides;
    size_t override_count;
    char *listen; /* every --listen, joined */

    const char *input, *output;
    char *const *inputs; /* for measure, which takes any number */
    size_t input_count;
    const char *sound_input, *vectors; /* NULL for none */
    uint32_t rate, period, bits;
    double duration; /* seconds; negative for the score's own */

    const char *plot;             /* NULL for none */
    double resolution, threshold; /* Hz and linear amplitude; 0 for automatic */
};

/* The options need options_free() even after a failure. */
bool options_parse(struct options *options, int argc, char **argv, struct error *error);
void options_free(struct options *options);

void options_print_help(void);
