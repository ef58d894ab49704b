#include "control/model/tracks/slot_values.h"

#include "control/base/limits.h"
#include "control/model/output_list.h"

#define AT(member) offsetof(struct player_values, member)

/* clang-format off */
#define NUMBER(key, member, initial, from, to, in, ...) \
    {key, FIELD_NUMBER, AT(member), initial, from, to, .unit = UNIT_##in, __VA_ARGS__}
#define PLACE(key, member, words) \
    NUMBER(key, member, "0", 0, MAX_SECONDS, SECONDS, .useful_high = USEFUL_SECONDS, .curve = CURVE_CUBE, .help = (words))

static const struct field fields[] = {
    NUMBER("speed", transport.speed, "1", -MAX_TRACK_SPEED, MAX_TRACK_SPEED, FRACTION, .useful_low = -4, .useful_high = 4, .help = "0 freezes, negative reverses"),
    PLACE("position", transport.position, "Seconds into the tracks"),
    NUMBER("transpose", transpose, "0", -96, 96, SEMITONES, .useful_low = -24, .useful_high = 24, .help = "Semitones"),
    NUMBER("gain", gain, "1", -MAX_AMP, MAX_AMP, GAIN, .useful_high = 4, .curve = CURVE_CUBE, .help = "1 is the recorded level"),
    NUMBER("pan", pan, "0", -1, 1, FRACTION, .help = "From the first output to the last"),
    {"loop", FIELD_SWITCH, AT(transport.loop), "off", .help = "Whether the tracks repeat"},
    PLACE("loop_start", transport.loop_start, "Seconds"),
    PLACE("loop_end", transport.loop_end, "Seconds; 0 is the end"),
    NUMBER("keep_formants", keep_formants, "0", 0, 1, FRACTION, .help = "1 holds the formants at any transposition"),
    NUMBER("formant_shift", formant_shift, "0", -48, 48, SEMITONES, .help = "Semitones"),
    NUMBER("reverb", reverb, "0", 0, 1, GAIN, .help = "How much goes to the reverb"),
    NUMBER("output", output, "-1", ALL_OUTPUTS, MAX_OUTPUTS - 1, NONE, .is_whole = true, .help = "First output; -1 is all"),
};
/* clang-format on */

struct field_table player_table(void)
{
    return (struct field_table){fields, COUNT_OF(fields)};
}
