#include "control/commands/value_groups.h"

#include "control/commands/control.h"
#include "control/model/step_calculator.h"

/* clang-format off */
#define FIELD(...) (&(const struct field){__VA_ARGS__})
#define CHANNEL(member) offsetof(struct channel_reading, member)
#define SLOT(member) offsetof(struct slot_reading, member)
#define PATCH_TEXT(name, n, words) {FIELD(name, FIELD_TEXT, CHANNEL(texts[n]), .help = (words)), "/patch/set", "/patch/value", .is_named = true}
#define FACT(name, type, member, ...) {FIELD(name, type, SLOT(member), __VA_ARGS__), .reply = "/track/value"}
/* A number in a reading that is an array of them. Its limits are those of its command. */
#define NUMBER(name, n, from, to, in, ...) FIELD(name, FIELD_NUMBER, (n) * sizeof(double), NULL, from, to, .unit = UNIT_##in, __VA_ARGS__)

static const struct value_key channel_keys[] = {
    {FIELD("load", FIELD_TEXT, CHANNEL(name), .help = "Patch"), .command = "/patch/load"},
    {FIELD("output", FIELD_NUMBER, CHANNEL(output), NULL, ALL_OUTPUTS, MAX_OUTPUTS - 1, .is_whole = true, .help = "First output; -1 is all"),
     "/output/channel", "/output/channel.value", .is_bare = true},
    PATCH_TEXT("patch.description", 0, "What the patch sounds like"),
    PATCH_TEXT(SPECTRUM_FILE_KEY, 1, "A single cycle, or a wavetable"),
    PATCH_TEXT(INSTRUMENT_FILE_KEY, 2, "A measured instrument in place of the shape"),
    PATCH_TEXT(INSTRUMENT_TARGET_KEY, 3, "One at the far end of the morph"),
    PATCH_TEXT(TRACK_FILE_KEY, 4, "Tracks in place of the shape"),
    PATCH_TEXT("lfo.steps", 5, "Values from 0 to 1 that share a cycle"),
    PATCH_TEXT("lfo2.steps", 6, "Values from 0 to 1 that share a cycle"),
    PATCH_TEXT("lfo3.steps", 7, "Values from 0 to 1 that share a cycle"),
    PATCH_TEXT("lfo4.steps", 8, "Values from 0 to 1 that share a cycle"),
};

static const struct value_key slot_keys[] = {
    {FIELD("load", FIELD_TEXT, SLOT(name), .help = "Track file"), .command = "/track/load"},
    {FIELD("play", FIELD_TEXT, SLOT(name), .help = "Play"), "/track/play", .is_button = true},
    {FIELD("stop", FIELD_TEXT, SLOT(name), .help = "Stop"), "/track/stop", .is_button = true},
    FACT("analysed", FIELD_WHOLE, analysed, .high = 100, .help = "Per cent of an upload's analysis"),
    {FIELD("name", FIELD_TEXT, SLOT(name), .help = "Its file; empty for an upload"), .reply = "/track/value", .counter = SLOT(loads)},
    FACT("duration", FIELD_NUMBER, duration, .high = MAX_SECONDS, .unit = UNIT_SECONDS, .help = "Seconds"),
    FACT("tracks", FIELD_WHOLE, tracks, .high = INT32_MAX, .help = "How many tracks it holds"),
    FACT("playing", FIELD_SWITCH, values.playing, .help = "Whether it plays"),
};

static const struct value_key row_keys[] = {
    {NUMBER("freq", 0, 0, MAX_FREQ_HZ, HZ, .useful_high = 20000, .help = "Frequency"), .command = "/bank/freq"},
    {NUMBER("amp", 1, -MAX_AMP, MAX_AMP, GAIN, .useful_high = 1, .help = "Amplitude"), .command = "/bank/amp"},
    {NUMBER("phase", 2, -INFINITY, INFINITY, CYCLES, .useful_high = 1, .help = "Phase"), .command = "/bank/phase"},
    {NUMBER("pan", 3, -1, 1, FRACTION, .help = "Pan"), .command = "/bank/pan"},
};

static const struct value_key tuning_keys[] = {
    {NUMBER("tuning", 0, 0, MAX_FREQ_HZ, HZ, .useful_low = 8, .useful_high = 20000, .curve = CURVE_GEOMETRIC, .help = "The key's frequency; 0 silences it"),
     "/tuning/set", "/tuning/value", .is_bare = true},
};

static const struct value_key clock_keys[] = {
    {FIELD("source", FIELD_CHOICE, offsetof(struct clock_reading, leader), .choices = clock_leader_names, .help = "What the clock follows now"), .reply = "/clock/value"},
};

static const struct value_key output_keys[] = {
    {NUMBER("gain", 0, -MAX_AMP, MAX_AMP, GAIN, .useful_high = 2, .help = "Master gain"), "/output/gain", .reply = "/output/value"},
};

static const struct value_key bank_keys[] = {
    {NUMBER("smoothing", 0, 0, MAX_SMOOTHING_SECONDS, SECONDS, .useful_high = 1, .curve = CURVE_CUBE, .help = "Seconds that a change of level takes"),
     "/bank/smoothing", .reply = "/bank/value"},
};
/* clang-format on */

static void copy_text(void *to, const char *text, size_t size)
{
    const size_t length = strnlen(text, size - 1);

    ((char *)memcpy(to, text, length))[length] = '\0';
}

static void read_channel(const struct control *control, uint32_t number, void *reading)
{
    const struct channel *channels = control->synth.ensemble.channels;
    const struct channel *manager = &channels[channels[number - 1].manager];
    struct channel_reading *channel = reading;

    channel->values = manager->patch->values;
    channel->output = manager->output;
    copy_text(channel->name, manager->patch->name, sizeof channel->name);
    for (const struct value_key *key = channel_keys; key < channel_keys + COUNT_OF(channel_keys);
         key++)
        if (key->is_named)
            copy_text((char *)reading + key->field->offset,
                      patch_text(manager->patch, key->field->key), READING_TEXT_SIZE);
}

static void read_slot(const struct control *control, uint32_t number, void *reading)
{
    const struct player *player = &control->synth.players.slots[number];
    struct slot_reading *slot = reading;

    slot->values = players_values(&control->synth.players, number);
    slot->duration = player->tracks.set ? player->tracks.set->duration : 0;
    slot->tracks = player->tracks.set ? player->tracks.set->count : 0;
    slot->analysed = (uint32_t)control->analyses[number].percent;
    slot->loads = player->loads;
    copy_text(slot->name, player->tracks.name, sizeof slot->name);
}

static void read_row(const struct control *control, uint32_t number, void *reading)
{
    static const struct row_values unused;
    const struct rows *rows = &control->synth.rows;
    const struct row_values *row = number < rows->used ? &rows->values[number] : &unused;
    const double numbers[] = {row->freq_hz, row->amp, row->phase,
                              row->place_kind == PLACE_PAN ? row->place : 0};

    memcpy(reading, numbers, sizeof numbers);
}

static void read_clock(const struct control *control, uint32_t number, void *reading)
{
    (void)number;
    *(struct clock_reading *)reading = beat_clock_read(&control->synth.clock);
}

/* Defines the reader of a group whose reading is one member of the synthesizer. */
#define READER(name, member)                                                                       \
    static void name(const struct control *control, uint32_t number, void *reading)                \
    {                                                                                              \
        (void)number;                                                                              \
        memcpy(reading, &control->synth.member, sizeof control->synth.member);                     \
    }

/* clang-format off */
READER(read_tuning, ensemble.tuning.hz[number])
READER(read_reverb, reverb)
READER(read_gain, gain)
READER(read_smoothing, rows.smoothing)

#define IN(array) offsetof(struct readings, array), sizeof((struct readings *)NULL)->array[0]
#define OWN(list) .keys = (list), .key_count = COUNT_OF(list)

const struct value_group value_groups[] = {
    {"channel", 1, CHANNELS, read_channel, IN(channels), OWN(channel_keys), patch_table, sizeof(struct patch_values), "/patch/set", "/patch/value"},
    {"slot", 0, TRACK_SLOTS, read_slot, IN(slots), OWN(slot_keys), player_table, sizeof(struct player_values), "/track/set", "/track/value"},
    {"row", 0, LISTED_ROWS, read_row, IN(rows), OWN(row_keys), .is_of_bank = true},
    {"key", 0, KEYS, read_tuning, IN(keys), OWN(tuning_keys), .reply = "/tuning/value"},
    {"reverb", 0, 0, read_reverb, IN(reverb), .table = reverb_table, sizeof(struct reverb_values), "/reverb/set", "/reverb/value"},
    {"clock", 0, 0, read_clock, IN(clock), OWN(clock_keys), clock_table, offsetof(struct clock_reading, leader), "/clock/set", "/clock/value", "beat"},
    {"output", 0, 0, read_gain, IN(gain), OWN(output_keys)},
    {"bank", 0, 0, read_smoothing, IN(smoothing), OWN(bank_keys)},
    {0},
};
/* clang-format on */
