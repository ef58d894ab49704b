/* The [map] section of a patch: `KEY = SOURCE [add|times] [FROM TO], ...` */
#pragma once

#include "control/base/field.h"

enum {
    MAX_MAPS = 64,
    CONTROLLERS = 120, /* the numbers above these are channel messages */
};

/* Controllers come first, by their numbers. */
enum map_source {
    SOURCE_VELOCITY = CONTROLLERS,
    SOURCE_KEY,
    SOURCE_PRESSURE,
    SOURCE_TIMBRE,
    SOURCES,
};

enum map_mode {
    MAP_SET,
    MAP_ADD,
    MAP_TIMES,
};

struct map {
    const struct field *field;
    uint32_t source;
    enum map_mode mode;
    double from, to;
};

struct maps {
    struct map items[MAX_MAPS];
    size_t count;
};

/* Each from 0 to 1. */
struct map_sources {
    const double *controllers;
    double of_note[SOURCES - CONTROLLERS];
};

/* Replaces all maps of one key; "none" removes them. */
bool maps_assign(struct maps *maps, const struct field *field, const char *text,
                 struct error *error);

/* Puts a controller that sets a key in the place of any other that does. False if it is full. */
bool maps_learn(struct maps *maps, struct map map);

/* One key's maps, as maps_assign() reads them. To be freed. */
char *maps_format(const struct maps *maps, const struct field *field);

/* A controller that sets a key is a knob: it changes the patch itself, and only when it moves. */
void maps_turn_knob(const struct maps *maps, uint32_t controller, double position, void *values);

/* Every other map works on each note's own copy of the values. */
void maps_apply(const struct maps *maps, const struct map_sources *sources, void *values);
