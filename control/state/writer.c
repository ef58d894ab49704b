/* Writes a snapshot as a state file. */
#include <stdlib.h>

#include "control/base/free_memory.h"
#include "control/formats/ini_file.h"
#include "control/formats/patch_writer.h"
#include "control/state/fields.h"
#include "control/state/uploads.h"

static void write_number(struct buffer *text, const char *before, double number)
{
    char room[NUMBER_SIZE];

    buffer_print(text, "%s%s", before, text_from_exact(room, number));
}

/* Leaves out a value below its range, which in a note means that it follows its channel. */
static void write_fields(struct buffer *text, struct field_table table, const void *object)
{
    for (const struct field *field = table.fields; field < table.fields + table.count; field++) {
        if (field_get(field, object) >= field->low) {
            buffer_print(text, "\n%s", field->key);
            write_number(text, " = ", field_get(field, object));
        }
    }
}

static void write_row(struct buffer *text, size_t index, const struct row_values *row)
{
    if (row->freq_hz == 0 && row->amp == 0 && row->phase == 0 && row->place == 0 &&
        row->place_kind == PLACE_PAN && row->glide_end == 0)
        return;
    buffer_print(text, "\n%zu", index);
    write_number(text, " = ", row->freq_hz);
    write_number(text, " ", row->amp);
    write_number(text, " ", row->phase);
    write_number(text, row->place_kind == PLACE_PAN ? " pan " : " out ", row->place);
    if (row->glide_end > 0) {
        write_number(text, " from ", row->from_hz);
        write_number(text, " ", row->from_amp);
        write_number(text, " ", row->glide_end);
    }
}

static void write_wiring(struct buffer *text, size_t index, const struct row_wiring *wiring)
{
    if (wiring->table)
        buffer_print(text, "\n%zu.table = %d", index, wiring->table - 1);
    if (wiring->bus)
        buffer_print(text, "\n%zu.bus = %d", index, wiring->bus - 1);
    for (int kind = 0; kind < MOD_KINDS; kind++) {
        if (wiring->depth[kind] != 0) {
            buffer_print(text, "\n%zu.%s = %d", index, mod_kind_names[kind], wiring->source[kind]);
            write_number(text, " ", wiring->depth[kind]);
        }
    }
}

static void write_tables(struct buffer *text, struct table *const *tables)
{
    buffer_print(text, "\n\n[tables]");
    for (size_t slot = 0; slot < TABLE_SLOTS; slot++) {
        if (!tables[slot])
            continue;
        buffer_print(text, "\n%zu =", slot);
        for (uint32_t i = 0; i < tables[slot]->length; i++)
            buffer_print(text, " %.9g", tables[slot]->samples[i]);
    }
}

static void write_patch_pair(void *text, const char *key, const char *value)
{
    char *spelled = patch_file_spell(key, value);

    buffer_print(text, "\n%s = %s", key, spelled);
    free(spelled);
}

/* The section needs one key in any case, or a note would lose a plain patch. */
static void write_patch(struct buffer *text, const struct patch *patch)
{
    if (!*patch->description)
        write_patch_pair(text, "patch.description", "");
    patch_each(patch, write_patch_pair, text);
}

static void write_name(struct buffer *text, const char *key, const char *name)
{
    char *quoted = ini_quote(name);

    if (*name)
        buffer_print(text, "\n%s = %s", key, quoted);
    free(quoted);
}

static void write_channel(struct buffer *text, uint32_t index, const struct channel *channel)
{
    buffer_print(text, "\n\n[channel.%u]\nmanager = %u", index + 1, channel->manager + 1);
    write_name(text, "patch", channel->patch->name);
    write_fields(text, TABLE(channel_fields), channel);
    for (uint32_t i = 0; i < CONTROLLERS; i++) {
        if (channel->playing.controllers[i] != controller_default(i)) {
            buffer_print(text, "\ncc.%u", i);
            write_number(text, " = ", channel->playing.controllers[i]);
        }
    }
    for (size_t i = 0; i < channel->nrpns.count; i++) {
        buffer_print(text, "\nnrpn.%u", channel->nrpns.items[i].source - SOURCE_NRPN);
        write_number(text, " = ", channel->nrpns.items[i].position);
    }
    for (size_t i = 0; i < COUNT_OF(channel->octave_tuning); i++) {
        if (channel->octave_tuning[i] != 0) {
            buffer_print(text, "\noctave.%zu", i);
            write_number(text, " = ", channel->octave_tuning[i]);
        }
    }
    buffer_print(text, "\n\n[patch.%u]", index + 1);
    write_patch(text, channel->patch);
}

static void write_note(struct buffer *text, size_t index, const struct saved_note *saved)
{
    const struct note *note = &saved->note;

    buffer_print(text, "\n\n[note.%zu]\nchannel = %u", index + 1, note->channel + 1);
    if (note->has_id)
        buffer_print(text, "\nid = %d", note->id);
    write_fields(text, TABLE(note_fields), saved);
    write_fields(text, note_table(), note);
    for (size_t i = 0; i < note->override_count; i++) {
        buffer_print(text, "\n%s", note->overrides[i].field->key);
        write_number(text, " = ", note->overrides[i].value);
    }
    if (saved->patch) {
        buffer_print(text, "\n\n[note_patch.%zu]", index + 1);
        write_patch(text, saved->patch);
    }
}

static void write_player(struct buffer *text, size_t slot, const struct saved_player *player)
{
    buffer_print(text, "\n\n[track.%zu]", slot);
    write_name(text, "file", player->tracks.name);
    if (*player->upload)
        buffer_print(text, "\nupload = %s", player->upload);
    if (*player->tracks.name || *player->upload)
        buffer_print(text, "\nplaying = %d", player->values.playing);
    write_fields(text, player_table(), &player->values);
}

void state_format(const struct snapshot *snapshot, struct buffer *text)
{
    buffer_print(text, "# A state of partiald, for /state/load.\n\n[state]\nversion = %d",
                 STATE_VERSION);
    write_fields(text, TABLE(state_fields), snapshot);
    if (snapshot->has_mix) {
        buffer_print(text, "\n\n[reverb]");
        write_fields(text, reverb_table(), &snapshot->reverb);
    }
    buffer_print(text, "\n\n[bank]\n# row = freq amp phase pan|out PLACE [from FREQ AMP SECONDS]");
    for (size_t row = 0; row < snapshot->row_count; row++) {
        write_row(text, row, &snapshot->rows[row]);
        write_wiring(text, row, &snapshot->rows[row].wiring);
    }
    write_tables(text, snapshot->tables);
    buffer_print(text, "\n\n[tuning]");
    for (int key = 0; key < KEYS; key++) {
        if (snapshot->tuning.hz[key] != equal_tempered_hz(key)) {
            buffer_print(text, "\n%d", key);
            write_number(text, " = ", snapshot->tuning.hz[key]);
        }
    }
    for (uint32_t c = 0; c < CHANNELS; c++)
        write_channel(text, c, &snapshot->channels[c]);
    for (size_t i = 0; i < snapshot->note_count; i++)
        write_note(text, i, &snapshot->notes[i]);
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        write_player(text, slot, &snapshot->players[slot]);
    buffer_print(text, "\n\n[end]\ncomplete = yes\n");
}

/* The text counts twice, because its buffer doubles as it grows. */
bool state_has_memory_to_save(const struct synth *synth, struct error *error)
{
    const size_t row_text = 80, sample_text = 14; /* usual lengths, in bytes */
    size_t bytes = synth->rows.used * (sizeof(struct row_values) + 2 * row_text);

    for (size_t slot = 0; slot < TABLE_SLOTS; slot++)
        if (synth->tables.slots[slot])
            bytes += synth->tables.slots[slot]->length * (sizeof(float) + 2 * sample_text);
    return address_space_allows(bytes, error);
}

/* `render` looks for a state in the folder of its input first. */
static bool is_found(const struct library *library, const char *name, const char *path,
                     struct error *error)
{
    char *found = library_find(library, LIBRARY_STATE, name, error);
    const bool ok = !found || file_is_same(found, path) ||
                    fail(error, "saved as %s, but that name loads %s", path, found);

    free(found);
    return ok;
}

bool state_save(struct snapshot *snapshot, const struct library *library, const char *name,
                struct error *missing, struct error *error)
{
    char *path = library_own_path(library, LIBRARY_STATE, name, error);

    if (!path || !state_name_files(snapshot, library, missing, error)) {
        free(path);
        return false;
    }
    char *folder = uploads_folder(path);
    struct buffer text = {0};

    state_format(snapshot, &text);

    bool ok = uploads_save(snapshot, folder, error) && file_update(path, &text, error);

    if (ok)
        uploads_remove_unused(snapshot, folder);
    ok = ok && is_found(library, name, path, error);
    buffer_free(&text);
    free(folder);
    free(path);
    return ok;
}
