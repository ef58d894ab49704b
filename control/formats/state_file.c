#include "control/formats/state_file.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "control/formats/ini_file.h"
#include "control/step_calculator.h"

#define STATE(member) offsetof(struct state, member)
#define CHANNEL(member) offsetof(struct channel, member)
#define NOTE(member) offsetof(struct saved_note, member)

static const struct field state_fields[] = {
    {"gain", FIELD_NUMBER, STATE(gain), .low = -MAX_AMP, .high = MAX_AMP},
    {"smoothing", FIELD_NUMBER, STATE(smoothing), .high = MAX_SMOOTHING_SECONDS},
};

static const struct field channel_fields[] = {
    {"bend", FIELD_NUMBER, CHANNEL(bend), .low = -1, .high = 1},
    {"bend_range", FIELD_NUMBER, CHANNEL(bend_range), .high = 129},
    {"pressure", FIELD_NUMBER, CHANNEL(pressure), .high = 1},
    {"coarse_tuning", FIELD_NUMBER, CHANNEL(coarse_tuning), .low = -64, .high = 64},
    {"fine_tuning", FIELD_NUMBER, CHANNEL(fine_tuning), .low = -1, .high = 1},
    {"own_glide_time", FIELD_SWITCH, .offset = CHANNEL(glide_time_is_set)},
};

static const struct field note_fields[] = {
    {"key", FIELD_NUMBER, NOTE(note.key), .high = KEYS - 1},
    {"velocity", FIELD_NUMBER, NOTE(note.velocity), .high = 1},
    {"pedalled", FIELD_SWITCH, .offset = NOTE(pedalled)},
    {"sostenuto", FIELD_SWITCH, .offset = NOTE(note.sostenuto)},
};

#define TABLE(fields) ((struct field_table){fields, COUNT_OF(fields)})

/* Writing. */

static void write_number(struct buffer *text, const char *before, double number)
{
    char room[NUMBER_SIZE];

    buffer_print(text, "%s%s", before, text_from_exact(room, number));
}

/* Leaves out what is below its range, which is how a note says "as the channel". */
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

static void write_patch_pair(void *text, const char *key, const char *value)
{
    const char *quote = strcmp(key, "patch.description") == 0 ? "\"" : "";

    buffer_print(text, "\n%s = %s%s%s", key, quote, value, quote);
}

static void write_channel(struct buffer *text, uint32_t index, const struct channel *channel)
{
    buffer_print(text, "\n\n[channel.%u]\nmanager = %u", index + 1, channel->manager + 1);
    write_fields(text, TABLE(channel_fields), channel);
    for (uint32_t i = 0; i < CONTROLLERS; i++) {
        if (channel->controllers[i] != controller_default(i)) {
            buffer_print(text, "\ncc.%u", i);
            write_number(text, " = ", channel->controllers[i]);
        }
    }
    for (size_t i = 0; i < COUNT_OF(channel->octave_tuning); i++) {
        if (channel->octave_tuning[i] != 0) {
            buffer_print(text, "\noctave.%zu", i);
            write_number(text, " = ", channel->octave_tuning[i]);
        }
    }
    buffer_print(text, "\n\n[patch.%u]", index + 1);
    patch_each(channel->patch, write_patch_pair, text);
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
        patch_each(saved->patch, write_patch_pair, text);
    }
}

void state_format(const struct state *state, struct buffer *text)
{
    buffer_print(text, "# A state of partiald, for /state/load.\n\n[state]\nversion = %d",
                 STATE_VERSION);
    write_fields(text, TABLE(state_fields), state);
    buffer_print(text, "\n\n[bank]\n# row = freq amp phase pan|out PLACE [from FREQ AMP SECONDS]");
    for (size_t row = 0; row < state->row_count; row++)
        write_row(text, row, &state->rows[row]);
    buffer_print(text, "\n\n[tuning]");
    for (int key = 0; key < KEYS; key++) {
        if (state->tuning.hz[key] != equal_tempered_hz(key)) {
            buffer_print(text, "\n%d", key);
            write_number(text, " = ", state->tuning.hz[key]);
        }
    }
    for (uint32_t c = 0; c < CHANNELS; c++)
        write_channel(text, c, &state->channels[c]);
    for (size_t i = 0; i < state->note_count; i++)
        write_note(text, i, &state->notes[i]);
    buffer_print(text, "\n\n[end]\ncomplete = yes\n");
}

/* Reading. */

struct reader {
    struct state *state;
    bool has_version, complete;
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

static bool read_field(struct field_table table, void *object, const char *key, const char *value,
                       struct error *error)
{
    const struct field *field = field_find(table, key, error);

    return field && field_parse(field, object, value, error);
}

static bool read_place(const struct state *state, struct row_values *row, char **words,
                       struct error *error)
{
    const char *kind = text_next_word(words);
    const char *place = text_next_word(words);

    row->place_kind = kind && strcasecmp(kind, "out") == 0 ? PLACE_OUTPUT : PLACE_PAN;
    if (row->place_kind == PLACE_OUTPUT)
        return read_number("out", place, 0, state->outputs - 1, &row->place, error);
    if (!kind || strcasecmp(kind, "pan") != 0)
        return fail(error, "expected pan or out after the phase");
    return read_number("pan", place, -1, 1, &row->place, error);
}

static bool read_row_words(const struct state *state, struct row_values *row, char *words,
                           struct error *error)
{
    const double highest = 2 * MAX_FREQ_HZ; /* rounding can take a harmonic past the limit */

    if (!read_number("freq", text_next_word(&words), 0, highest, &row->freq_hz, error) ||
        !read_number("amp", text_next_word(&words), -MAX_AMP, MAX_AMP, &row->amp, error) ||
        !read_number("phase", text_next_word(&words), -FLT_MAX, FLT_MAX, &row->phase, error) ||
        !read_place(state, row, &words, error))
        return false;

    const char *from = text_next_word(&words);

    row->from_hz = row->freq_hz;
    row->from_amp = row->amp;
    row->glide_end = 0;
    if (from && strcasecmp(from, "from") != 0)
        return fail(error, "unexpected '%.64s'", from);
    return !from ||
           (read_number("from", text_next_word(&words), 0, highest, &row->from_hz, error) &&
            read_number("from", text_next_word(&words), -MAX_AMP, MAX_AMP, &row->from_amp, error) &&
            read_number("seconds", text_next_word(&words), 0, MAX_SECONDS + 1, &row->glide_end,
                        error));
}

static bool read_row(struct state *state, const char *key, const char *value, struct error *error)
{
    uint32_t row;

    if (!take_index("row", &key, 0, state->row_limit - 1, &row, error))
        return fail_at(error, "with this bank.size");
    state->rows = grow(state->rows, &state->row_capacity, row + 1, sizeof *state->rows);
    while (state->row_count <= row)
        state->rows[state->row_count++] = (struct row_values){0};

    char *words = duplicate_text(value);
    const bool ok = read_row_words(state, &state->rows[row], words, error);

    free(words);
    return ok;
}

static bool read_channel(struct channel *channel, const char *key, const char *value,
                         struct error *error)
{
    uint32_t index;

    if (strcmp(key, "manager") == 0)
        return take_index("channel", &value, 1, CHANNELS, &channel->manager, error);
    if (text_skip(&key, "cc."))
        return take_index("controller", &key, 0, CONTROLLERS - 1, &index, error) &&
               read_number("controller", value, 0, 1, &channel->controllers[index], error);
    if (text_skip(&key, "octave."))
        return take_index("pitch class", &key, 0, 11, &index, error) &&
               read_number("offset", value, -1, 1, &channel->octave_tuning[index], error);
    return read_field(TABLE(channel_fields), channel, key, value, error);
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
        return read_field(TABLE(note_fields), saved, key, value, error);
    return note_assign(&saved->note, key, value, error);
}

/* Notes are numbered in order, so a key can name one that is known or the next. */
static struct saved_note *take_note(struct state *state, const char **key, struct error *error)
{
    uint32_t index;

    if (!take_index("note", key, 1, (uint32_t)MIN(state->note_count + 1, MAX_VOICES), &index,
                    error))
        return NULL;
    if (index == state->note_count)
        state->notes[state->note_count++].note.timbre = -1;
    return &state->notes[index];
}

static bool read_pair(struct state *state, const char *key, const char *value, struct error *error)
{
    struct saved_note *saved;
    uint32_t index;

    if (text_skip(&key, "bank."))
        return read_row(state, key, value, error);
    if (text_skip(&key, "state."))
        return read_field(TABLE(state_fields), state, key, value, error);
    if (text_skip(&key, "tuning."))
        return take_index("key", &key, 0, KEYS - 1, &index, error) &&
               read_number("freq", value, 0, MAX_FREQ_HZ, &state->tuning.hz[index], error);
    if (text_skip(&key, "channel."))
        return take_index("channel", &key, 1, CHANNELS, &index, error) &&
               read_channel(&state->channels[index], key, value, error);
    if (text_skip(&key, "patch."))
        return take_index("channel", &key, 1, CHANNELS, &index, error) &&
               patch_assign(state->channels[index].patch, key, value, error);
    if (text_skip(&key, "note."))
        return (saved = take_note(state, &key, error)) && read_note(saved, key, value, error);
    if (!text_skip(&key, "note_patch."))
        return fail(error, "unknown key '%.64s'", key);
    if (!(saved = take_note(state, &key, error)))
        return false;
    if (!saved->patch)
        saved->patch = patch_create();
    return patch_assign(saved->patch, key, value, error);
}

static bool on_pair(void *context, const char *key, const char *value, struct error *error)
{
    struct reader *reader = context;

    if (strcmp(key, "state.version") == 0)
        return reader->has_version = text_check_version(value, STATE_VERSION, error);
    if (!reader->has_version)
        return fail(error, "not a state: that starts with [state] and its version");
    if (strcmp(key, "end.complete") == 0)
        return text_parse_switch(value, &reader->complete, error);
    return read_pair(reader->state, key, value, error);
}

bool state_parse(struct state *state, const char *name, const uint8_t *data, size_t size,
                 struct error *error)
{
    struct reader reader = {.state = state};

    return ini_file_parse(name, data, size, on_pair, &reader, error) &&
           (reader.complete || fail(error, "%s: the file is truncated: it has no [end]", name));
}

bool state_save(const struct state *state, const struct library *library, const char *name,
                struct error *error)
{
    struct buffer text = {0};

    state_format(state, &text);

    const bool ok = library_write(library, LIBRARY_STATE, name, &text, error);

    buffer_free(&text);
    return ok;
}

bool state_load(struct state *state, const struct library *library, const char *name,
                struct error *error)
{
    struct library_file file;
    const bool ok = library_read(library, LIBRARY_STATE, name, false, &file, error) &&
                    state_parse(state, file.path, file.content.data, file.content.size, error);

    library_file_free(&file);
    return ok;
}
