/*
 * AnaMark tunings (.tun), versions 0 to 2. A file gives its keys in up to three forms: whole cents,
 * exact cents, and formulas. The most refined form that it has is the one that counts.
 */
#include <math.h>
#include <string.h>

#include "control/base/c_locale.h"
#include "control/base/field.h"
#include "control/base/log.h"
#include "control/formats/format.h"
#include "control/formats/lines.h"
#include "control/formats/tuning/scala.h"

#define KEY_0_HZ 8.1757989156437073336
#define FURTHEST_CENTS 1e6

enum section {
    SECTION_TUNING,
    SECTION_EXACT,
    SECTION_FUNCTIONAL,
    SECTION_MAPPING,
    SECTION_END,
    SECTION_OTHER,
};

struct reader {
    enum section section;
    bool seen[SECTION_OTHER + 1];
    double whole_cents[KEYS], exact_cents[KEYS];
    bool has_exact[KEYS];
    double base_hz;          /* of the exact cents */
    double formula_hz[KEYS]; /* of the scale's notes, which `notes` maps the keys to */
    int notes[KEYS], loop_size;
};

/* A frequency in a formula. `kind` is '=' for a note's, '>' for that of a note so far off, or 0. */
struct term {
    char kind;
    double value;
};

struct formula {
    struct term base, shift;
    double times, over, cents, repeats;
    double anchor_hz; /* if not 0, the formula only scales all notes to put its own here */
};

static bool parse_number(char *text, double low, double high, bool whole, double *number,
                         struct error *error)
{
    return text_parse_number(text_trim(text), number, error) &&
           number_check(*number, low, high, whole, error);
}

static bool take_number(const char **text, double *number)
{
    char *end;

    *number = c_strtod(*text, &end);

    const bool found = end > *text && isfinite(*number);

    *text = end;
    return found;
}

static bool take_term(const char **text, struct term *term)
{
    *text += strspn(*text, " \t");
    term->kind = '\0';
    if (**text == '=' || **text == '>')
        term->kind = *(*text)++;
    return take_number(text, &term->value);
}

static bool take_part(const char **text, struct formula *formula)
{
    switch (*(*text)++) {
    case '#':
        return take_term(text, &formula->base);
    case '+':
        return take_term(text, &formula->shift);
    case '*':
        return take_number(text, &formula->times);
    case '/':
        return take_number(text, &formula->over) && formula->over != 0;
    case '%':
        return take_number(text, &formula->cents);
    case '~':
        return take_number(text, &formula->repeats);
    case '!':
        return take_number(text, &formula->anchor_hz) && formula->anchor_hz > 0;
    default:
        return false;
    }
}

static bool term_hz(struct term term, const double *hz, int note, double *value,
                    struct error *error)
{
    const double other = term.value + (term.kind == '>' ? note : 0);

    if (term.kind && !number_check(other, 0, KEYS - 1, true, error))
        return fail_at(error, "the note that the formula refers to");
    *value = term.kind ? hz[(int)other] : term.value;
    return true;
}

static bool apply(const struct formula *formula, double *hz, int note, struct error *error)
{
    const int count = (int)CLAMP(fabs(formula->repeats), 1, (double)KEYS);
    const double ratio = formula->times / formula->over * exp2(formula->cents / 1200);
    const double scaling = formula->anchor_hz / hz[note];

    if (formula->anchor_hz > 0) {
        for (int i = 0; i < KEYS; i++)
            hz[i] *= scaling;
        return true;
    }
    for (int i = 0; i < count && note >= 0 && note < KEYS; i++) {
        double base, shift;

        if (!term_hz(formula->base, hz, note, &base, error) ||
            !term_hz(formula->shift, hz, note, &shift, error))
            return false;
        hz[note] = base * ratio + shift;
        note += formula->repeats < 0 ? -1 : 1;
    }
    return true;
}

static bool read_formula(struct reader *reader, int note, const char *text, struct error *error)
{
    struct formula formula = {.base.kind = '>', .times = 1, .over = 1};

    for (const char *rest = text; *(rest += strspn(rest, " \t"));)
        if (!take_part(&rest, &formula))
            return fail(error, "'%.64s' is not a formula, such as \"#=0 %%701.955\"", text);
    return apply(&formula, reader->formula_hz, note, error);
}

static void set_equal(double *hz, double note, double note_hz)
{
    for (int i = 0; i < KEYS; i++)
        hz[i] = note_hz * exp2((i - note) / 12);
}

static bool read_equal(struct reader *reader, char *text, struct error *error)
{
    char *comma = strchr(text, ','), *end = strrchr(text, ')');
    double note, hz;

    if (*text != '(' || !comma || !end || end < comma)
        return fail(error, "expected a note and its frequency, such as (69, 440)");
    *comma = *end = '\0';
    if (!parse_number(text + 1, -1000, 1000, true, &note, error) ||
        !parse_number(comma + 1, 1e-6, 1e6, false, &hz, error))
        return false;
    set_equal(reader->formula_hz, note, hz);
    return true;
}

static bool read_note(struct reader *reader, char *number, char *value, struct error *error)
{
    double index;

    if (!parse_number(number, 0, KEYS - 1, true, &index, error))
        return false;

    const int note = (int)index;
    const bool exact = reader->section == SECTION_EXACT;

    if (reader->section == SECTION_FUNCTIONAL)
        return read_formula(reader, note, value, error);
    reader->has_exact[note] |= exact;
    return parse_number(value, -FURTHEST_CENTS, FURTHEST_CENTS, false,
                        &(exact ? reader->exact_cents : reader->whole_cents)[note], error);
}

static bool read_mapping(struct reader *reader, char *key, char *value, struct error *error)
{
    const bool is_loop = text_equals(key, "LoopSize");
    double index = 0, number;

    if (!is_loop && !text_starts_with(key, "Keyboard"))
        return true;
    if ((!is_loop && !parse_number(key + strlen("Keyboard"), 0, KEYS - 1, true, &index, error)) ||
        !parse_number(value, -1000, 1000, true, &number, error))
        return false;
    *(is_loop ? &reader->loop_size : &reader->notes[(int)index]) = (int)number;
    return true;
}

static bool read_pair(struct reader *reader, char *key, char *value, struct error *error)
{
    if (reader->section == SECTION_MAPPING)
        return read_mapping(reader, key, value, error);
    if (text_starts_with(key, "note"))
        return read_note(reader, key + strlen("note"), value, error);
    if (reader->section == SECTION_EXACT && text_equals(key, "BaseFreq"))
        return parse_number(value, 1e-6, 1e6, false, &reader->base_hz, error);
    if (reader->section == SECTION_FUNCTIONAL && text_equals(key, "InitEqual"))
        return read_equal(reader, value, error);
    return true; /* the format lets later versions add keys */
}

/* Whether the text spells the name, which is in lower case, whatever its case and spaces. */
static bool spells(const char *text, const char *name)
{
    for (; *name; name++, text++) {
        text += strspn(text, " \t");
        if (ascii_lower(*text) != *name)
            return false;
    }
    return true;
}

/* Drops quotes and what follows them, or else a comment that starts with " # ". */
static char *bare_value(char *text)
{
    char *value = text_trim(text);
    const bool quoted = *value == '"';
    char *end = quoted ? strchr(value + 1, '"') : strstr(value, " # ");

    if (end)
        *end = '\0';
    return text_trim(value + quoted);
}

static bool read_line(struct reader *reader, char *line, struct error *error)
{
    static const char *const names[] = {"[tuning]", "[exacttuning]", "[functionaltuning]",
                                        "[mapping]", "[scaleend]"};

    line[strcspn(line, ";")] = '\0';
    if (*line == '[') {
        reader->section = SECTION_TUNING;
        while (reader->section < SECTION_OTHER && !spells(line, names[reader->section]))
            reader->section++;
        reader->seen[reader->section] = true;
        return true;
    }
    if (*line == '\0' || reader->section == SECTION_OTHER)
        return true;

    char *equals = strchr(line, '=');

    if (!equals)
        return fail(error, "expected [section] or key = value");
    *equals = '\0';
    return read_pair(reader, text_trim(line), bare_value(equals + 1), error) ||
           fail_at(error, "%.64s", line);
}

/* Only the first scale of a file is read. */
static bool read_sections(struct lines *lines, void *result, struct error *error)
{
    struct reader *reader = result;

    for (char *line; reader->section != SECTION_END && (line = lines_next(lines));)
        if (!read_line(reader, line, error))
            return false;
    return true;
}

/* From the highest note that the exact cents give, they repeat with that note as their period. */
static void repeat_exact(struct reader *reader)
{
    int highest = KEYS - 1;

    while (highest >= 0 && !reader->has_exact[highest])
        highest--;
    if (highest < 0 || highest == KEYS - 1)
        return;

    const double period = reader->exact_cents[highest];

    for (int note = highest; note < KEYS; note++)
        reader->exact_cents[note] = reader->exact_cents[note - highest] + period;
}

static double key_hz(const struct reader *reader, enum section form, int key)
{
    if (form == SECTION_TUNING)
        return KEY_0_HZ * exp2(reader->whole_cents[key] / 1200);
    if (form == SECTION_EXACT)
        return reader->base_hz * exp2(reader->exact_cents[key] / 1200);

    const int within = reader->loop_size > 0 ? key % reader->loop_size : key;
    const int note = reader->notes[within] + key - within;

    return reader->formula_hz[CLAMP(note, 0, KEYS - 1)];
}

/*
 * Exact cents for all keys come before formulas. The two should agree, but Scale Workshop starts
 * its formulas' scale on key 0 whatever its root, and only its cents are what the user heard.
 */
static enum section choose_form(const struct reader *reader, const char *path)
{
    bool complete = true, agree = true;

    if (!reader->seen[SECTION_FUNCTIONAL])
        return reader->seen[SECTION_EXACT] ? SECTION_EXACT : SECTION_TUNING;
    for (int key = 0; key < KEYS; key++) {
        const double ratio =
            key_hz(reader, SECTION_FUNCTIONAL, key) / key_hz(reader, SECTION_EXACT, key);

        complete &= reader->has_exact[key];
        agree &= fabs(1200 * log2(ratio)) < 0.1;
    }
    if (!complete || agree)
        return SECTION_FUNCTIONAL;
    log_line(LOG_INFO, "%s: [Exact Tuning] is used, and [Functional Tuning] differs from it", path);
    return SECTION_EXACT;
}

static bool anamark_parse(const struct library_file *file, const struct library_file *keymap,
                          struct tuning *tuning, struct error *error)
{
    struct reader reader = {.section = SECTION_OTHER, .base_hz = KEY_0_HZ};

    set_equal(reader.formula_hz, 0, KEY_0_HZ);
    for (int key = 0; key < KEYS; key++) {
        reader.whole_cents[key] = reader.exact_cents[key] = 100 * key;
        reader.notes[key] = key;
    }
    if (!lines_read(file->path, file->content.data, file->content.size, read_sections, &reader,
                    error))
        return false;
    if (!reader.seen[SECTION_TUNING] && !reader.seen[SECTION_EXACT] &&
        !reader.seen[SECTION_FUNCTIONAL])
        return scala_parse(file, keymap, tuning, error) || /* it may only have the wrong ending */
               fail(error, "%s: it has no [Tuning], [Exact Tuning] or [Functional Tuning]",
                    file->path);
    if (keymap)
        return fail(error, "%s gives each key its pitch, so it takes no keyboard map", file->path);
    repeat_exact(&reader);

    const enum section form = choose_form(&reader, file->path);

    for (int key = 0; key < KEYS; key++)
        tuning_set(tuning, key, key_hz(&reader, form, key));
    return true;
}

const struct file_format anamark_format = {
    .name = "AnaMark tuning",
    .kind = FILE_SCALE,
    .endings = {".tun"},
    .read.scale = anamark_parse,
};
