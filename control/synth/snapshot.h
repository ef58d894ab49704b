/*
 * A copy of all that the synthesizer needs to sound the same again. The control thread captures and
 * restores it. In between, any one thread may own it, to write it to a file or to fill it from one.
 */
#pragma once

#include "control/synth/synth.h"

struct saved_note {
    struct note note;
    bool pedalled;
    struct patch *patch; /* NULL if the note plays its channel's patch */
};

struct saved_player {
    struct file_ref tracks;
    char
        upload[DIGEST_DIGITS + 1]; /* for uploaded tracks, the digest that names their saved file */
    struct player_values values;
};

struct snapshot {
    uint32_t row_limit, outputs; /* the limits of the synthesizer that will restore it */
    bool is_fixed;               /* that synthesizer runs the integer model */
    struct table *tables[TABLE_SLOTS];
    double gain, smoothing;
    double tempo; /* 0 in a state that has none, which leaves the clock as it is */
    struct reverb_values reverb;
    bool has_mix; /* a state from before there were outputs and a reverb leaves them as they are */
    struct row_values *rows;
    size_t row_count, row_capacity;
    struct tuning tuning;
    struct channel channels[CHANNELS];
    struct saved_note *notes;
    size_t note_count;
    struct saved_player players[TRACK_SLOTS];
    char *uploads_folder;  /* where a state that was read from a file has its uploaded tracks */
    struct buffer folders; /* further places for its files, each with its final zero */
    double version;        /* of the file that it was read from */
};

/* Creates the snapshot of a silent synthesizer with default patches. */
struct snapshot *snapshot_create(const struct engine_config *config);

/* Takes a struct snapshot. The pointer is untyped so that a job can have this as its destructor. */
void snapshot_free(void *data);

/* These count through the channels' patches and then the notes', which may be NULL. */
size_t snapshot_patch_count(const struct snapshot *snapshot);
struct patch *snapshot_patch_at(const struct snapshot *snapshot, size_t index);

/*
 * Captures the synthesizer. Notes, pedals and bends are kept only if they came by OSC, since a MIDI
 * device may no longer be holding them when the snapshot is restored.
 */
struct snapshot *snapshot_capture(struct synth *synth);

/*
 * Replaces the synthesizer's state with the snapshot's, and cuts the notes that came by OSC. What a
 * hand holds on a MIDI device stays: its notes, with the patch that they have, its pedals and
 * bends.
 */
void snapshot_restore(const struct snapshot *snapshot, struct synth *synth);
