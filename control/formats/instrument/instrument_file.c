#include "control/formats/instrument/instrument_file.h"

#include <string.h>

#include "control/base/bytes.h"
#include "control/formats/format.h"

#define SIGNATURE "partiald instr.\n"

enum {
    SIGNATURE_SIZE = sizeof SIGNATURE - 1,
    VERSION_AT = SIGNATURE_SIZE,
    SIZE_AT = VERSION_AT + 4,
    CHECKSUM_AT = SIZE_AT + 4,
    COUNT_AT = CHECKSUM_AT + 4, /* the checksum covers the file from here on */
    SUSTAINS_AT = COUNT_AT + 2,
    NOTE_HEADER_SIZE = 26,
    ROW_HEADER_SIZE = 11,
    BYTE_STEPS = 254, /* an even number, so that the middle of a range is exact */
};

#define ROW(member) offsetof(struct measured_row, member)
#define NOTE(member) offsetof(struct measured_note, member)

/* A float member of a struct, with its range. */
struct bounded {
    const char *name;
    size_t offset;
    float low, high;
};

/* Each of these is stored in one byte, as a fraction of its range. */
static const struct bounded row_bytes[] = {
    {"pan", ROW(pan), -1, 1},
    {"lead", ROW(lead), -0.5F, 0.5F},
    {"beat rate", ROW(beat_hz), 0, MAX_MOTION_HZ},
    {"beat depth", ROW(beat_depth), 0, MAX_BEAT_DEPTH},
    {"beat phase", ROW(beat_phase), 0, 1},
    {"flutter", ROW(flutter), 0, MAX_FLUTTER},
};

static const struct bounded note_floats[] = {
    {"stiffness", NOTE(stiffness), 0, MAX_STIFFNESS},
    {"vibrato rate", NOTE(motion.vibrato_hz), 0, MAX_MOTION_HZ},
    {"vibrato depth", NOTE(motion.vibrato_cents), 0, MAX_MOTION_CENTS},
    {"jitter", NOTE(motion.jitter_cents), 0, MAX_MOTION_CENTS},
    {"attack", NOTE(motion.settle_seconds), 0, MAX_SETTLE_SECONDS},
};

static float *member(void *object, const struct bounded *field)
{
    return (void *)((char *)object + field->offset);
}

/* FNV-1a. */
static uint32_t checksum(const uint8_t *data, size_t size)
{
    uint32_t hash = 0x811C9DC5U;

    for (size_t i = COUNT_AT; i < size; i++)
        hash = (hash ^ data[i]) * 0x01000193U;
    return hash;
}

void instrument_file_seal(uint8_t *data, size_t size)
{
    write_be32(data + SIZE_AT, (uint32_t)size);
    write_be32(data + CHECKSUM_AT, checksum(data, size));
}

static void write_float(uint8_t *bytes, float value)
{
    uint32_t bits;

    memcpy(&bits, &value, sizeof bits);
    write_be32(bytes, bits);
}

/* The levels end where the rest are all the same. */
static void write_row(struct measured_row row, uint32_t points, struct buffer *to)
{
    uint8_t head[ROW_HEADER_SIZE];
    uint32_t length = points;

    write_float(head, row.ratio);
    for (size_t i = 0; i < COUNT_OF(row_bytes); i++) {
        const struct bounded *field = &row_bytes[i];
        const float fraction = (*member(&row, field) - field->low) / (field->high - field->low);

        head[4 + i] = (uint8_t)lroundf(CLAMP(fraction, 0, 1) * (float)BYTE_STEPS);
    }
    while (length > 1 && row.levels[length - 2] == row.levels[length - 1])
        length--;
    head[ROW_HEADER_SIZE - 1] = (uint8_t)length;
    buffer_append(to, head, sizeof head);
    buffer_append(to, row.levels, length);
}

static void write_note(struct measured_note note, bool sustains, struct buffer *to)
{
    uint8_t head[NOTE_HEADER_SIZE] = {note.key,
                                      note.velocity,
                                      note.is_stereo,
                                      (uint8_t)note.points,
                                      (uint8_t)(note.partials >> 8),
                                      (uint8_t)note.partials};

    for (size_t i = 0; i < COUNT_OF(note_floats); i++)
        write_float(head + 6 + 4 * i, *member(&note, &note_floats[i]));
    buffer_append(to, head, sizeof head);
    if (sustains)
        buffer_append(to, note.cents, note.points);
    for (uint32_t row = 0; row < NOISE_BANDS + note.partials; row++)
        write_row(note.rows[row], note.points, to);
}

void instrument_file_format(const struct measured_instrument *instrument, struct buffer *to)
{
    uint8_t head[INSTRUMENT_HEADER_SIZE] = SIGNATURE;

    write_be32(head + VERSION_AT, INSTRUMENT_VERSION);
    head[COUNT_AT] = (uint8_t)(instrument->count >> 8);
    head[COUNT_AT + 1] = (uint8_t)instrument->count;
    head[SUSTAINS_AT] = instrument->sustains;
    buffer_append(to, head, sizeof head);
    for (size_t i = 0; i < instrument->count; i++)
        write_note(instrument->notes[i], instrument->sustains, to);
    instrument_file_seal(to->data, to->size);
}

struct cursor {
    const uint8_t *next, *end;
};

/* Returns the next `size` bytes, or NULL. */
static const uint8_t *take(struct cursor *cursor, size_t size, struct error *error)
{
    if ((size_t)(cursor->end - cursor->next) < size) {
        error_set(error, "it goes past the end of the file");
        return NULL;
    }
    cursor->next += size;
    return cursor->next - size;
}

static bool check_range(const char *name, double value, double low, double high,
                        struct error *error)
{
    return (value >= low && value <= high) ||
           fail(error, "its %s is %g, and must be from %g to %g", name, value, low, high);
}

static bool read_row(struct cursor *cursor, struct measured_row *row, uint32_t points,
                     bool is_partial, struct error *error)
{
    const uint8_t *head = take(cursor, ROW_HEADER_SIZE, error);
    const size_t length = head ? head[ROW_HEADER_SIZE - 1] : 0;
    const uint8_t *levels = head ? take(cursor, length, error) : NULL;

    if (!levels || !check_range("number of levels", (double)length, 1, points, error))
        return false;
    row->ratio = is_partial ? read_be_float(head) : 0;
    for (size_t i = 0; i < COUNT_OF(row_bytes); i++) {
        const struct bounded *field = &row_bytes[i];

        *member(row, field) =
            field->low +
            (field->high - field->low) * ((float)MIN(head[4 + i], BYTE_STEPS) / (float)BYTE_STEPS);
    }
    memcpy(row->levels, levels, length);
    memset(row->levels + length, levels[length - 1], CONTOUR_POINTS - length);
    return !is_partial || check_range("ratio", row->ratio, 0.25, MAX_MEASURED_RATIO, error);
}

static bool read_note_head(const uint8_t *head, struct measured_note *note, struct error *error)
{
    *note = (struct measured_note){head[0], head[1], head[2] != 0, head[3],
                                   .partials = read_be16(head + 4)};
    for (size_t i = 0; i < COUNT_OF(note_floats); i++) {
        const struct bounded *field = &note_floats[i];

        *member(note, field) = read_be_float(head + 6 + 4 * i);
        if (!check_range(field->name, *member(note, field), field->low, field->high, error))
            return false;
    }
    return check_range("key", note->key, 0, 127, error) &&
           check_range("velocity", note->velocity, 1, 127, error) &&
           check_range("number of points", note->points, 2, CONTOUR_POINTS, error) &&
           check_range("number of partials", note->partials, 1, MAX_MEASURED_PARTIALS, error);
}

static bool read_note(struct cursor *cursor, struct measured_instrument *instrument,
                      struct error *error)
{
    const struct measured_note *last =
        instrument->count > 0 ? &instrument->notes[instrument->count - 1] : NULL;
    const uint8_t *head = take(cursor, NOTE_HEADER_SIZE, error);
    struct measured_note note;

    if (!head || !read_note_head(head, &note, error))
        return false;
    if (last && (last->key << 8 | last->velocity) >= (note.key << 8 | note.velocity))
        return fail(error, "it is out of order: notes rise by key, and then by velocity");

    const size_t cent_count = instrument->sustains ? note.points : 0;
    const uint8_t *cents = take(cursor, cent_count, error);

    if (!cents)
        return false;
    memcpy(note.cents, cents, cent_count);
    note.cents[note.points - 1] = 0;
    note.rows = allocate(NOISE_BANDS + note.partials, sizeof *note.rows);
    measured_add(instrument, note);
    for (uint32_t row = 0; row < NOISE_BANDS + note.partials; row++) {
        if (!read_row(cursor, &note.rows[row], note.points, row >= NOISE_BANDS, error))
            return fail_at(error, "row %u", row + 1);
        if (!instrument->sustains && note.rows[row].levels[CONTOUR_POINTS - 1] != 0)
            return fail(error, "row %u: a struck note must end in silence", row + 1);
    }
    return true;
}

static bool is_instrument(const uint8_t *head, size_t size)
{
    return size >= SIGNATURE_SIZE && memcmp(head, SIGNATURE, SIGNATURE_SIZE) == 0;
}

static bool check_header(const uint8_t *data, size_t size, struct error *error)
{
    if (size == 0 || memcmp(data, SIGNATURE, MIN(size, SIGNATURE_SIZE)) != 0)
        return fail(error, "%s; `partiald measure` makes one from recordings",
                    size == 0 ? "the file is empty, and so no instrument" : "not an instrument");
    if (size < INSTRUMENT_HEADER_SIZE)
        return fail(error, "the file is truncated: it ends within its header");

    const uint32_t version = read_be32(data + VERSION_AT), stated = read_be32(data + SIZE_AT);

    if (version < 1 || version > INSTRUMENT_VERSION)
        return fail(error, "it has version %u, and this partiald reads up to version %d", version,
                    INSTRUMENT_VERSION);
    if (size != stated)
        return fail(error, "the file is %s: it has %zu bytes, and should have %u",
                    size < stated ? "truncated" : "too long", size, stated);
    if (checksum(data, size) != read_be32(data + CHECKSUM_AT))
        return fail(error, "the file is damaged: its checksum is wrong");
    return check_range("number of notes", read_be16(data + COUNT_AT), 1, MAX_MEASURED_NOTES, error);
}

struct measured_instrument *instrument_file_parse(const char *name, const uint8_t *data,
                                                  size_t size, struct error *error)
{
    if (!check_header(data, size, error)) {
        error_locate(error, "%s", name);
        return NULL;
    }
    struct measured_instrument *instrument = measured_create(data[SUSTAINS_AT] != 0);
    struct cursor cursor = {data + INSTRUMENT_HEADER_SIZE, data + size};
    bool ok = true;

    for (uint32_t i = 0; ok && i < read_be16(data + COUNT_AT); i++)
        ok = read_note(&cursor, instrument, error) || fail_at(error, "%s: note %u", name, i + 1);
    if (ok &&
        (cursor.next == cursor.end || fail(error, "%s: it goes on after its last note", name)))
        return instrument;
    asset_release(instrument);
    return NULL;
}

const struct file_format instrument_format = {
    .name = "partiald instrument",
    .kind = FILE_INSTRUMENT,
    .endings = {INSTRUMENT_ENDING},
    .sniff = is_instrument,
    .read.instrument = instrument_file_parse,
    .write.instrument = instrument_file_format,
};
