/* The files that a state names: gives them names that will find them again, and loads each once. */
#include <string.h>

#include "control/library/file_keys.h"
#include "control/state/state.h"
#include "control/state/uploads.h"

/* Takes a reference to the patch over. */
static void remember(struct snapshot *snapshot, struct patch *patch)
{
    buffer_append(&snapshot->known, &patch, sizeof(struct patch *));
}

static bool names_a_file(const struct patch *patch)
{
    for (const struct file_key *key = file_keys; patch && key->key; key++)
        if (file_key_name(key, patch))
            return true;
    return patch && patch->layers.count > 0;
}

/* States of earlier releases may name a file that only lies beside a patch of the settings. */
struct snapshot *state_prepare(const struct engine_config *config, const struct presets *presets)
{
    struct snapshot *snapshot = snapshot_create(config);

    if (names_a_file(presets->patch))
        remember(snapshot, patch_copy(presets->patch));
    for (size_t p = 0; p < PROGRAMS; p++)
        if (names_a_file(presets->programs[p]))
            remember(snapshot, patch_copy(presets->programs[p]));
    return snapshot;
}

static const struct patch *find_known(const struct snapshot *snapshot, const struct file_key *key,
                                      const struct patch *patch)
{
    const char *name = file_key_name(key, patch);
    struct patch *const *known = (const void *)snapshot->known.data;

    for (size_t i = 0; i < snapshot->known.size / sizeof(struct patch *); i++) {
        const char *other = file_key_name(key, known[i]);

        if (other && strcmp(other, name) == 0 &&
            (!key->reads_alike || key->reads_alike(patch, known[i])))
            return known[i];
    }
    return NULL;
}

static const struct layer *find_known_layer(const struct snapshot *snapshot, const char *name)
{
    struct patch *const *known = (const void *)snapshot->known.data;

    for (size_t i = 0; i < snapshot->known.size / sizeof(struct patch *); i++)
        for (size_t n = 0; n < known[i]->layers.count; n++)
            if (strcmp(known[i]->layers.items[n].name, name) == 0)
                return &known[i]->layers.items[n];
    return NULL;
}

static void load_layers(const struct snapshot *snapshot, const struct library *library,
                        struct patch *patch, struct error *missing)
{
    struct error cause;

    for (size_t i = 0; i < patch->layers.count && layers_count(patch) <= MAX_LAYERS; i++) {
        struct layer *layer = &patch->layers.items[i];
        const struct layer *known = find_known_layer(snapshot, layer->name);

        if (known && known->patch) {
            layer->patch = patch_copy(known->patch);
            layer->source = known->source ? duplicate_text(known->source) : NULL;
        } else if (!known && !library_load_layer(library, layer, &cause)) {
            missing_add(missing, &cause);
        }
    }
}

/* A patch is remembered even if its file fails to load, so that no file is tried twice. */
static void load_patch_files(struct snapshot *snapshot, const struct library *library,
                             struct patch *patch, struct error *missing)
{
    struct error cause;

    if (!names_a_file(patch))
        return;
    for (const struct file_key *key = file_keys; key->key; key++) {
        const char *name = file_key_name(key, patch);
        const struct patch *known = name ? find_known(snapshot, key, patch) : NULL;

        if (known) {
            key->share(patch, known);
            if (known->folder && !patch->folder)
                patch->folder = duplicate_text(known->folder);
        } else if (name && !key->load(library, patch, &cause)) {
            missing_add(missing, &cause);
        }
    }
    load_layers(snapshot, library, patch, missing);
    remember(snapshot, asset_retain(patch));
}

/*
 * A slot's file goes by way of a patch, so that it is named and shared as the files of patches are.
 * Returns NULL if there is no file. In a patch "none" means that, so such a file gets another name.
 */
static struct patch *carry_file(const struct saved_player *player)
{
    const char *name = player->tracks.name;
    struct patch *carrier = *name ? patch_create() : NULL;
    struct error unused;

    if (carrier)
        file_ref_name(&carrier->tracks, strcmp(name, "none") == 0 ? "./none" : name, &unused);
    return carrier;
}

static void load_player(struct snapshot *snapshot, const struct library *library,
                        struct saved_player *player, struct error *missing)
{
    struct patch *carrier = carry_file(player);
    struct error cause;

    if (carrier) {
        load_patch_files(snapshot, library, carrier, missing);
        file_ref_assign(&player->tracks, &carrier->tracks);
    } else if (*player->upload) {
        player->tracks.set = uploads_load(snapshot->uploads_folder, player->upload, &cause);
        if (!player->tracks.set)
            missing_add(missing, &cause);
    }
    asset_release(carrier);
}

bool state_load_files(struct snapshot *snapshot, const struct library *library,
                      struct error *missing)
{
    struct library as_for_a_patch = library_beside(library, NULL); /* it follows "~/" */

    *missing->text = '\0';
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        load_player(snapshot, &as_for_a_patch, &snapshot->players[slot], missing);
    for (size_t i = 0; i < snapshot_patch_count(snapshot); i++)
        load_patch_files(snapshot, &as_for_a_patch, snapshot_patch_at(snapshot, i), missing);
    library_free(&as_for_a_patch);
    return *missing->text == '\0';
}

bool state_name_files(struct snapshot *snapshot, const struct library *library,
                      struct error *missing, struct error *error)
{
    bool ok = true;

    *missing->text = '\0';
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++) {
        struct patch *carrier = carry_file(&snapshot->players[slot]);

        if (carrier) {
            ok &= file_keys_rename(carrier, library, NULL, missing, error);
            file_ref_assign(&snapshot->players[slot].tracks, &carrier->tracks);
        }
        asset_release(carrier);
    }
    for (size_t i = 0; i < snapshot_patch_count(snapshot); i++)
        if (snapshot_patch_at(snapshot, i))
            ok &= file_keys_rename(snapshot_patch_at(snapshot, i), library, NULL, missing, error);
    return ok;
}
