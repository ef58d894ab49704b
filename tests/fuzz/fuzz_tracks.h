/* What the targets for track files share. A file that is read must also play. */
#pragma once

#include "tests/fuzz/fuzz.h"

#include "control/formats/tracks/track_file.h"

/* The input follows `start`, which decides the parser. */
static inline void fuzz_tracks(const char *start, const uint8_t *data, size_t size)
{
    struct buffer file = {0};
    struct control control;
    struct error error;

    buffer_print(&file, "%s", start);
    buffer_append(&file, data, size);

    struct track_set *set = track_file_parse("tracks", file.data, file.size, &error);

    buffer_free(&file);
    if (!set)
        return;
    fuzz_open(&control);
    players_load(&control.synth.players, 0, &(struct file_ref){.set = set});
    for (uint32_t i = 0; i < 4; i++) {
        struct player_values values = players_values(&control.synth.players, 0);
        const struct track *track = &set->tracks[(set->count - 1) * i / 3];

        values.playing = true;
        values.formant_shift = i;
        values.transport = (struct transport){fmax(track->start, 0), 1.5 - i, .loop = i % 2};
        players_change(&control.synth.players, 0, values);
        fuzz_play(&control);
    }
    control_close(&control);
    asset_release(set);
}
