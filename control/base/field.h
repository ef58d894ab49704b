/*
 * A named, typed and bounded member of a struct, for tables that drive parsing and printing. Any
 * thread but the audio thread.
 */
#pragma once

#include "control/base/text.h"
#include "control/base/unit.h"

#define USEFUL_SECONDS 30 /* where the knob of a time ends */

enum {
    FIELD_TEXT_SIZE = 4096,
    FIELD_RANGE_SIZE = 256,
};

enum field_type {
    FIELD_NUMBER, /* double */
    FIELD_WHOLE,  /* uint32_t */
    FIELD_SWITCH, /* bool */
    FIELD_CHOICE, /* uint32_t: an index into `choices` */
    FIELD_TEXT,   /* char[FIELD_TEXT_SIZE] */
};

/* How a knob's travel is spread over a field's useful range. */
enum curve {
    CURVE_LINEAR,
    CURVE_SQUARE, /* these two powers give most of the travel to small values */
    CURVE_CUBE,
    CURVE_GEOMETRIC, /* by equal factors, as a map sweeps it too; a knob from 0 uses the cube */
};

struct range {
    double low, high;
};

struct field {
    const char *key;
    enum field_type type;
    size_t offset;
    const char *initial;            /* the default, as a user would write it */
    double low, high;               /* the limits; a value outside them is refused */
    double useful_low, useful_high; /* the part that a knob covers; if both are 0, all of it */
    enum curve curve;
    enum unit unit;             /* decides which suffixes and note names a value may have */
    bool needs_restart;         /* a reload cannot change it */
    bool is_whole;              /* a FIELD_NUMBER that takes no fractions, but may be negative */
    uint8_t version;            /* the oldest version of its file's format that has it, or 0 */
    const char *help;           /* a few words for queries and the panel; the manual says more */
    const char *const *choices; /* ends with NULL */
    bool (*check)(const char *text, struct error *error); /* optional, for text */
};

struct field_table {
    const struct field *fields;
    size_t count;
};

/* Finds a key in any letter case. The error for an unknown key names the nearest one. */
const struct field *field_find(struct field_table table, const char *key, struct error *error);

/* Leaves the object as it was if it fails. A choice may also be given by its index. */
bool field_parse(const struct field *field, void *object, const char *text, struct error *error);

/* Does field_find() and then field_parse(). */
bool field_assign(struct field_table table, void *object, const char *key, const char *text,
                  struct error *error);

/*
 * These three treat a field that is not text as a number. field_force() keeps the number in range,
 * and rounds it if the field is whole.
 */
double field_high(const struct field *field);
double field_get(const struct field *field, const void *object);
void field_force(const struct field *field, void *object, double number);

/* Returns the useful range of a field that is not text. It lies within the limits. */
struct range field_useful_range(const struct field *field);

/* Copies the field from one object to another, and returns whether its value changed. */
bool field_copy(const struct field *field, void *to, const void *from);

void field_set_defaults(struct field_table table, void *object);

/* The value as field_parse() reads it. Only a number needs `room`, which has NUMBER_SIZE bytes. */
const char *field_format(const struct field *field, const void *object, char *room);

/* Describes the values of a field that is not text: "0 to 1", or a list of its choices. */
const char *field_range(const struct field *field, char room[FIELD_RANGE_SIZE]);

/* Says what is wrong with a number that is not finite, in range, or whole where it must be. */
bool number_check(double number, double low, double high, bool whole, struct error *error);
