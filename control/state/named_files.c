/* The files that a state names: gives them names that will find them again, and loads them. */
#include <stdlib.h>
#include <string.h>

#include "control/library/renaming.h"
#include "control/state/state.h"
#include "control/state/uploads.h"

struct snapshot *state_prepare(const struct engine_config *config, const struct presets *presets)
{
    struct snapshot *snapshot = snapshot_create(config);

    for (size_t p = 0; p <= PROGRAMS; p++) {
        const struct patch *patch = p == 0 ? presets->patch : presets->programs[p - 1];

        if (patch && patch->folder)
            buffer_append(&snapshot->folders, patch->folder, strlen(patch->folder) + 1);
    }
    return snapshot;
}

/* A state of version 1 may name a file that only lies beside one of the presets' patches. */
static const char *folder_with(const struct snapshot *snapshot, const struct library *library,
                               enum library_kind kind, const char *name)
{
    const char *folders = (const char *)snapshot->folders.data, *folder = NULL;
    char *path = library_find_beside(library, NULL, kind, name);

    for (size_t at = 0; !path && at < snapshot->folders.size; at += strlen(folder) + 1) {
        folder = folders + at;
        path = library_find_beside(library, folder, kind, name);
    }
    folder = path ? folder : NULL;
    free(path);
    return folder;
}

static void load_patch_files(const struct snapshot *snapshot, const struct library *library,
                             struct patch *patch, struct error *missing)
{
    struct patch_file file;
    struct error cause;

    for (size_t i = 0; patch && patch_file_at(patch, i, &file); i++) {
        const char *folder =
            *file.ref->name ? folder_with(snapshot, library, file.kind, file.ref->name) : NULL;
        struct library nearby = library_beside(library, folder);

        if (folder && !patch->folder)
            patch->folder = duplicate_text(folder);
        if (!library_load_file(&nearby, patch, &file, &cause))
            missing_add(missing, &cause);
        library_free(&nearby);
    }
}

static void load_player(const struct snapshot *snapshot, const struct library *library,
                        struct saved_player *player, struct error *missing)
{
    struct file_ref *tracks = &player->tracks;
    struct library nearby = library_beside(library, NULL);
    struct error cause;

    if (*tracks->name ? !library_load_ref(&nearby, LIBRARY_TRACKS, 0, tracks, &cause)
                      : *player->upload && !(tracks->set = uploads_load(snapshot->uploads_folder,
                                                                        player->upload, &cause)))
        missing_add(missing, &cause);
    library_free(&nearby);
}

bool state_load_files(struct snapshot *snapshot, const struct library *library,
                      struct error *missing)
{
    *missing->text = '\0';
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        load_player(snapshot, library, &snapshot->players[slot], missing);
    for (size_t i = 0; i < snapshot_patch_count(snapshot); i++)
        load_patch_files(snapshot, library, snapshot_patch_at(snapshot, i), missing);
    for (size_t c = 0; snapshot->version < 3 && c < CHANNELS; c++)
        upgrade_knobs(&snapshot->channels[c]);
    return *missing->text == '\0';
}

bool state_name_files(struct snapshot *snapshot, const struct library *library,
                      struct error *missing, struct error *error)
{
    struct renaming renaming = {library, .missing = {""}};
    bool ok = true;

    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        if (*snapshot->players[slot].tracks.name)
            ok &= rename_file(&renaming, LIBRARY_TRACKS, &snapshot->players[slot].tracks, NULL,
                              error);
    for (size_t i = 0; i < snapshot_patch_count(snapshot); i++)
        if (snapshot_patch_at(snapshot, i))
            ok &= rename_files(&renaming, snapshot_patch_at(snapshot, i), error);
    *missing = renaming.missing;
    return ok;
}
