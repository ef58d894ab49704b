#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/base/log.h"
#include "control/hosts/cli/analyze.h"
#include "control/hosts/cli/config_file.h"
#include "control/hosts/cli/measure.h"
#include "control/hosts/cli/render.h"
#include "control/hosts/daemon/daemon.h"
#include "control/hosts/jack/sound_server.h"
#include "control/hosts/terminal/usage.h"
#include "control/model/phase_design.h"

static void print_safely(const char *key, const char *value)
{
    char safe[4 * FIELD_TEXT_SIZE];

    text_escape(safe, sizeof safe, value);
    printf("%-20s = %s\n", key, safe);
}

static void print_check(const struct options *options, const struct settings *settings,
                        const struct engine_config *config)
{
    const struct field_table table = settings_table();
    const struct phase_design *design = &config->design;
    char *path = config_file_path(options);
    char room[NUMBER_SIZE];

    puts("The configuration is valid.\n");
    print_safely("file", path ? path : "none: built-in defaults");
    free(path);
    for (size_t i = 0; i < table.count; i++)
        print_safely(table.fields[i].key, field_format(&table.fields[i], settings, room));
    printf("\nDerived for %u Hz:\n\n", design->rate);
    printf("phase space          = 2^%u (%" PRIu64 ")\n", design->phase_bits,
           UINT64_C(1) << design->phase_bits);
    printf("frequency scale      = 2^%u (%u)\n", design->freq_bits, 1U << design->freq_bits);
    printf("frequency grid       = %s Hz\n", text_from_number(room, freq_from_scaled(1, design)));
    printf("scaled phase step    = %" PRIu64 "\n", design->scaled_step);
    printf("scaling bits         = %u\n", design->scaling_bits);
    printf("step divisor         = %u\n", design->rate);
    printf("kernel               = %s\n", engine_kernel_name(config));
}

static bool load_settings(const void *options, struct settings *settings, struct error *error)
{
    return config_file_load(options, settings, error);
}

static bool is_on_command_line(const void *context, const char *key)
{
    const struct options *options = context;

    for (size_t i = 0; i < options->override_count; i++)
        if (text_equals(options->overrides[i].key, key))
            return true;
    return false;
}

static int run_mode(const struct options *options, struct settings *settings,
                    struct presets *presets, const struct engine_config *config)
{
    struct error error;

    if (options->mode == MODE_DAEMON)
        return daemon_run(
            settings, presets, config,
            (struct origin){options->argv, load_settings, is_on_command_line, options});
    if (options->mode == MODE_CHECK) {
        print_check(options, settings, config);
    } else if (!render_run(options, settings, presets, config, &error)) {
        log_line(LOG_ERR, "%s", error.text);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

/* A --patch says how a file is to be rendered, so General MIDI does not turn itself on. */
static bool configure(const struct options *options, struct settings *settings, struct error *error)
{
    if (!config_file_load(options, settings, error))
        return false;
    if (options->mode == MODE_RENDER && settings->general == GENERAL_AUTO &&
        is_on_command_line(options, "voices.patch"))
        settings->general = GENERAL_OFF;
    return true;
}

static int run(const struct options *options)
{
    char *input = options->mode == MODE_RENDER ? duplicate_text(options->input) : NULL;
    struct settings settings;
    struct presets presets = {0};
    struct engine_config config;
    struct error error;
    int status = EXIT_USAGE;

    if (configure(options, &settings, &error) &&
        settings_engine_config(&settings, options->rate, &config, &error) &&
        (options->mode == MODE_RENDER || sound_server_check_name(settings.jack_name, &error)) &&
        presets_load(&presets, &settings, input ? dirname(input) : NULL, NULL, &error))
        status = run_mode(options, &settings, &presets, &config);
    else
        log_line(LOG_ERR, "%s", error.text);
    presets_free(&presets);
    free(input);
    return status;
}

/* These two need no configuration, so a broken one does not stop them. */
static int analyze_or_measure(const struct options *options)
{
    struct error error;

    if (options->mode == MODE_ANALYZE ? analyze_run(options, &error) : measure_run(options, &error))
        return EXIT_SUCCESS;
    log_line(LOG_ERR, "%s", error.text);
    return EXIT_FAILURE;
}

/* For scripts, which cannot count on JACK's own tools being installed. */
static int print_server(void)
{
    const char *kind = sound_server_probe();

    if (kind)
        puts(kind);
    return kind ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    struct options options;
    struct error error;
    int status = EXIT_SUCCESS;

    if (!options_parse(&options, argc, argv, &error))
        status = usage_exit(&error);
    else if (options.mode == MODE_HELP)
        options_print_help();
    else if (options.mode == MODE_VERSION)
        puts("partiald " PARTIALD_VERSION);
    else if (options.mode == MODE_ANALYZE || options.mode == MODE_MEASURE)
        status = analyze_or_measure(&options);
    else if (options.mode == MODE_SERVER)
        status = print_server();
    else
        status = run(&options);
    options_free(&options);
    return usage_finish(status);
}
