/* Everything that it takes to sound the same again, as a copy that another thread can have. */
#pragma once

#include "control/synth/synth.h"

struct saved_note {
    struct note note;
    bool pedalled;
    struct patch *patch; /* NULL for its channel's */
};

struct saved_player {
    struct track_ref tracks;
    char upload[DIGEST_DIGITS + 1]; /* the name of its copy, if the tracks were uploaded */
    struct player_values values;
};

struct snapshot {
    uint32_t row_limit, outputs; /* of the synthesizer that it is for */
    bool is_fixed;
    struct table *tables[TABLE_SLOTS];
    double gain, smoothing;
    struct row_values *rows;
    size_t row_count, row_capacity;
    struct tuning tuning;
    struct channel channels[CHANNELS];
    struct saved_note *notes;
    size_t note_count;
    struct saved_player players[TRACK_SLOTS];
    char *uploads_folder; /* of a state that was loaded */
    struct buffer known;  /* struct track_ref: sets that need not be loaded again */
};

/* Silent, with plain patches. */
struct snapshot *snapshot_create(const struct engine_config *config);
void snapshot_free(void *data);

/* Control thread. What a hand holds on a controller (keys, pedals, bends) is left out. */
struct snapshot *snapshot_capture(struct synth *synth);
void snapshot_restore(const struct snapshot *snapshot, struct synth *synth);
