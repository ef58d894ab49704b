#include "control/hosts/cli/options.h"

#include <getopt.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/commands/command.h"
#include "control/formats/format.h"
#include "control/formats/tracks/track_writer.h"
#include "control/hosts/terminal/usage.h"
#include "control/model/phase_design.h"

#define MAX_PERIOD 65536
#define MIN_RESOLUTION_HZ 1
#define MAX_RESOLUTION_HZ 1000
#define MIN_THRESHOLD_DB (-160)
#define ANALYSIS_OPTIONS 3 /* known_options starts with so many options of analyze */

enum {
    OPTION_PORT = 256,
    OPTION_LISTEN,
    OPTION_NAME,
    OPTION_CHANNELS,
    OPTION_PATCH,
    OPTION_RATE,
    OPTION_PERIOD,
    OPTION_DURATION,
    OPTION_BITS,
    OPTION_INPUT,
    OPTION_VECTORS,
    OPTION_PLOT,
    OPTION_RESOLUTION,
    OPTION_THRESHOLD,
};

static const struct option known_options[] = {
    {"plot", required_argument, NULL, OPTION_PLOT},
    {"resolution", required_argument, NULL, OPTION_RESOLUTION},
    {"threshold", required_argument, NULL, OPTION_THRESHOLD},
    {"config", required_argument, NULL, 'c'},
    {"set", required_argument, NULL, 's'},
    {"output", required_argument, NULL, 'o'},
    {"port", required_argument, NULL, OPTION_PORT},
    {"listen", required_argument, NULL, OPTION_LISTEN},
    {"name", required_argument, NULL, OPTION_NAME},
    {"channels", required_argument, NULL, OPTION_CHANNELS},
    {"patch", required_argument, NULL, OPTION_PATCH},
    {"rate", required_argument, NULL, OPTION_RATE},
    {"period", required_argument, NULL, OPTION_PERIOD},
    {"duration", required_argument, NULL, OPTION_DURATION},
    {"bits", required_argument, NULL, OPTION_BITS},
    {"input", required_argument, NULL, OPTION_INPUT},
    {"vectors", required_argument, NULL, OPTION_VECTORS},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

void options_print_help(void)
{
    puts("Usage: partiald [OPTIONS]                          run the daemon, in the foreground\n"
         "       partiald check [OPTIONS]                    check the configuration\n"
         "       partiald render INPUT -o OUT.wav [OPTIONS]  play a score, MIDI or track file\n"
         "       partiald analyze SOUND -o TRACKS [OPTIONS]  turn a recording into tracks\n"
         "       partiald measure SOUND... -o NAME.instrument\n"
         "                                                   turn recorded notes into an "
         "instrument\n"
         "       partiald server                             say which sound server answers\n"
         "\n"
         "An additive synthesizer for JACK, played over OSC and MIDI.\n"
         "\n"
         "  -c, --config FILE            configuration file (default: partiald/partiald.conf\n"
         "                               in $XDG_CONFIG_HOME, or else in /etc)\n"
         "  -s, --set SECTION.KEY=VALUE  override a key; `partiald check` lists them all\n"
         "      --port N                 OSC port, UDP and TCP (" DEFAULT_PORT ")\n"
         "      --listen ADDRESS         address to listen on; repeatable (127.0.0.1 and ::1)\n"
         "      --name NAME              client name (partiald)\n"
         "      --channels N             outputs, 1 to 64 (2)\n"
         "      --patch NAME             patch on every channel: a library name or a file (keys)\n"
         "  -h, --help                   show this text\n"
         "  -V, --version                show the version\n"
         "\n"
         "For render:\n"
         "  -o, --output FILE            .wav, .aiff, .flac, .caf, .w64, .rf64, .au,\n"
         "                               .ogg, .opus or .mp3\n"
         "      --rate HZ                sample rate, also for check (48000)\n"
         "      --period N               frames per call of the engine (128)\n"
         "      --duration SECONDS       length (the last event and its release)\n"
         "      --bits 16|24|32          integer samples, or 32-bit float (32)\n"
         "      --input SOUND            a sound file in place of the JACK inputs\n"
         "      --vectors FOLDER         test vectors of the fixed kernel, for an FPGA design\n"
         "\n"
         "For analyze, whose input may also be a track file to draw or convert:\n"
         "  -o, --output FILE            .sdif for SDIF 1TRC, or .txt for SPEAR text\n"
         "      --plot FILE.svg          draw the tracks, with or without -o\n"
         "      --resolution HZ          least distance between partials, 1 to 1000\n"
         "                               (follows the sound)\n"
         "      --threshold DB           leave out partials below this level, -160 to 0 dBFS\n"
         "                               (follows the sound)\n"
         "\n"
         "For measure, each SOUND is the recording of one note, a folder of them, or an SFZ\n"
         "file. A name such as 060_100.wav states the key and the velocity. Play the result\n"
         "with --patch NAME.instrument.\n"
         "\n"
         "Example: partiald & partialctl send /bank/set 0 440 0.2");
}

static bool add_override(struct options *options, const char *key, const char *value)
{
    options->overrides[options->override_count++] = (struct override){duplicate_text(key), value};
    return true;
}

static bool add_assignment(struct options *options, const char *text, struct error *error)
{
    const char *equals = strchr(text, '=');

    if (!equals)
        return fail(error, "--set: expected SECTION.KEY=VALUE, not '%.64s'", text);

    char *key = format_text("%.*s", (int)(equals - text), text);

    add_override(options, text_trim(key), equals + 1);
    free(key);
    return true;
}

static bool add_listen(struct options *options, const char *address)
{
    char *joined = format_text("%s %s", options->listen ? options->listen : "", address);

    free(options->listen);
    options->listen = joined;
    return true;
}

static bool take_threshold(struct options *options, const char *text, struct error *error)
{
    double decibels;

    if (!usage_number("--threshold", text, UNIT_DB, MIN_THRESHOLD_DB, 0, &decibels, error))
        return false;
    options->threshold = pow(10, decibels / 20);
    return true;
}

static bool take_rate(struct options *options, const char *text, struct error *error)
{
    double hz;

    if (!unit_parse(UNIT_HZ, text, &hz, error) ||
        !number_check(hz, MIN_RATE, MAX_RATE, true, error))
        return fail_at(error, "--rate");
    options->rate = (uint32_t)hz;
    return true;
}

static bool take_option(struct options *options, int option, const char *value, struct error *error)
{
    switch (option) {
    case 'c':
        options->config_path = value;
        return true;
    case 's':
        return add_assignment(options, value, error);
    case 'o':
        options->output = value;
        return true;
    case OPTION_PORT:
        return add_override(options, "osc.port", value);
    case OPTION_LISTEN:
        return add_listen(options, value);
    case OPTION_NAME:
        return add_override(options, "jack.name", value);
    case OPTION_CHANNELS:
        return add_override(options, "output.channels", value);
    case OPTION_PATCH:
        return add_override(options, "voices.patch", value);
    case OPTION_INPUT:
        options->sound_input = value;
        return true;
    case OPTION_VECTORS:
        options->vectors = value;
        return add_override(options, "bank.smoothing", "0");
    case OPTION_PLOT:
        options->plot = value;
        return true;
    case OPTION_RESOLUTION:
        return usage_number("--resolution", value, UNIT_HZ, MIN_RESOLUTION_HZ, MAX_RESOLUTION_HZ,
                            &options->resolution, error);
    case OPTION_THRESHOLD:
        return take_threshold(options, value, error);
    case OPTION_RATE:
        return take_rate(options, value, error);
    case OPTION_PERIOD:
        return usage_whole("--period", value, 1, MAX_PERIOD, &options->period, error);
    case OPTION_DURATION:
        return usage_number("--duration", value, UNIT_SECONDS, 0, MAX_SECONDS, &options->duration,
                            error);
    default:
        return usage_whole("--bits", value, 16, 32, &options->bits, error) &&
               (options->bits % 8 == 0 || fail(error, "--bits: expected 16, 24 or 32"));
    }
}

static bool take_words(struct options *options, int count, char **words, struct error *error)
{
    static const char *const modes[] = {"check", "render", "analyze", "server", "measure", NULL};
    size_t index;

    if (count == 0)
        return true;
    if (!usage_command(words[0], modes, &index, error))
        return false;
    options->mode = (enum mode)(MODE_CHECK + index);
    options->inputs = words + 1;
    options->input_count = (size_t)count - 1;
    if (options->mode == MODE_MEASURE)
        return (count > 1 && options->output) ||
               fail(error,
                    "measure needs recordings and an output: measure SOUND... -o NAME.instrument");

    const int wanted = options->mode == MODE_RENDER || options->mode == MODE_ANALYZE ? 2 : 1;

    if (count > wanted)
        return fail(error, "unexpected argument '%.64s'", words[wanted]);
    if (options->mode == MODE_RENDER && (count < 2 || !options->output))
        return fail(error, "render needs an input and an output: render INPUT -o OUT");
    if (options->mode == MODE_ANALYZE && (count < 2 || !(options->output || options->plot)))
        return fail(error, "analyze needs an input and an output: analyze SOUND -o TRACKS.sdif, "
                           "or --plot FILE.svg");
    options->input = words[wanted - 1];
    return true;
}

static bool has_sound_options(const struct options *options)
{
    return options->override_count > 0 || options->listen || options->rate || options->period ||
           options->bits || options->duration >= 0 || options->sound_input;
}

static bool check_measuring(const struct options *options, struct error *error)
{
    if (has_sound_options(options) || options->plot || options->resolution > 0 ||
        options->threshold > 0)
        return fail(error, "measure takes only --output");
    return format_by_ending(file_formats, FILE_INSTRUMENT, options->output) ||
           fail(error, "%s: the name of an instrument must end in .instrument", options->output);
}

static bool check_analysis(const struct options *options, struct error *error)
{
    const char *ending = options->plot ? strrchr(options->plot, '.') : NULL;

    if (has_sound_options(options))
        return fail(error, "analyze takes only --output, --plot, --resolution and --threshold");
    if (options->plot && !(ending && text_equals(ending, ".svg")))
        return fail(error, "%s: the name of a plot must end in .svg", options->plot);
    return !options->output || track_encoder_for(options->output, error);
}

static bool check_mode(const struct options *options, struct error *error)
{
    const bool rendering = options->output || options->period || options->bits ||
                           options->duration >= 0 || options->sound_input || options->vectors;

    if (options->mode == MODE_ANALYZE)
        return check_analysis(options, error);
    if (options->mode == MODE_MEASURE)
        return check_measuring(options, error);
    if (options->plot || options->resolution > 0 || options->threshold > 0)
        return fail(error, "--plot, --resolution and --threshold are for analyze");
    if (options->mode == MODE_DAEMON && (options->rate || options->period))
        return fail(error, "--rate and --period are for render; the daemon follows JACK's");
    if (options->mode != MODE_RENDER && rendering)
        return fail(error,
                    "--output, --period, --duration, --bits, --input and --vectors are for render");
    return true;
}

/*
 * The options of analyze are suggested only with that command. Otherwise "--prot" would lead to "--
 * plot" and not to "--port".
 */
static const struct option *options_to_suggest(char **argv)
{
    for (; *argv; argv++)
        if (strcmp(*argv, "analyze") == 0)
            return known_options;
    return known_options + ANALYSIS_OPTIONS;
}

bool options_parse(struct options *options, int argc, char **argv, struct error *error)
{
    int option;

    *options = (struct options){
        .argv = argv,
        .overrides = allocate((size_t)argc, sizeof(struct override)),
        .duration = -1,
    };
    while ((option = getopt_long(argc, argv, ":c:s:o:hV", known_options, NULL)) != -1) {
        if (option == 'h' || option == 'V') {
            options->mode = option == 'h' ? MODE_HELP : MODE_VERSION;
            return true;
        }
        if (option == ':' || option == '?')
            return usage_bad_option(option, argv, options_to_suggest(argv), error);
        if (!take_option(options, option, optarg, error))
            return false;
    }
    if (optind < argc && strcmp(argv[optind], "help") == 0) {
        options->mode = MODE_HELP;
        return true;
    }
    if (!take_words(options, argc - optind, argv + optind, error) || !check_mode(options, error))
        return false;
    options->rate = options->rate ? options->rate : 48000;
    options->period = options->period ? options->period : 128;
    return true;
}

void options_free(struct options *options)
{
    for (size_t i = 0; i < options->override_count; i++)
        free(options->overrides[i].key);
    free(options->overrides);
    free(options->listen);
}
