/*
 * Turns the maps from LFOs and envelopes into the engine's table of routes. Any thread but the
 * audio thread.
 *
 * While a note's values are worked out, a list collects these maps. Whatever changes a key after
 * one of them is also done to the list, so that the engine's result is that of all steps in order.
 */
#pragma once

#include "control/model/patch/patch.h"

#define LARGEST_GAIN 1e4 /* that the engine is sent */
#define ANY_RANGE ((struct range){-INFINITY, INFINITY})
#define NO_TARGET VOICE_PARAMETERS

enum {
    MAX_ROUTES = MAX_MAPS * (DEEPEST_LAYER + 1) /* every map of every patch on a part's path */
};

/* When a key is read, which decides what can move it. */
enum key_reach {
    REACH_NONE,     /* before there is a note */
    REACH_START,    /* when a note starts */
    REACH_RELEASE,  /* when it is released */
    REACH_EVENTS,   /* whenever a key or a controller moves */
    REACH_SWITCHED, /* the same, for a choice or a switch */
    REACH_ALWAYS,   /* at every knot, so that a route can move it */
};

struct route_list {
    const struct step_list *steps[LFOS]; /* NULL for none; valid until the patch changes */
    size_t count;
    struct mod_route items[MAX_ROUTES];
};

enum key_reach key_reach(const struct field *field);

/* Returns the parameter that a route to the key moves, or NO_TARGET. */
enum voice_parameter key_target(const struct field *field);

void routes_clear(struct route_list *routes);

/* Takes the lists of steps that the patch has, in place of those of its layers. */
void routes_take_steps(struct route_list *routes, const struct patch *patch);

/* Adds a map from a modulator. If it sets its key, `values` gets the key's value at rest. */
void routes_add(struct route_list *routes, const struct map *map, struct patch_values *values);

/* Scales whatever the routes make of a target, then adds an offset, and keeps it in a range. */
void routes_follow(struct route_list *routes, enum voice_parameter target, double scale,
                   double offset, struct range range);

/* Forgets the routes to a target, since something later has set it. */
void routes_drop(struct route_list *routes, enum voice_parameter target);

/*
 * Returns a table for the caller to free, or NULL if the engine's plain one will do. `gain`
 * multiplies the note's gain, and `duration` is that of its tracks.
 */
struct mod_table *mod_table_build(const struct route_list *routes,
                                  const struct patch_values *values, double gain, double duration);

/* These three take NULL for the plain table. */
bool mod_tables_are_equal(const struct mod_table *a, const struct mod_table *b);

/* Whether it has a free LFO whose phase does not follow from the beat alone. */
bool mod_table_runs_free(const struct mod_table *table);

/* Returns the most that routes can make of a target, or `unrouted` if it has none. */
double mod_table_highest(const struct mod_table *table, enum voice_parameter target,
                         double unrouted);
