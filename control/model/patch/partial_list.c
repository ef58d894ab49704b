#include "control/model/patch/partial_list.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/base/unit.h"

/* In the order of enum partial_column. */
static const struct {
    const char *name;
    double low, high;
    enum unit unit;
} columns[] = {
    {"ratio", 0.001, 16384, UNIT_NONE},
    {"amp", -1000, 1000, UNIT_GAIN},
    {"phase", -1, 1, UNIT_CYCLES},
    {"delay", 0, MAX_ENVELOPE_SECONDS, UNIT_SECONDS},
    {"attack", 0, MAX_ENVELOPE_SECONDS, UNIT_SECONDS},
    {"decay", 0, MAX_ENVELOPE_SECONDS, UNIT_SECONDS},
    {"sustain", 0, 1, UNIT_GAIN},
    {"release", 0, MAX_ENVELOPE_SECONDS, UNIT_SECONDS},
    {"noise", 0, 1, UNIT_FRACTION},
};

static bool find_column(const char *word, size_t count, size_t *column, struct error *error)
{
    struct nearest nearest = {.typed = word};
    double ignored;

    for (*column = 0; *column < count; ++*column) {
        if (text_equals(word, columns[*column].name))
            return true;
        nearest_consider(&nearest, columns[*column].name);
    }
    if (strchr("+-.0123456789", *word))
        return text_parse_number(word, &ignored, error) &&
               fail(error, "%.64s needs a name before it, such as '%s'", word,
                    columns[MIN(count - 1, PARTIAL_RELEASE)].name);
    return fail(error, "unknown word '%.64s'; did you mean '%s'?", word, nearest.name);
}

static bool is_value(size_t column, const char *word)
{
    double ignored;

    return text_to_number(word, &ignored) || unit_to_number(columns[column].unit, word, &ignored);
}

static bool parse_words(struct partial *partial, char *text, size_t count, struct error *error)
{
    size_t unnamed = 0; /* counts the leading numbers; none may follow a named value */

    for (size_t i = 0; i < COUNT_OF(columns); i++)
        partial->values[i] = NAN;
    for (const char *word; (word = text_next_word(&text));) {
        size_t column = unnamed++;
        double number;

        if (column >= MIN(count, PARTIAL_DELAY) || !is_value(column, word)) {
            unnamed = count;
            if (!find_column(word, count, &column, error))
                return false;
            word = text_next_word(&text);
        }
        if (!unit_parse(columns[column].unit, word ? word : "", &number, error) ||
            !number_check(number, columns[column].low, columns[column].high, false, error))
            return fail_at(error, "%s", columns[column].name);
        partial->values[column] = (float)number;
    }
    return unnamed > 0 || fail(error, "expected a ratio and an amplitude");
}

/* Inserts, replaces or removes the line with the partial's number, and keeps the list in order. */
static void store(struct partial_list *list, const struct partial *partial, bool remove)
{
    size_t at = list->count;

    while (at > 0 && list->items[at - 1].number >= partial->number)
        at--;

    const size_t present = at < list->count && list->items[at].number == partial->number;
    const size_t wanted = !remove;

    list->items = grow(list->items, &list->capacity, list->count + 1, sizeof *partial);
    memmove(&list->items[at + wanted], &list->items[at + present],
            (list->count - at - present) * sizeof *partial);
    list->count = list->count + wanted - present;
    if (wanted)
        list->items[at] = *partial;
}

bool partial_list_assign(struct partial_list *list, const char *number, const char *value,
                         bool has_envelopes, struct error *error)
{
    const bool remove = text_equals(value, "none");
    double index;

    if (!text_parse_number(number, &index, error) ||
        !number_check(index, 1, MAX_PARTIALS, true, error))
        return fail_at(error, "the partial's number");

    struct partial partial = {.number = (uint32_t)index};
    char *text = duplicate_text(value);
    const bool ok = remove || parse_words(&partial, text,
                                          has_envelopes ? COUNT_OF(columns) : PARTIAL_PHASE, error);

    free(text);
    if (ok)
        store(list, &partial, remove);
    return ok;
}

/* Returns one term of the cycle's Fourier series, as the amplitude and phase of a sine. */
static struct partial harmonic_of(const struct table *cycle, uint32_t number)
{
    const double complex turn = cexp(-TAU * number / cycle->length * (double complex)I);
    double complex sum = 0, wave = 2.0 / cycle->length * (double complex)I;

    for (uint32_t i = 0; i < cycle->length; i++, wave *= turn)
        sum += cycle->samples[i] * wave;
    return (struct partial){number,
                            {(float)number, (float)fmin(cabs(sum), columns[PARTIAL_AMP].high),
                             (float)(carg(sum) / TAU), NAN, NAN, NAN, NAN, NAN}};
}

bool partial_list_import(struct partial_list *list, const struct table *cycle, uint32_t most,
                         struct error *error)
{
    const uint32_t longest = 65536;
    const float silence = 1e-6F;
    struct partial_list imported = {0};

    if (cycle->length < 3 || cycle->length > longest)
        return fail(error, "a cycle has 3 to %u samples, not %u", longest, cycle->length);
    for (uint32_t number = 1; number <= most && 2 * number < cycle->length; number++) {
        const struct partial partial = harmonic_of(cycle, number);

        /* Silent harmonics are left out, except the first, which must override the default sine. */
        store(&imported, &partial, number > 1 && partial.values[PARTIAL_AMP] < silence);
    }
    for (size_t i = 0; i < list->count; i++)
        store(&imported, &list->items[i], false);
    free(list->items);
    *list = imported;
    return true;
}

static int compare_number(const void *number, const void *line)
{
    const uint32_t a = *(const uint32_t *)number, b = ((const struct partial *)line)->number;

    return (a > b) - (a < b);
}

void partial_list_overlay(const struct partial_list *list, uint32_t number, float *values,
                          size_t count)
{
    const struct partial *line =
        list->count > 0 ? bsearch(&number, list->items, list->count, sizeof *line, compare_number)
                        : NULL;

    for (size_t i = 0; line && i < count; i++)
        if (!isnan(line->values[i]))
            values[i] = line->values[i];
}

struct partial_list partial_list_line(const struct partial_list *list, const char *key,
                                      const char *section)
{
    const uint32_t number = text_skip(&key, section) ? (uint32_t)strtoul(key, NULL, 10) : 0;
    struct partial *line =
        list->count > 0 ? bsearch(&number, list->items, list->count, sizeof *line, compare_number)
                        : NULL;

    return (struct partial_list){.items = line, .count = line != NULL};
}

char *partial_format(const struct partial *partial)
{
    struct buffer text = {0};
    bool named = false;

    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        char room[NUMBER_SIZE];

        named |= isnan(partial->values[i]) || i >= PARTIAL_DELAY;
        if (!isnan(partial->values[i]))
            buffer_print(&text, "%s%s%s%s", text.size ? " " : "", named ? columns[i].name : "",
                         named ? " " : "", text_from_number(room, partial->values[i]));
    }
    return buffer_take_text(&text);
}
