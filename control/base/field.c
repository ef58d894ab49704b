#include "control/base/field.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/c_locale.h"
#include "control/base/text.h"

const struct field *field_find(struct field_table table, const char *key, struct error *error)
{
    struct nearest nearest = {.typed = key};

    for (size_t i = 0; i < table.count; i++)
        if (text_equals(key, table.fields[i].key))
            return &table.fields[i];
    for (size_t i = 0; i < table.count; i++)
        nearest_consider(&nearest, table.fields[i].key);
    error_set(error, "unknown key '%.64s'; did you mean '%s'?", key, nearest.name);
    return NULL;
}

bool number_check(double number, double low, double high, bool whole, struct error *error)
{
    char room[NUMBER_SIZE];

    if (!isfinite(number))
        return fail(error, "%g is not a finite number", number);
    if (number < low || number > high)
        return fail(error, "%s is out of range (%.10g to %.10g)", text_from_number(room, number),
                    low, high);
    if (whole && number != floor(number))
        return fail(error, "%s is not a whole number", text_from_number(room, number));
    return true;
}

double field_high(const struct field *field)
{
    size_t choices = 0;

    if (field->type != FIELD_CHOICE)
        return field->type == FIELD_SWITCH ? 1 : field->high;
    while (field->choices[choices])
        choices++;
    return (double)choices - 1;
}

struct range field_useful_range(const struct field *field)
{
    if (field->useful_low == 0 && field->useful_high == 0)
        return (struct range){field->low, field_high(field)};
    return (struct range){field->useful_low, field->useful_high};
}

double field_get(const struct field *field, const void *object)
{
    const void *member = (const char *)object + field->offset;

    if (field->type == FIELD_NUMBER)
        return *(const double *)member;
    return field->type == FIELD_SWITCH ? *(const bool *)member : *(const uint32_t *)member;
}

void field_force(const struct field *field, void *object, double number)
{
    void *member = (char *)object + field->offset;

    number = fmin(fmax(number, field->low), field_high(field));
    if (field->type == FIELD_NUMBER)
        *(double *)member = number;
    else if (field->type == FIELD_SWITCH)
        *(bool *)member = number >= 0.5;
    else
        *(uint32_t *)member = (uint32_t)lround(number);
}

const char *field_range(const struct field *field, char room[FIELD_RANGE_SIZE])
{
    if (field->type == FIELD_SWITCH)
        return "off, on";
    *room = '\0';
    for (size_t i = 0; field->type == FIELD_CHOICE && field->choices[i]; i++) {
        const size_t used = strlen(room);

        snprintf(room + used, FIELD_RANGE_SIZE - used, "%s%s", i ? ", " : "", field->choices[i]);
    }
    if (field->type != FIELD_CHOICE)
        c_snprintf(room, FIELD_RANGE_SIZE, "%.10g to %.10g", field->low, field->high);
    return room;
}

static bool parse_choice(const struct field *field, uint32_t *member, const char *text,
                         struct error *error)
{
    struct nearest nearest = {.typed = text};
    char list[FIELD_RANGE_SIZE];
    const char *synonym = ""; /* "no" picks a choice that is called "off" */
    bool on;

    if (text_parse_switch(text, &on, error))
        synonym = on ? "on" : "off";
    for (uint32_t i = 0; field->choices[i]; i++) {
        if (text_equals(text, field->choices[i]) || text_equals(synonym, field->choices[i])) {
            *member = i;
            return true;
        }
        nearest_consider(&nearest, field->choices[i]);
    }
    return fail(error, "'%.64s' is not one of %s; did you mean '%s'?", text,
                field_range(field, list), nearest.name);
}

static bool parse_text(const struct field *field, char *member, const char *text,
                       struct error *error)
{
    if (strlen(text) >= FIELD_TEXT_SIZE)
        return fail(error, "longer than the limit of %d bytes", FIELD_TEXT_SIZE - 1);
    if (field->check && !field->check(text, error))
        return false;
    memcpy(member, text, strlen(text) + 1);
    return true;
}

static bool parse(const struct field *field, void *object, const char *text, struct error *error)
{
    void *member = (char *)object + field->offset;
    double number;

    if (field->type == FIELD_SWITCH)
        return text_parse_switch(text, member, error);
    if (field->type == FIELD_TEXT)
        return parse_text(field, member, text, error);
    if (field->type == FIELD_CHOICE && !text_to_number(text, &number))
        return parse_choice(field, member, text, error);
    if (!unit_parse(field->unit, text, &number, error))
        return false;
    if (field->unit == UNIT_GAIN && field->low == 0 && number < 0 && text_to_number(text, &number))
        return fail(error, "%.64s is out of range (0 to %.10g); for decibels, write %.64sdB", text,
                    field->high, text);
    if (!number_check(number, field->low, field_high(field),
                      field->type != FIELD_NUMBER || field->is_whole, error))
        return false;
    field_force(field, object, number);
    return true;
}

bool field_parse(const struct field *field, void *object, const char *text, struct error *error)
{
    return parse(field, object, text, error) || fail_at(error, "%s", field->key);
}

bool field_assign(struct field_table table, void *object, const char *key, const char *text,
                  struct error *error)
{
    const struct field *field = field_find(table, key, error);

    return field && field_parse(field, object, text, error);
}

bool field_copy(const struct field *field, void *to, const void *from)
{
    char room[2][NUMBER_SIZE];
    const char *value = field_format(field, from, room[0]);
    struct error unused;

    return strcmp(value, field_format(field, to, room[1])) != 0 &&
           field_parse(field, to, value, &unused);
}

void field_set_defaults(struct field_table table, void *object)
{
    struct error error;

    for (size_t i = 0; i < table.count; i++)
        if (!field_parse(&table.fields[i], object, table.fields[i].initial, &error))
            abort(); /* the table contradicts itself */
}

const char *field_format(const struct field *field, const void *object, char *room)
{
    const void *member = (const char *)object + field->offset;

    switch (field->type) {
    case FIELD_NUMBER:
        return text_from_number(room, *(const double *)member);
    case FIELD_WHOLE:
        return text_from_number(room, *(const uint32_t *)member);
    case FIELD_SWITCH:
        return *(const bool *)member ? "on" : "off";
    case FIELD_CHOICE:
        return field->choices[*(const uint32_t *)member];
    default:
        return member;
    }
}
