/*
 * Sets the keys of a patch and of its layers, and remembers which of them a knob has moved. Any
 * thread but the audio thread may call this, on a patch that it owns.
 *
 * The patches of layers are shared and never change, so the outer patch holds what has been set in
 * them. A file has that as keys such as `layers.2.filter.cutoff`.
 */
#pragma once

#include "control/model/patch/layers.h"

/* A key of the layer on a path. With the path 0, it is a key of the patch that a knob has moved. */
struct knob {
    uint32_t path;
    const struct field *field;
    double value; /* NaN if a knob has been returned to a key that was not set */
    bool is_turned;
    double untouched; /* the value before a knob turned it, or NaN if the key was not set */
};

struct knob_list {
    struct knob *items; /* sorted by path and then by key */
    size_t count, capacity;
};

/* Gives `values` the keys that the list has for the layer on a path. */
void knobs_overlay(const struct knob_list *list, uint32_t path, struct patch_values *values);

/* Forgets the keys of a layer, and those of its own layers. */
void knobs_drop_layer(struct knob_list *list, uint32_t number);

/* Sets a key of the layer on a path, or of the patch if that is 0. With NaN, it is no longer set.
 */
void patch_set_key(struct patch *patch, uint32_t path, const struct field *field, double value);

/* Applies the knobs of a controller that has moved, in the patch and in all its layers. */
void patch_turn_knob(struct patch *patch, struct knob_move move);

/*
 * Undoes what knobs have done, except where something else has set the key since. Each key gets its
 * value in `earlier`, a copy of the patch, or if that is NULL, the one from before a knob moved it.
 */
void patch_return_knobs(struct patch *patch, const struct patch *earlier);
