/* partiald's command line, and the settings that it and the configuration file add up to. */
#pragma once

#include "control/settings.h"

enum mode {
    MODE_DAEMON,
    MODE_CHECK,
    MODE_RENDER,
    MODE_ANALYZE,
    MODE_HELP,
    MODE_VERSION,
};

struct override {
    char *key;
    const char *value;
};

struct options {
    char **argv;
    enum mode mode;
    char *config_path; /* NULL for the default */
    struct override *overrides;
    size_t override_count;
    char *listen; /* every --listen, joined */

    const char *input, *output;
    const char *sound_input, *vectors; /* NULL for none */
    uint32_t rate, period, bits;
    double duration; /* seconds; negative for the score's own */

    const char *plot;             /* NULL for none */
    double resolution, threshold; /* Hz and linear amplitude; 0 for automatic */
};

/* The options need options_free() even after a failure. */
bool options_parse(struct options *options, int argc, char **argv, struct error *error);
void options_free(struct options *options);

/* The file that is read, to be freed; or NULL. */
char *options_config_path(const struct options *options);

/* The defaults, then the file as it is now, then the command line. */
bool options_load_settings(const struct options *options, struct settings *settings,
                           struct error *error);

void options_print_help(void);
