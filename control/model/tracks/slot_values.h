/* The values of a track slot. Any thread but the audio thread. */
#pragma once

#include "control/base/field.h"
#include "control/model/tracks/transport.h"

/* The settings of a slot. A saved state holds these and the slot's tracks. */
struct player_values {
    struct transport transport;
    double transpose, gain, pan;
    double keep_formants, formant_shift;
    double reverb, output; /* its send, and the first of its own outputs or ALL_OUTPUTS */
    bool playing;
};

/* The keys of /track/set, with offsets into struct player_values. */
struct field_table player_table(void);
