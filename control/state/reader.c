/* Reads a state file into a snapshot, and checks every value in it. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/formats/ini_file.h"
#include "control/model/step_calculator.h"
#include "control/state/fields.h"
#include "control/state/uploads.h"

struct reader {
    struct snapshot *snapshot;
    bool complete;
};

static bool read_number(const char *what, const char *text, double low, double high, double *number,
                        struct error *error)
{
    return (text_parse_number(text ? text : "", number, error) &&
            number_check(*number, low, high, false, error)) ||
           fail_at(error, "%s", what);
}

/* Takes a number from `low` to `high`, and the dot after it, off the front of a key. */
static bool take_index(const char *what, const char **key, uint32_t low, uint32_t high,
                       uint32_t *index, struct error *error)
{
    const size_t digits = strspn(*key, "0123456789");
    const double number = digits > 0 ? (double)strtoul(*key, NULL, 10) : -1;

    if (digits == 0 || ((*key)[digits] != '.' && (*key)[digits] != '\0'))
        return fail(error, "'%.64s' is not the number of a %s", *key, what);
    if (!number_check(number, low, high, true, error))
        return fail_at(error, "%s", what);
    *index = (uint32_t)number - low;
    *key += digits + ((*key)[digits] == '.');
    return true;
}

static bool read_place(const struct snapshot *snapshot, struct row_values *row, char **words,
                       struct error *error)
{
    const char *kind = text_next_word(words);
    const char *place = text_next_word(words);

    row->place_kind = kind && text_equals(kind, "out") ? PLACE_OUTPUT : PLACE_PAN;
    if (row->place_kind == PLACE_OUTPUT)
        return read_number("out", place, 0, snapshot->outputs - 1, &row->place, error);
    if (!kind || !text_equals(kind, "pan"))
        return fail(error, "expected pan or out after the phase");
    return read_number("pan", place, -1, 1, &row->place, error);
}

static bool read_row_words(const struct snapshot *snapshot, struct row_values *row, char *words,
                           struct error *error)
{
    const double highest = 2 * MAX_FREQ_HZ; /* rounding can take a harmonic past the limit */

    if (!read_number("freq", text_next_word(&words), 0, highest, &row->freq_hz, error) ||
        !read_number("amp", text_next_word(&words), -MAX_AMP, MAX_AMP, &row->amp, error) ||
        !read_number("phase", text_next_word(&words), -FLT_MAX, FLT_MAX, &row->phase, error) ||
        !read_place(snapshot, row, &words, error))
        return false;

    const char *from = text_next_word(&words);

    row->from_hz = row->freq_hz;
    row->from_amp = row->amp;
    row->glide_end = 0;
    if (from && !text_equals(from, "from"))
        return fail(error, "unexpected '%.64s'", from);
    return !from ||
           (read_number("from", text_next_word(&words), 0, highest, &row->from_hz, error) &&
            read_number("from", text_next_word(&words), -MAX_AMP, MAX_AMP, &row->from_amp, error) &&
            read_number("seconds", text_next_word(&words), 0, MAX_SECONDS + 1, &row->glide_end,
                        error));
}

static bool read_wiring(struct row_wiring *wiring, const char *key, char *words,
                        struct error *error)
{
    const bool is_table = strcmp(key, "table") == 0;
    const char *first = text_next_word(&words);
    enum mod_kind kind;
    uint32_t index;

    if (!take_index(is_table ? "slot" : "bus", (const char *[]){first ? first : ""}, 0,
                    (is_table ? TABLE_SLOTS : BUSES) - 1, &index, error))
        return false;
    if (is_table) {
        wiring->table = (uint16_t)(index + 1);
        return true;
    }
    if (strcmp(key, "bus") == 0) {
        wiring->bus = (uint8_t)(index + 1);
        return true;
    }
    if (!mod_kind_parse(key, &kind, error))
        return false;
    wiring->source[kind] = (uint8_t)index;
    return read_number("depth", text_next_word(&words), -mod_depth_limit(kind),
                       mod_depth_limit(kind), &wiring->depth[kind], error);
}

static bool read_table(struct snapshot *snapshot, uint32_t slot, const char *value,
                       struct error *error)
{
    char *copy = duplicate_text(value);
    char *words = copy;
    struct buffer samples = {0};
    bool ok = true;

    for (const char *word; ok && samples.size <= MAX_TABLE_LENGTH * sizeof(double) &&
                           (word = text_next_word(&words));) {
        double sample;

        ok = text_parse_number(word, &sample, error);
        buffer_append(&samples, &sample, sizeof sample);
    }
    const size_t length = samples.size / sizeof(double);

    free(snapshot->tables[slot]);
    ok = ok && tables_have_room(snapshot->tables, slot, length, error);
    snapshot->tables[slot] = ok ? table_create((const void *)samples.data, length, error) : NULL;
    buffer_free(&samples);
    free(copy);
    return snapshot->tables[slot] != NULL;
}

static bool read_row(struct snapshot *snapshot, const char *key, const char *value,
                     struct error *error)
{
    uint32_t row;

    if (!take_index("row", &key, 0, snapshot->row_limit - 1, &row, error))
        return fail_at(error, "with this bank.size");
    if (!TRY_GROW(snapshot->rows, &snapshot->row_capacity, row + 1, error))
        return false;
    while (snapshot->row_count <= row)
        snapshot->rows[snapshot->row_count++] = (struct row_values){0};

    char *words = duplicate_text(value);
    const bool ok = *key ? read_wiring(&snapshot->rows[row].wiring, key, words, error)
                         : read_row_words(snapshot, &snapshot->rows[row], words, error);

    free(words);
    return ok;
}

static bool read_nrpn(struct channel *channel, const char *key, const char *value,
                      struct error *error)
{
    uint32_t number;
    double position;

    if (!take_index("parameter", &key, 0, NRPNS - 1, &number, error) ||
        !read_number("parameter", value, 0, 1, &position, error))
        return false;
    nrpn_store(&channel->nrpns, &channel->patch->maps, SOURCE_NRPN + number, position);
    return true;
}

static bool read_channel(struct channel *channel, const char *key, const char *value,
                         struct error *error)
{
    uint32_t index;

    if (strcmp(key, "manager") == 0)
        return take_index("channel", &value, 1, CHANNELS, &channel->manager, error);
    if (strcmp(key, "patch") == 0) {
        text_escape(channel->patch->name, PATCH_NAME_SIZE, value);
        return true;
    }
    if (text_skip(&key, "cc."))
        return take_index("controller", &key, 0, CONTROLLERS - 1, &index, error) &&
               read_number("controller", value, 0, 1, &channel->playing.controllers[index], error);
    if (text_skip(&key, "nrpn."))
        return read_nrpn(channel, key, value, error);
    if (text_skip(&key, "octave."))
        return take_index("pitch class", &key, 0, 11, &index, error) &&
               read_number("offset", value, -1, 1, &channel->octave_tuning[index], error);
    return field_assign(TABLE(channel_fields), channel, key, value, error);
}

static bool read_note(struct saved_note *saved, const char *key, const char *value,
                      struct error *error)
{
    double id;

    if (strcmp(key, "channel") == 0)
        return take_index("channel", &value, 1, CHANNELS, &saved->note.channel, error);
    if (strcmp(key, "id") == 0) {
        saved->note.has_id = read_number("id", value, INT32_MIN, INT32_MAX, &id, error);
        saved->note.id = saved->note.has_id ? (int32_t)id : 0;
        return saved->note.has_id;
    }
    if (field_find(TABLE(note_fields), key, error))
        return field_assign(TABLE(note_fields), saved, key, value, error);
    return note_assign(&saved->note, key, value, error);
}

static bool read_upload(struct saved_player *player, const char *value, struct error *error)
{
    if (!uploads_is_name(value))
        return fail(error, "'%.64s' does not name an upload; that takes %d hexadecimal digits",
                    value, DIGEST_DIGITS);
    for (size_t i = 0; i <= strlen(value); i++)
        player->upload[i] = ascii_lower(value[i]);
    return true;
}

static bool read_player(struct saved_player *player, const char *key, const char *value,
                        struct error *error)
{
    if (strcmp(key, "file") == 0)
        return file_ref_name(&player->tracks, value, error);
    if (strcmp(key, "upload") == 0)
        return read_upload(player, value, error);
    if (strcmp(key, "playing") == 0)
        return text_parse_switch(value, &player->values.playing, error);
    return field_assign(player_table(), &player->values, key, value, error);
}

/* Notes are numbered in order, so a key names either a note that was seen or the next one. */
static struct saved_note *take_note(struct snapshot *snapshot, const char **key,
                                    struct error *error)
{
    uint32_t index;

    if (!take_index("note", key, 1, (uint32_t)MIN(snapshot->note_count + 1, MAX_VOICES), &index,
                    error))
        return NULL;
    if (index == snapshot->note_count)
        snapshot->notes[snapshot->note_count++].note.timbre = -1;
    return &snapshot->notes[index];
}

static bool read_pair(struct snapshot *snapshot, const char *key, const char *value,
                      struct error *error)
{
    struct saved_note *saved;
    uint32_t index;

    if (text_skip(&key, "bank."))
        return read_row(snapshot, key, value, error);
    if (text_skip(&key, "tables."))
        return take_index("slot", &key, 0, TABLE_SLOTS - 1, &index, error) &&
               read_table(snapshot, index, value, error);
    if (text_skip(&key, "track."))
        return take_index("slot", &key, 0, TRACK_SLOTS - 1, &index, error) &&
               read_player(&snapshot->players[index], key, value, error);
    if (text_skip(&key, "state."))
        return field_assign(TABLE(state_fields), snapshot, key, value, error);
    if (text_skip(&key, "reverb."))
        return snapshot->has_mix =
                   field_assign(reverb_table(), &snapshot->reverb, key, value, error);
    if (text_skip(&key, "tuning."))
        return take_index("key", &key, 0, KEYS - 1, &index, error) &&
               read_number("freq", value, 0, MAX_FREQ_HZ, &snapshot->tuning.hz[index], error);
    if (text_skip(&key, "channel."))
        return take_index("channel", &key, 1, CHANNELS, &index, error) &&
               read_channel(&snapshot->channels[index], key, value, error);
    if (text_skip(&key, "patch."))
        return take_index("channel", &key, 1, CHANNELS, &index, error) &&
               patch_assign(snapshot->channels[index].patch, key, value, error);
    if (text_skip(&key, "note."))
        return (saved = take_note(snapshot, &key, error)) && read_note(saved, key, value, error);
    if (!text_skip(&key, "note_patch."))
        return fail(error, "unknown key '%.64s'", key);
    if (!(saved = take_note(snapshot, &key, error)))
        return false;
    if (!saved->patch)
        saved->patch = patch_create();
    return patch_assign(saved->patch, key, value, error);
}

static bool on_pair(void *context, const char *key, const char *value, struct error *error)
{
    struct reader *reader = context;

    if (strcmp(key, "state.version") == 0)
        return text_check_version(value, STATE_VERSION, error) &&
               text_to_number(value, &reader->snapshot->version);
    if (reader->snapshot->version == 0)
        return fail(error, "not a state: that starts with [state] and its version");
    if (strcmp(key, "end.complete") == 0)
        return text_parse_switch(value, &reader->complete, error);
    return read_pair(reader->snapshot, key, value, error);
}

static bool check_outputs(const struct snapshot *snapshot, struct error *error)
{
    double highest = snapshot->reverb.output;

    for (size_t c = 0; c < CHANNELS; c++)
        highest = fmax(highest, snapshot->channels[c].output);
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        highest = fmax(highest, snapshot->players[slot].values.output);
    return output_check(highest, snapshot->outputs, error);
}

/* Checks the rules that span several lines, such as that no modulation forms a loop. */
static bool check_whole(const struct snapshot *snapshot, struct error *error)
{
    struct routing routing = {0};
    uint8_t order[BUSES];
    bool fits_fixed = snapshot->note_count == 0 && fabs(snapshot->gain) <= (double)FIXED_LIMIT;

    for (size_t slot = 0; slot < TRACK_SLOTS; slot++) {
        const struct saved_player *player = &snapshot->players[slot];

        if (*player->tracks.name && *player->upload)
            return fail(error, "[track.%zu] has both a file and an upload; remove one", slot);
        fits_fixed &= !*player->tracks.name && !*player->upload;
    }
    for (size_t i = 0; i < snapshot->row_count; i++) {
        const struct row_values *row = &snapshot->rows[i];

        if (row->wiring.table && !snapshot->tables[row->wiring.table - 1])
            return fail(error, "row %zu reads slot %d, which is empty", i, row->wiring.table - 1);
        routing_count(&routing, &row->wiring, 1);
        fits_fixed &= wiring_is_plain(&row->wiring) && row->glide_end == 0 &&
                      fabs(row->amp) <= (double)FIXED_LIMIT;
    }
    return check_outputs(snapshot, error) && routing_order(&routing, order, error) &&
           (fits_fixed || !snapshot->is_fixed || fail(error, NOT_FIXED));
}

bool state_parse(struct snapshot *snapshot, const char *name, const uint8_t *data, size_t size,
                 struct error *error)
{
    struct reader reader = {.snapshot = snapshot};

    snapshot->version = 0;
    upgrade_names(snapshot, data, size);
    return ini_file_parse(name, data, size, on_pair, &reader, error) &&
           (reader.complete || fail(error, "%s: the file is truncated: it has no [end]", name)) &&
           (check_whole(snapshot, error) || fail_at(error, "%s", name));
}

bool state_load(struct snapshot *snapshot, const struct library *library, const char *name,
                struct error *error)
{
    struct library_file file;
    const bool ok = library_read(library, LIBRARY_STATE, name, false, &file, error) &&
                    state_parse(snapshot, file.path, file.content.data, file.content.size, error);

    if (ok)
        snapshot->uploads_folder = uploads_folder(file.path);
    library_file_free(&file);
    return ok;
}
