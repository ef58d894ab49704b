#include "control/settings.h"

#include <math.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/base/file.h"
#include "control/formats/ini_file.h"
#include "control/library/library.h"
#include "control/osc/address.h"
#include "control/phase_design.h"
#include "control/tracks/players.h"
#include "control/voices/instrument.h"
#include "engine/fixed/model.h"
#include "engine/pan.h"

#define SYSTEM_FILE "/etc/partiald/partiald.conf"
#define MAX_NAME_BYTES 63 /* JACK's and ALSA's limit */
#define FACTORY_PROGRAMS                                                                           \
    "keys, epiano, organ, pluck, bell, marimba, choir, strings, pad, glass, brass, "               \
    "bass, lead, saw, square, sine"

static const char *const mpe_zones[] = {"off", "lower", "upper", NULL};
static const char *const kernel_names[] = {"auto",   "scalar", "sse2", "avx2",
                                           "avx512", "fixed",  "neon", NULL};

static bool check_name(const char *text, struct error *error)
{
    if (*text == '\0' || strlen(text) > MAX_NAME_BYTES || strchr(text, ':'))
        return fail(error, "a name has 1 to %d bytes and no colon", MAX_NAME_BYTES);
    return true;
}

static bool check_pattern(const char *text, struct error *error)
{
    regex_t pattern;

    if (regcomp(&pattern, text, REG_EXTENDED | REG_NOSUB) != 0)
        return fail(error, "'%.64s' is not a regular expression", text);
    regfree(&pattern);
    return true;
}

static bool check_listen(const char *text, struct error *error)
{
    struct address_list list;

    return address_list_parse(&list, text, false, error) &&
           (list.count > 0 || fail(error, "needs at least one address"));
}

static bool check_allow(const char *text, struct error *error)
{
    struct address_list list;

    return address_list_parse(&list, text, true, error);
}

static bool check_state_name(const char *text, struct error *error)
{
    return *text == '\0' || library_check_name(text, error);
}

static bool check_programs(const char *text, struct error *error)
{
    return text_count(text, ',') < PROGRAMS || fail(error, "more than %d programs", PROGRAMS);
}

#define AT(member) offsetof(struct settings, member)

static const struct field fields[] = {
    {"bank.size", FIELD_WHOLE, AT(bank_size), "1024", .low = 1, .high = MAX_ROWS, .fixed = true},
    {"bank.smoothing", FIELD_NUMBER, AT(bank_smoothing), "0.005", .high = MAX_SMOOTHING_SECONDS},
    {"engine.resolution", FIELD_NUMBER, AT(resolution), "0.01", .low = MIN_RESOLUTION,
     .high = MAX_RESOLUTION, .fixed = true},
    {"engine.kernel", FIELD_CHOICE, AT(kernel), "auto", .choices = kernel_names, .fixed = true},
    {"engine.threads", FIELD_WHOLE, AT(threads), "1", .low = 1, .high = MAX_THREADS, .fixed = true},
    {"engine.shed", FIELD_SWITCH, AT(shed), .initial = "on"},
    {"output.channels", FIELD_WHOLE, AT(channels), "2", .low = 1, .high = MAX_OUTPUTS,
     .fixed = true},
    {"output.gain", FIELD_NUMBER, AT(gain), "1", .low = -MAX_AMP, .high = MAX_AMP},
    {"output.limiter", FIELD_SWITCH, AT(limiter), .initial = "on"},
    {"input.channels", FIELD_WHOLE, AT(inputs), "2", .high = BUSES, .fixed = true},
    {"input.bus", FIELD_WHOLE, AT(input_bus), "0", .high = BUSES - 1, .fixed = true},
    {"jack.name", FIELD_TEXT, AT(jack_name), "partiald", .check = check_name, .fixed = true},
    {"jack.connect", FIELD_TEXT, AT(jack_connect), "on", .check = check_pattern, .fixed = true},
    {"osc.port", FIELD_WHOLE, AT(port), DEFAULT_PORT, .low = 1, .high = 65535, .fixed = true},
    {"osc.listen", FIELD_TEXT, AT(listen), "127.0.0.1 ::1", .check = check_listen, .fixed = true},
    {"osc.allow", FIELD_TEXT, AT(allow), "localhost", .check = check_allow},
    {"osc.lookahead", FIELD_NUMBER, AT(lookahead), "0.005", .high = 1},
    {"voices.count", FIELD_WHOLE, AT(voices), "64", .low = 1, .high = MAX_VOICES, .fixed = true},
    {"voices.partials", FIELD_WHOLE, AT(voice_partials), "1024", .low = 1, .high = MAX_PARTIALS,
     .fixed = true},
    {"voices.patch", FIELD_TEXT, AT(patch), .initial = "keys"},
    {"tracks.rows", FIELD_WHOLE, AT(track_rows), "2048", .low = 1, .high = MAX_TRACKS_AT_ONCE,
     .fixed = true},
    {"tuning.scale", FIELD_TEXT, AT(scale), .initial = ""},
    {"tuning.map", FIELD_TEXT, AT(keymap), .initial = ""},
    {"midi.alsa", FIELD_SWITCH, AT(alsa), .initial = "on", .fixed = true},
    {"midi.connect", FIELD_TEXT, AT(midi_connect), .initial = "hardware"},
    {"midi.programs", FIELD_TEXT, AT(programs), FACTORY_PROGRAMS, .check = check_programs},
    {"midi.bend_range", FIELD_NUMBER, AT(bend_range), "2", .high = 127},
    {"midi.mpe", FIELD_CHOICE, AT(mpe), "off", .choices = mpe_zones, .fixed = true},
    {"library.path", FIELD_TEXT, AT(library_path), "", .check = library_check_path},
    {"state.name", FIELD_TEXT, AT(state_name), "", .check = check_state_name},
    {"state.interval", FIELD_NUMBER, AT(state_interval), "60", .high = 86400},
};

struct field_table settings_table(void)
{
    return (struct field_table){fields, COUNT_OF(fields)};
}

bool settings_assign(struct settings *settings, const char *key, const char *value,
                     struct error *error)
{
    const struct field *field = field_find(settings_table(), key, error);

    return field && field_parse(field, settings, value, error);
}

static bool on_pair(void *settings, const char *key, const char *value, struct error *error)
{
    return settings_assign(settings, key, value, error);
}

bool settings_read(struct settings *settings, const char *path, struct error *error)
{
    struct buffer file = {0};
    const bool ok = file_read(path, INI_FILE_LIMIT, &file, error) &&
                    ini_file_parse(path, file.data, file.size, on_pair, settings, error);

    buffer_free(&file);
    return ok;
}

char *settings_user_folder(const char *variable, const char *fallback)
{
    const char *base = getenv(variable);
    const char *home = getenv("HOME");

    if (base && *base == '/')
        return format_text("%s/partiald", base);
    return home && *home ? format_text("%s/%s/partiald", home, fallback) : NULL;
}

char *settings_default_path(void)
{
    char *folder = settings_user_folder("XDG_CONFIG_HOME", ".config");
    char *path = folder ? format_text("%s/partiald.conf", folder) : NULL;

    free(folder);
    if (path && access(path, F_OK) == 0)
        return path;
    free(path);
    return access(SYSTEM_FILE, F_OK) == 0 ? duplicate_text(SYSTEM_FILE) : NULL;
}

bool settings_are_fixed(const struct settings *settings)
{
    return strcmp(kernel_names[settings->kernel], "fixed") == 0;
}

static bool check_fixed(const struct settings *settings, const struct phase_design *design,
                        struct error *error)
{
    if (design->phase_bits < FIXED_LEAST_PHASE_BITS)
        return fail(error,
                    "the fixed kernel needs %d bits of phase, and has %u; lower engine.resolution",
                    FIXED_LEAST_PHASE_BITS, design->phase_bits);
    return fabs(settings->gain) <= FIXED_LIMIT ||
           fail(error, "output.gain: the fixed kernel's limit is %d", FIXED_LIMIT);
}

bool settings_engine_config(const struct settings *settings, uint32_t rate,
                            struct engine_config *config, struct error *error)
{
    const char *kernel = kernel_names[settings->kernel];

    if (rate < MIN_RATE || rate > MAX_RATE)
        return fail(error, "a sample rate of %u Hz is out of range (%d to %d)", rate, MIN_RATE,
                    MAX_RATE);
    if (settings->input_bus + settings->inputs > BUSES)
        return fail(error, "input.channels from input.bus go past the last bus, %d", BUSES - 1);
    *config = (struct engine_config){
        .inputs = settings->inputs,
        .first_input_bus = settings->input_bus,
        .design = phase_design_derive(rate, settings->resolution),
        .kernel = kernel_find(kernel),
        .rows = settings->bank_size,
        .voices = 2 * settings->voices,
        .voice_rows = settings->voice_partials,
        .track_voices = 2 * TRACK_SLOTS,
        .track_rows = settings->track_rows,
        .threads = settings->threads,
        .outputs = settings->channels,
        .home = pan_placement(0, settings->channels),
    };
    if (settings_are_fixed(settings))
        return check_fixed(settings, &config->design, error);
    if (!config->kernel)
        return fail(error, "engine.kernel: this processor cannot run '%s'; use 'auto'", kernel);
    return true;
}
