/* The reverb's keys, and what they mean for its delay lines. Any thread but the audio thread. */
#pragma once

#include "control/base/field.h"
#include "engine/shared/reverb_settings.h"

#define MAX_REVERB_SECONDS 60

struct reverb_values {
    double time, damping, size;
    double bank; /* the bank's send */
    uint32_t output;
};

/* The entries of a table whose struct has a struct reverb_values at the offset `at`. */
/* clang-format off */
#define REVERB_FIELD(prefix, at, member, type, ...) \
    {prefix #member, type, (at) + offsetof(struct reverb_values, member), __VA_ARGS__}
#define REVERB_FIELDS(prefix, at) \
    REVERB_FIELD(prefix, at, time, FIELD_NUMBER, "1.8", 0.1, MAX_REVERB_SECONDS, 0.1, USEFUL_SECONDS, CURVE_GEOMETRIC, UNIT_SECONDS, .help = "Seconds for 60 dB"), \
    REVERB_FIELD(prefix, at, damping, FIELD_NUMBER, "0.5", .high = 1, .unit = UNIT_FRACTION, .help = "How much faster high frequencies die"), \
    REVERB_FIELD(prefix, at, size, FIELD_NUMBER, "0.6", .high = 1, .unit = UNIT_FRACTION, .help = "From a small room to a hall"), \
    REVERB_FIELD(prefix, at, bank, FIELD_NUMBER, "0", .high = 1, .unit = UNIT_GAIN, .help = "How much of the bank goes to the reverb"), \
    REVERB_FIELD(prefix, at, output, FIELD_WHOLE, "0", .high = MAX_OUTPUTS - 1, .help = "First output")
/* clang-format on */

/* The keys of /reverb/set, with offsets into struct reverb_values. */
struct field_table reverb_table(void);

struct reverb_settings reverb_design(const struct reverb_values *values, uint32_t rate);
