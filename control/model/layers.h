/*
 * The [layers] section, which makes a patch of other patches. Any thread but the audio thread may
 * call this, on a patch that it owns.
 *
 * A line reads `NUMBER = NAME[, OPTION VALUE...]...`. A part is a patch that makes sound: one with
 * no layers, at any depth. Its path is the numbers of the layers that lead to it, a byte for each
 * from the lowest up. A patch without layers is its own part, with the path 0.
 */
#pragma once

#include "control/base/file_name.h"
#include "control/model/maps.h"

#define LAYERS_PREFIX "layers."

enum {
    MAX_LAYER_NUMBER = 255,
    MAX_LAYERS = 256, /* in a patch, with those of its layers */
    DEEPEST_LAYER = 4,
};

struct patch;
struct patch_values;

struct layer_values {
    double low_key, high_key, key_fade;
    double low_velocity, high_velocity, velocity_fade;
    double gain, pan, transpose;
    uint32_t choke; /* unless it is 0, a note of this layer ends those of layers with the same */
};

struct layer {
    uint32_t number;
    char *name, *text; /* the second is the whole value, as it is saved */
    struct layer_values values;
    struct patch *patch; /* the layer's own; NULL until it has been loaded */
    char *source;        /* the path of its file, or the name of a factory patch; likewise */
};

struct layer_list {
    struct layer *items; /* sorted by number */
    size_t count, capacity;
};

struct part {
    uint32_t path, choke;
    double weight; /* the gain that the crossfades leave */
    const struct patch *patch;
};

/* Replaces the line of that number, and loads nothing. "none" removes it. */
bool layers_assign(struct layer_list *list, const char *number, const char *value,
                   struct error *error);

/* Gives the list a copy of a layer, in place of the one with its number. */
void layers_put(struct layer_list *list, const struct layer *layer);
void layer_rename(struct layer *layer, const char *name);

/* Returns the layer that a key such as "layers.2" stands for, or NULL. */
const struct layer *layers_find_key(const struct layer_list *list, const char *key);

struct layer_list layers_copy(const struct layer_list *list);
void layers_free(struct layer_list *list);

/* Counts the layers at all depths. */
size_t layers_count(const struct patch *patch);

/* Fills in the parts that a key plays, and returns how many. The velocity is from 0 to 1. */
size_t parts_at(const struct patch *patch, double key, double velocity,
                struct part parts[MAX_LAYERS]);

/*
 * Works out a part's values, with the maps of each patch on its path if there are `sources`. The
 * keys that an outer patch has changed from their defaults apply to all its layers. Returns the
 * part's patch, or NULL if there is none on that path.
 */
const struct patch *part_values(const struct patch *patch, uint32_t path,
                                const struct map_sources *sources, struct patch_values *values);

/* These do as their namesakes in maps.h, for a patch and all its layers. */
const struct map *patch_find_map(const struct patch *patch, uint32_t source);
void patch_turn_knob(struct patch *patch, struct knob_move move);
void layers_turn_knob(struct patch *patch, struct knob_move move);

/*
 * Undoes what knobs have done, except where something else has set the key since. Each key gets its
 * value in `earlier`, a copy of the patch, or if that is NULL, the one from before a knob moved it.
 */
void patch_return_knobs(struct patch *patch, const struct patch *earlier);
