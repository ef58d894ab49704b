#include "control/commands/value_groups.h"

#include "control/commands/reports.h"
#include "control/model/step_calculator.h"
#include "control/synth/synth.h"

#define FIELD(...) (&(const struct field){__VA_ARGS__})
#define NUMBER(name, from, to, its_unit)                                                           \
    FIELD(name, FIELD_NUMBER, .low = (from), .high = (to), .unit = UNIT_##its_unit)
#define NAME(name) FIELD(name, .type = FIELD_TEXT)
#define PATCH_TEXT(name)                                                                           \
    {                                                                                              \
        NAME(name), "/patch/set", .is_named = true, .read = read_patch_text                        \
    }

enum {
    LISTED_ROWS = 64
};

static const struct channel *manager_of(const struct synth *synth, uint32_t number)
{
    return &synth->ensemble.channels[synth->ensemble.channels[number - 1].manager];
}

static struct arg read_patch_field(const struct synth *synth, uint32_t number,
                                   const struct field *field)
{
    return report_field(field, &manager_of(synth, number)->patch->values);
}

static struct arg read_patch_text(const struct synth *synth, uint32_t number, const char *name)
{
    return arg_text(patch_text(manager_of(synth, number)->patch, name));
}

static struct arg read_patch_name(const struct synth *synth, uint32_t number, const char *name)
{
    (void)name;
    return arg_text(manager_of(synth, number)->patch->name);
}

static struct arg read_output(const struct synth *synth, uint32_t number, const char *name)
{
    (void)name;
    return arg_float(manager_of(synth, number)->output);
}

static struct arg read_slot_field(const struct synth *synth, uint32_t number,
                                  const struct field *field)
{
    const struct player_values values = players_values(&synth->players, number);

    return report_field(field, &values);
}

static struct arg read_slot_name(const struct synth *synth, uint32_t number, const char *name)
{
    (void)name;
    return arg_text(synth->players.slots[number].tracks.name);
}

static struct arg read_row(const struct synth *synth, uint32_t number, const char *name)
{
    const struct row_values row =
        number < synth->rows.used ? synth->rows.values[number] : (struct row_values){0};

    if (text_equals(name, "pan"))
        return arg_float(row.place_kind == PLACE_PAN ? row.place : 0);
    if (text_equals(name, "phase"))
        return arg_float(row.phase);
    return arg_float(text_equals(name, "freq") ? row.freq_hz : row.amp);
}

static struct arg read_reverb(const struct synth *synth, uint32_t number, const struct field *field)
{
    (void)number;
    return report_field(field, &synth->reverb);
}

static struct arg read_gain(const struct synth *synth, uint32_t number, const char *name)
{
    (void)number;
    (void)name;
    return arg_float(synth->gain);
}

static const struct value_key channel_keys[] = {
    {NAME("load"), "/patch/load", "Patch", .read = read_patch_name},
    {FIELD("output", FIELD_NUMBER, .low = ALL_OUTPUTS, .high = MAX_OUTPUTS - 1, .is_whole = true),
     "/output/channel", "First output; -1 is all", .read = read_output},
    PATCH_TEXT("patch.description"),
    PATCH_TEXT(SPECTRUM_FILE_KEY),
    PATCH_TEXT(INSTRUMENT_FILE_KEY),
    PATCH_TEXT(INSTRUMENT_TARGET_KEY),
    PATCH_TEXT(TRACK_FILE_KEY),
    {0},
};

static const struct value_key slot_keys[] = {
    {NAME("load"), "/track/load", "Track file", .read = read_slot_name},
    {NAME("play"), "/track/play", "Play", .is_button = true},
    {NAME("stop"), "/track/stop", "Stop", .is_button = true},
    {0},
};

/* These ranges are for a fader's travel. The commands take more. */
static const struct value_key row_keys[] = {
    {NUMBER("freq", 0, 20000, HZ), "/bank/freq", "Frequency", .read = read_row},
    {NUMBER("amp", 0, 1, GAIN), "/bank/amp", "Amplitude", .read = read_row},
    {NUMBER("phase", 0, 1, CYCLES), "/bank/phase", "Phase", .read = read_row},
    {NUMBER("pan", -1, 1, FRACTION), "/bank/pan", "Pan", .read = read_row},
    {0},
};

static const struct value_key output_keys[] = {
    {NUMBER("gain", 0, 2, GAIN), "/output/gain", "Master gain", .read = read_gain},
    {0},
};

static const struct value_key no_keys[] = {{0}};

const struct value_group value_groups[] = {
    {"channel", 1, CHANNELS, false, channel_keys, patch_table, "/patch/set", read_patch_field},
    {"slot", 0, TRACK_SLOTS, false, slot_keys, player_table, "/track/set", read_slot_field},
    {"row", 0, LISTED_ROWS, true, .keys = row_keys},
    {"reverb", 0, 0, false, no_keys, reverb_table, "/reverb/set", read_reverb},
    {"output", .keys = output_keys},
    {0},
};
