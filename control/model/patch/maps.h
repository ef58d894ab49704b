/*
 * The [map] section of a patch, which lets controllers, the way a note is played, chance, LFOs and
 * envelopes move the patch's values. Any thread but the audio thread may call this, on maps that it
 * owns.
 *
 * A line reads `KEY = SOURCE [add|times] [FROM TO] [pickup|relative|relative64], ...`.
 */
#pragma once

#include "control/base/field.h"
#include "engine/shared/mod_table.h"

enum {
    MAX_MAPS = 64,
    CONTROLLERS = 120, /* MIDI's numbers 120 to 127 are channel mode messages */
    NRPNS = 16383,     /* non-registered parameter numbers; the next one means none */
};

/* A source below CONTROLLERS is the MIDI controller of that number. */
enum map_source {
    SOURCE_VELOCITY = CONTROLLERS,
    SOURCE_KEY,
    SOURCE_PRESSURE,
    SOURCE_TIMBRE,
    SOURCE_BEND,
    SOURCE_RELEASE_VELOCITY,
    SOURCE_RANDOM,
    SOURCE_MODULATOR, /* this plus n is the voice's modulator n, which only the engine knows */
    SOURCE_NRPN = SOURCE_MODULATOR + MODULATORS, /* this plus n is the non-registered parameter n */
};

/* How a knob's messages become a value. */
enum knob_kind {
    KNOB_ABSOLUTE,
    KNOB_PICKUP,      /* it does nothing until it reaches the key's value */
    KNOB_RELATIVE,    /* an endless encoder that sends 1 for up, and 127 or 65 for down */
    KNOB_RELATIVE_64, /* an endless encoder that sends 65 for up, and 63 for down */
};

struct map {
    const struct field *field;
    uint32_t source;
    enum map_mode mode;
    double from, to; /* the map's output when its source is at 0 and at 1 */
    enum knob_kind kind;
};

struct maps {
    struct map items[MAX_MAPS];
    size_t count;
};

/* The positions of the non-registered parameters that a channel's maps have used. */
struct nrpn_positions {
    struct {
        uint32_t source;
        double position;
    } items[MAX_MAPS];
    size_t count;
};

/* The position of every source, each from 0 to 1. */
struct map_sources {
    const double *controllers;
    const struct nrpn_positions *nrpns;
    double of_note[SOURCE_RANDOM - CONTROLLERS];
    uint64_t seed; /* for `random`; it differs from note to note */
};

/* One message from a controller or a non-registered parameter. */
struct knob_move {
    uint32_t source;
    double previous, position; /* 0 to 1; `previous` is NaN if it is not known */
    int byte;                  /* the data byte, for an encoder; -1 for a fine byte */
    int steps;                 /* 1 or -1 for a data increment or decrement, and otherwise 0 */
};

struct patch_values;
struct route_list;

static inline bool map_is_route(const struct map *map)
{
    return map->source >= SOURCE_MODULATOR && map->source < SOURCE_NRPN;
}

/* Whether the map's output goes from one end to the other by equal factors. */
bool map_is_geometric(const struct map *map);

/* Returns the oldest version of the patch format that has the map's key and source. */
int map_version(const struct map *map);

/* Returns NaN for a parameter that has no position yet. */
double nrpn_position(const struct nrpn_positions *nrpns, uint32_t source);

/* Stores a position. If there is no room, it replaces one that `maps` does not use. */
void nrpn_store(struct nrpn_positions *nrpns, const struct maps *maps, uint32_t source,
                double position);

/* Reads "pickup", "relative" or "relative64". */
bool knob_kind_parse(const char *word, enum knob_kind *kind, struct error *error);
const char *knob_kind_name(enum knob_kind kind);

/* Returns the first map from a source, or NULL. */
const struct map *maps_find(const struct maps *maps, uint32_t source);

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
 * Returns the value that a move of the map's source gives its key, which has `value` now, or NaN if
 * the key stays. Only a knob moves a key: a map in which a controller sets it.
 */
double map_turned(const struct map *map, struct knob_move move, double value);

/*
 * Applies all maps that are not knobs to `values`, which is one note's copy of the patch's, and
 * adds those from modulators to `routes`. `path` is that of the patch which has the maps.
 */
void maps_apply(const struct maps *maps, const struct map_sources *sources, uint32_t path,
                struct patch_values *values, struct route_list *routes);
