/*
 * The [map] section of a patch, which lets controllers and a note's velocity, key, pressure and
 * timbre move the patch's values. Any thread but the audio thread may call this, on maps that it
 * owns.
 *
 * A line reads `KEY = SOURCE [add|times] [FROM TO], ...`.
 */
#pragma once

#include "control/base/field.h"

enum {
    MAX_MAPS = 64,
    CONTROLLERS = 120, /* MIDI's numbers 120 to 127 are channel mode messages */
};

/* A source below CONTROLLERS is the MIDI controller of that number. */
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
    double from, to; /* the map's output when its source is at 0 and at 1 */
};

struct maps {
    struct map items[MAX_MAPS];
    size_t count;
};

/* The position of every source, each from 0 to 1. */
struct map_sources {
    const double *controllers;
    double of_note[SOURCES - CONTROLLERS];
};

/*
 * Replaces all maps of one key with those in `text`; "none" removes them. A failure changes none.
 */
bool maps_assign(struct maps *maps, const struct field *field, const char *text,
                 struct error *error);

/* Adds a learned map, in place of any knob for the same key. Returns false if there is no room. */
bool maps_learn(struct maps *maps, struct map map);

/* Returns one key's maps as text that maps_assign() reads. The caller frees it. */
char *maps_format(const struct maps *maps, const struct field *field);

/*
 * Applies the knobs of a controller that has moved. A knob is a map in which a controller sets a
 * key. It changes the patch's own `values`, and only when the controller moves.
 */
void maps_turn_knob(const struct maps *maps, uint32_t controller, double position, void *values);

/* Applies all maps that are not knobs to `values`, which is one note's copy of the patch's. */
void maps_apply(const struct maps *maps, const struct map_sources *sources, void *values);
