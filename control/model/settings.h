/* The configuration: one table of keys serves the INI file, --set and `partiald check`. Any thread
 * but the audio thread. */
#pragma once

#include "control/base/field.h"
#include "control/base/limits.h"
#include "control/model/output_list.h"
#include "control/model/reverb_design.h"
#include "engine/engine.h"
#include "engine/shared/beat_line.h"

#define DEFAULT_PORT "7723"
#define FACTORY_PROGRAM_COUNT 25
#define NO_MEMORY_FOR_ENGINE "not enough memory for this bank.size and these voices"
#define NEGATIVE_GAIN "%g is a linear gain, which inverts the sound; for decibels, write %gdB"
#define NOT_FIXED                                                                                  \
    "the fixed kernel has no glides, tables, modulation or voices; use another engine.kernel"

enum mpe_zone {
    MPE_OFF,
    MPE_LOWER,
    MPE_UPPER,
};

enum general_mode {
    GENERAL_OFF,
    GENERAL_ON,
    GENERAL_AUTO,
};

enum clock_source {
    CLOCK_SOURCE_AUTO,
    CLOCK_SOURCE_MIDI,
    CLOCK_SOURCE_JACK,
    CLOCK_SOURCE_INTERNAL,
};

/* The entry of a table for a tempo, which is a double at the offset `at`. */
/* clang-format off */
#define TEMPO_FIELD(key, at) \
    {key, FIELD_NUMBER, at, "120", MIN_BPM, MAX_BPM, 40, 240, .help = "Quarter notes a minute"}
/* clang-format on */

enum far_timetags {
    FAR_WAIT,
    FAR_NOW,
};

struct settings {
    uint32_t bank_size;
    double bank_smoothing;
    double resolution;
    uint32_t kernel;
    uint32_t channels;
    uint32_t inputs, input_bus;
    double gain;
    bool limiter;
    double limiter_lookahead;
    struct reverb_values reverb;
    char channel_outputs[FIELD_TEXT_SIZE], slot_outputs[FIELD_TEXT_SIZE];
    char jack_name[FIELD_TEXT_SIZE];
    char jack_connect[FIELD_TEXT_SIZE];
    uint32_t jack_period;
    uint32_t port, reply_port;
    char listen[FIELD_TEXT_SIZE];
    char allow[FIELD_TEXT_SIZE];
    double lookahead;
    double horizon;
    uint32_t far_timetags;
    bool web;
    char web_hosts[FIELD_TEXT_SIZE];
    bool shed;
    char state_name[FIELD_TEXT_SIZE];
    double state_interval;
    uint32_t voices, voice_partials;
    uint32_t track_rows;
    uint32_t threads;
    char patch[FIELD_TEXT_SIZE];
    char scale[FIELD_TEXT_SIZE], keymap[FIELD_TEXT_SIZE];
    bool alsa;
    char midi_connect[FIELD_TEXT_SIZE];
    char programs[FIELD_TEXT_SIZE];
    bool has_programs; /* midi.programs was given, and is not only the default; it has no key */
    uint32_t general;
    double bend_range;
    uint32_t mpe;
    uint32_t clock_source;
    double tempo;
    char library_path[FIELD_TEXT_SIZE];
    char folder[FIELD_TEXT_SIZE]; /* that of the configuration file, or empty; it has no key */
};

struct field_table settings_table(void);

bool settings_assign(struct settings *settings, const char *key, const char *value,
                     struct error *error);

const char *settings_kernel_name(const struct settings *settings);

/* Returns midi.general, where auto gives way to midi.programs. */
enum general_mode settings_general(const struct settings *settings);

/* Whether engine.kernel picks the integer model. */
bool settings_are_fixed(const struct settings *settings);

/* What the settings ask of an engine at this sample rate. Fails for a kernel that cannot run. */
bool settings_engine_config(const struct settings *settings, uint32_t rate,
                            struct engine_config *config, struct error *error);
