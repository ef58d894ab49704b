#include "control/model/slot_values.h"

#include "control/base/limits.h"
#include "control/model/output_list.h"

#define AT(member) offsetof(struct player_values, member)

struct field_table player_table(void)
{
    static const struct field fields[] = {
        {"speed", FIELD_NUMBER, AT(transport.speed), "1", .low = -MAX_TRACK_SPEED,
         .high = MAX_TRACK_SPEED, .unit = UNIT_FRACTION},
        {"position", FIELD_NUMBER, AT(transport.position), "0", .high = MAX_SECONDS,
         .unit = UNIT_SECONDS},
        {"transpose", FIELD_NUMBER, AT(transpose), "0", .low = -96, .high = 96,
         .unit = UNIT_SEMITONES},
        {"gain", FIELD_NUMBER, AT(gain), "1", .low = -MAX_AMP, .high = MAX_AMP, .unit = UNIT_GAIN},
        {"pan", FIELD_NUMBER, AT(pan), "0", .low = -1, .high = 1, .unit = UNIT_FRACTION},
        {"loop", FIELD_SWITCH, AT(transport.loop), .initial = "off"},
        {"loop_start", FIELD_NUMBER, AT(transport.loop_start), "0", .high = MAX_SECONDS,
         .unit = UNIT_SECONDS},
        {"loop_end", FIELD_NUMBER, AT(transport.loop_end), "0", .high = MAX_SECONDS,
         .unit = UNIT_SECONDS},
        {"keep_formants", FIELD_NUMBER, AT(keep_formants), "0", .high = 1, .unit = UNIT_FRACTION},
        {"formant_shift", FIELD_NUMBER, AT(formant_shift), "0", .low = -48, .high = 48,
         .unit = UNIT_SEMITONES},
        {"reverb", FIELD_NUMBER, AT(reverb), "0", .high = 1, .unit = UNIT_GAIN},
        {"output", FIELD_NUMBER, AT(output), "-1", .low = ALL_OUTPUTS, .high = MAX_OUTPUTS - 1,
         .is_whole = true},
    };

    return (struct field_table){fields, COUNT_OF(fields)};
}
