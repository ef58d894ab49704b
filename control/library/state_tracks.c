/* Loads the track files that a saved state names, each only once. */
#include <string.h>

#include "control/library/state_file.h"
#include "control/library/state_uploads.h"

static void remember(struct snapshot *snapshot, const struct track_ref *tracks)
{
    if (track_set_retain(tracks->set))
        buffer_append(&snapshot->known, tracks, sizeof *tracks);
}

/* The settings may name a patch outside the library, with a track file beside it. */
struct snapshot *state_prepare(const struct engine_config *config, const struct presets *presets)
{
    struct snapshot *snapshot = snapshot_create(config);

    remember(snapshot, &presets->patch->tracks);
    for (size_t p = 0; p < PROGRAMS; p++)
        if (presets->programs[p])
            remember(snapshot, &presets->programs[p]->tracks);
    return snapshot;
}

static bool load_tracks(struct snapshot *snapshot, const struct library *library,
                        struct track_ref *tracks, struct error *error)
{
    const struct track_ref *known = (const void *)snapshot->known.data;

    for (size_t i = 0; i < snapshot->known.size / sizeof *known; i++) {
        if (strcmp(known[i].name, tracks->name) == 0) {
            track_ref_assign(tracks, &known[i]);
            return true;
        }
    }
    const bool ok = library_load_tracks(library, tracks, error);

    remember(snapshot, tracks);
    return ok;
}

static bool load_player(struct snapshot *snapshot, const struct library *library,
                        struct saved_player *player, struct error *error)
{
    if (!*player->upload)
        return load_tracks(snapshot, library, &player->tracks, error);
    player->tracks.set = uploads_load(snapshot->uploads_folder, player->upload, error);
    return player->tracks.set != NULL;
}

bool state_load_tracks(struct snapshot *snapshot, const struct library *library,
                       struct error *error)
{
    bool ok = true;

    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        ok &= load_player(snapshot, library, &snapshot->players[slot], error);
    for (size_t c = 0; c < CHANNELS; c++)
        ok &= load_tracks(snapshot, library, &snapshot->channels[c].patch->tracks, error);
    for (size_t i = 0; i < snapshot->note_count; i++)
        ok &= !snapshot->notes[i].patch ||
              load_tracks(snapshot, library, &snapshot->notes[i].patch->tracks, error);
    return ok;
}
