/* Reads which recording is which note from an SFZ file. How a sampler would play them is ignored.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/field.h"
#include "control/formats/format.h"
#include "control/formats/instrument/note_files.h"
#include "control/formats/instrument/sfz_text.h"

#define UNSTATED (-1)

enum scope {
    SCOPE_GLOBAL,
    SCOPE_MASTER,
    SCOPE_GROUP,
    SCOPE_REGION,
    SCOPE_OTHER, /* such as <control> and <curve> */
};

struct opcodes {
    char sample[FIELD_TEXT_SIZE];
    double low_key, high_key, centre, transpose, low_velocity, high_velocity, offset, end;
    double turn, chance, pedal; /* which of several alternatives the region is */
    bool is_release;
};

struct reader {
    const char *path;
    struct note_files *files;
    struct opcodes scopes[SCOPE_OTHER + 1]; /* each has taken over from the one before */
    enum scope scope;
    char folder[FIELD_TEXT_SIZE];
    double note_offset, octave_offset;
    size_t regions;
};

#define AT(member) offsetof(struct opcodes, member)
#define KEY(name, member)                                                                          \
    {                                                                                              \
        name, FIELD_NUMBER, AT(member), .low = -1, .high = 127, .unit = UNIT_KEY                   \
    }
#define NUMBER(name, member, from, to)                                                             \
    {                                                                                              \
        name, FIELD_NUMBER, AT(member), .low = (from), .high = (to)                                \
    }

/* clang-format off */
static const struct field fields[] = {
    {"sample", FIELD_TEXT, .offset = AT(sample)},
    KEY("key", centre), KEY("key", low_key), KEY("key", high_key),
    KEY("lokey", low_key), KEY("hikey", high_key), KEY("pitch_keycenter", centre),
    NUMBER("transpose", transpose, -127, 127),
    NUMBER("lovel", low_velocity, 0, 128), NUMBER("hivel", high_velocity, 0, 128),
    NUMBER("offset", offset, 0, UINT32_MAX), NUMBER("end", end, -1, UINT32_MAX),
    NUMBER("seq_position", turn, 0, 1000), NUMBER("lorand", chance, 0, 1),
    NUMBER("locc64", pedal, 0, 128),
};
/* clang-format on */

/* Release noises, further turns of a round robin and notes under the pedal are left out. */
static bool add_region(struct reader *reader, struct error *error)
{
    const struct opcodes *region = &reader->scopes[SCOPE_REGION];
    const double centre = region->centre != UNSTATED || region->low_key != region->high_key
                              ? region->centre
                              : region->low_key;
    const double key =
        centre - region->transpose + reader->note_offset + 12 * reader->octave_offset;
    const bool has_velocity = region->low_velocity > 1 || region->high_velocity < 127;
    const double velocity = ceil((region->low_velocity + region->high_velocity) / 2);

    if (reader->scope != SCOPE_REGION || !*region->sample || *region->sample == '*' ||
        region->is_release || region->turn > 1 || region->chance > 0 || region->pedal > 0 ||
        region->end < 0 || region->high_key < 0)
        return true;

    char *name = format_text("%s%s", reader->folder, region->sample);
    const struct note_file file = {sfz_resolve(reader->path, name),
                                   centre >= 0 && key >= 0 && key <= 127 ? (int)key : -1,
                                   has_velocity ? (int)CLAMP(velocity, 1, 127) : 0,
                                   (int64_t)region->offset, (int64_t)region->end};

    free(name);
    reader->regions++;
    return note_files_add(reader->files, file, error);
}

static bool take_header(struct reader *reader, const char *name, struct error *error)
{
    static const char *const names[] = {"global", "master", "group", "region"};
    static const struct opcodes defaults = {
        .high_key = 127, .centre = UNSTATED, .high_velocity = 127};
    enum scope scope = 0;

    if (!add_region(reader, error))
        return false;
    while (scope < SCOPE_OTHER && !text_equals(name, names[scope]))
        scope++;
    for (enum scope inner = scope; inner <= SCOPE_OTHER; inner++)
        reader->scopes[inner] = scope > SCOPE_GLOBAL ? reader->scopes[scope - 1] : defaults;
    reader->scope = scope;
    return true;
}

static bool take_control(struct reader *reader, const char *name, const char *value,
                         struct error *error)
{
    static const struct field controls[] = {
        {"default_path", FIELD_TEXT, .offset = offsetof(struct reader, folder)},
        {"note_offset", FIELD_NUMBER, offsetof(struct reader, note_offset), .low = -127,
         .high = 127},
        {"octave_offset", FIELD_NUMBER, offsetof(struct reader, octave_offset), .low = -10,
         .high = 10},
    };

    for (size_t i = 0; i < COUNT_OF(controls); i++)
        if (text_equals(name, controls[i].key))
            return field_parse(&controls[i], reader, value, error);
    return true;
}

static bool take_opcode(struct reader *reader, const char *name, const char *value,
                        struct error *error)
{
    if (text_equals(name, "pitch_keycenter") && text_equals(value, "sample"))
        value = "-1";
    for (enum scope scope = reader->scope; scope < SCOPE_OTHER; scope++) {
        if (text_equals(name, "trigger"))
            reader->scopes[scope].is_release =
                !text_equals(value, "attack") && !text_equals(value, "first");
        for (size_t i = 0; i < COUNT_OF(fields); i++)
            if (text_equals(name, fields[i].key) &&
                !field_parse(&fields[i], &reader->scopes[scope], value, error))
                return false;
    }
    return take_control(reader, name, value, error);
}

/* A value may have spaces, so it runs up to the next header, or the word before the next "=". */
static size_t value_length(const char *value)
{
    size_t length = strcspn(value, "<=");

    if (value[length] != '=')
        return length;
    while (length > 0 && ascii_is_space(value[length - 1]))
        length--;
    while (length > 0 && !ascii_is_space(value[length - 1]))
        length--;
    return length > 0 ? length : strcspn(value, " \t<");
}

static bool take_line(void *context, char *line, struct error *error)
{
    bool ok = true;

    for (line = text_trim(line); ok && *line; line += strspn(line, " \t")) {
        const bool is_header = *line == '<';
        char *end = strchr(line, is_header ? '>' : '=');

        if (!end)
            return fail(error, "expected <header> or opcode=value, not '%.64s'", line);
        *end++ = '\0';

        const size_t length = is_header ? 0 : value_length(end);
        char *value = format_text("%.*s", (int)length, end);

        ok = is_header ? take_header(context, text_trim(line + 1), error)
                       : take_opcode(context, text_trim(line), text_trim(value), error);
        free(value);
        line = end + length;
    }
    return ok;
}

static bool sfz_read(const char *path, struct note_files *files, struct error *error)
{
    struct reader *reader = allocate(1, sizeof *reader);

    *reader = (struct reader){path, files, .scope = SCOPE_OTHER};

    const bool ok = take_header(reader, "global", error) &&
                    sfz_read_lines(path, take_line, reader, error) && add_region(reader, error) &&
                    (reader->regions > 0 ||
                     fail(error, "%s: it has no <region> that plays a sample at a key", path));

    free(reader);
    return ok;
}

const struct file_format sfz_format = {
    .name = "SFZ",
    .kind = FILE_SAMPLE_MAP,
    .endings = {".sfz"},
    .read.sample_map = sfz_read,
};
