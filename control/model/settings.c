#include "control/model/settings.h"

#include <regex.h>
#include <string.h>

#include "control/base/file_name.h"
#include "control/base/ip_list.h"
#include "control/model/phase_design.h"
#include "engine/shared/track_set.h"

#define MAX_NAME_BYTES 63 /* JACK's and ALSA's limit */
#define FACTORY_PROGRAMS                                                                           \
    "keys, epiano, organ, pluck, bell, marimba, choir, strings, pad, glass, brass, "               \
    "bass, lead, saw, square, sine, piano, violin, cello, flute, clarinet, trumpet, voice, "       \
    "drums, morph"

static const char *const mpe_zones[] = {"off", "lower", "upper", NULL};
static const char *const general_modes[] = {"off", "on", "auto", NULL};
static const char *const clock_sources[] = {"auto", "midi", "jack", "internal", NULL};
static const char *const far_choices[] = {"wait", "now", NULL};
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
    struct ip_list list;

    return ip_list_parse(&list, text, false, error) &&
           (list.count > 0 || fail(error, "needs at least one address"));
}

static bool check_allow(const char *text, struct error *error)
{
    struct ip_list list;

    return ip_list_parse(&list, text, true, error);
}

static bool check_state_name(const char *text, struct error *error)
{
    return *text == '\0' || library_check_name(text, error);
}

static bool check_programs(const char *text, struct error *error)
{
    return text_count(text, ',') < PROGRAMS || fail(error, "more than %d programs", PROGRAMS);
}

static bool check_channel_outputs(const char *text, struct error *error)
{
    return output_list_parse(text, 1, MAX_OUTPUTS, (double[CHANNELS]){0}, error);
}

static bool check_slot_outputs(const char *text, struct error *error)
{
    return output_list_parse(text, 0, MAX_OUTPUTS, (double[TRACK_SLOTS]){0}, error);
}

#define AT(member) offsetof(struct settings, member)

static const struct field fields[] = {
    {"bank.size", FIELD_WHOLE, AT(bank_size), "1024", .low = 1, .high = MAX_ROWS,
     .needs_restart = true},
    {"bank.smoothing", FIELD_NUMBER, AT(bank_smoothing), "0.005", .high = MAX_SMOOTHING_SECONDS,
     .unit = UNIT_SECONDS},
    {"engine.resolution", FIELD_NUMBER, AT(resolution), "0.01", .low = MIN_RESOLUTION,
     .high = MAX_RESOLUTION, .needs_restart = true, .unit = UNIT_HZ},
    {"engine.kernel", FIELD_CHOICE, AT(kernel), "auto", .choices = kernel_names,
     .needs_restart = true},
    {"engine.threads", FIELD_WHOLE, AT(threads), "1", .low = 1, .high = MAX_THREADS,
     .needs_restart = true},
    {"engine.shed", FIELD_SWITCH, AT(shed), .initial = "on"},
    {"output.channels", FIELD_WHOLE, AT(channels), "2", .low = 1, .high = MAX_OUTPUTS,
     .needs_restart = true},
    {"output.gain", FIELD_NUMBER, AT(gain), "1", .low = -MAX_AMP, .high = MAX_AMP,
     .unit = UNIT_GAIN},
    {"output.limiter", FIELD_SWITCH, AT(limiter), .initial = "on"},
    {"output.lookahead", FIELD_NUMBER, AT(limiter_lookahead), "0", .high = 0.01,
     .unit = UNIT_SECONDS, .needs_restart = true},
    REVERB_FIELDS("reverb.", AT(reverb)),
    {"input.channels", FIELD_WHOLE, AT(inputs), "2", .high = BUSES, .needs_restart = true},
    {"input.bus", FIELD_WHOLE, AT(input_bus), "0", .high = BUSES - 1, .needs_restart = true},
    {"jack.name", FIELD_TEXT, AT(jack_name), "partiald", .check = check_name,
     .needs_restart = true},
    {"jack.connect", FIELD_TEXT, AT(jack_connect), "on", .check = check_pattern,
     .needs_restart = true},
    {"jack.period", FIELD_WHOLE, AT(jack_period), "0", .high = 8192, .needs_restart = true},
    {"osc.port", FIELD_WHOLE, AT(port), DEFAULT_PORT, .low = 1, .high = 65535,
     .needs_restart = true},
    {"osc.listen", FIELD_TEXT, AT(listen), "127.0.0.1 ::1", .check = check_listen,
     .needs_restart = true},
    {"osc.allow", FIELD_TEXT, AT(allow), "localhost", .check = check_allow},
    {"osc.reply_port", FIELD_WHOLE, AT(reply_port), "0", .high = 65535},
    {"osc.lookahead", FIELD_NUMBER, AT(lookahead), "0.005", .high = 1, .unit = UNIT_SECONDS},
    {"osc.horizon", FIELD_NUMBER, AT(horizon), "10", .low = 1, .high = MAX_SECONDS,
     .unit = UNIT_SECONDS},
    {"osc.far_timetags", FIELD_CHOICE, AT(far_timetags), "wait", .choices = far_choices},
    {"web.enabled", FIELD_SWITCH, AT(web), "on", .needs_restart = true},
    {"web.hosts", FIELD_TEXT, AT(web_hosts), "", .needs_restart = true},
    {"voices.count", FIELD_WHOLE, AT(voices), "64", .low = 1, .high = MAX_VOICES,
     .needs_restart = true},
    {"voices.partials", FIELD_WHOLE, AT(voice_partials), "1024", .low = 1, .high = MAX_PARTIALS,
     .needs_restart = true},
    {"voices.patch", FIELD_TEXT, AT(patch), .initial = "keys"},
    {"voices.outputs", FIELD_TEXT, AT(channel_outputs), "", .check = check_channel_outputs},
    {"tracks.outputs", FIELD_TEXT, AT(slot_outputs), "", .check = check_slot_outputs},
    {"tracks.rows", FIELD_WHOLE, AT(track_rows), "2048", .low = 1, .high = MAX_TRACKS_AT_ONCE,
     .needs_restart = true},
    {"tuning.scale", FIELD_TEXT, AT(scale), .initial = ""},
    {"tuning.map", FIELD_TEXT, AT(keymap), .initial = ""},
    {"midi.alsa", FIELD_SWITCH, AT(alsa), .initial = "on", .needs_restart = true},
    {"midi.connect", FIELD_TEXT, AT(midi_connect), .initial = "hardware"},
    {"midi.programs", FIELD_TEXT, AT(programs), FACTORY_PROGRAMS, .check = check_programs},
    {"midi.general", FIELD_CHOICE, AT(general), "auto", .choices = general_modes},
    {"midi.bend_range", FIELD_NUMBER, AT(bend_range), "2", .high = 127, .unit = UNIT_SEMITONES},
    {"midi.mpe", FIELD_CHOICE, AT(mpe), "off", .choices = mpe_zones, .needs_restart = true},
    {"clock.source", FIELD_CHOICE, AT(clock_source), "auto", .choices = clock_sources},
    TEMPO_FIELD("clock.tempo", AT(tempo)),
    {"library.path", FIELD_TEXT, AT(library_path), "", .check = library_check_path},
    {"state.name", FIELD_TEXT, AT(state_name), "", .check = check_state_name},
    {"state.interval", FIELD_NUMBER, AT(state_interval), "60", .high = 86400, .unit = UNIT_SECONDS},
};

struct field_table settings_table(void)
{
    return (struct field_table){fields, COUNT_OF(fields)};
}

bool settings_assign(struct settings *settings, const char *key, const char *value,
                     struct error *error)
{
    const struct field *field = field_find(settings_table(), key, error);

    settings->has_programs |= field && field->offset == AT(programs);
    return field && field_parse(field, settings, value, error);
}

enum general_mode settings_general(const struct settings *settings)
{
    if (settings_are_fixed(settings) ||
        (settings->general == GENERAL_AUTO && settings->has_programs))
        return GENERAL_OFF;
    return (enum general_mode)settings->general;
}

const char *settings_kernel_name(const struct settings *settings)
{
    return kernel_names[settings->kernel];
}

bool settings_are_fixed(const struct settings *settings)
{
    return strcmp(settings_kernel_name(settings), "fixed") == 0;
}
