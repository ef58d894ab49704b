/*
 * The [layers] section, which makes a patch of other patches. Any thread but the audio thread may
 * call this, on a patch that it owns.
 *
 * A line reads `NUMBER = NAME[, OPTION VALUE...]...`. A part is a patch that makes sound: one with
 * no layers, at any depth. Its path is the numbers of the layers that lead to it, a byte for each
 * from the lowest up. A patch without layers is its own part, with the path 0.
 */
#pragma once

#include "control/model/file_ref.h"
#include "control/model/patch/maps.h"

#define LAYERS_PREFIX "layers."
#define TOO_MANY_LAYERS "more layers than the limit of %d in all"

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
    struct file_ref file;
    struct layer_values values;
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
bool layers_assign(struct layer_list *list, uint32_t number, const char *value,
                   struct error *error);

/* Returns a line's value as text that layers_assign() reads. The caller frees it. */
char *layer_format(const struct layer *layer);

/* Returns the layer with a number, or NULL. */
struct layer *layers_find(const struct layer_list *list, uint32_t number);

/* Counts the layers at all depths. */
size_t layers_count(const struct patch *patch);

/* Fills in the parts that a key plays, and returns how many. The velocity is from 0 to 1. */
size_t parts_at(const struct patch *patch, double key, double velocity,
                struct part parts[MAX_LAYERS]);

/*
 * Works out a part's values, with the maps of each patch on its path if there are `sources`. The
 * keys that an outer patch has set apply to all its layers. Returns the part's patch, or NULL if
 * there is none on that path. With `sources`, it also fills in `routes`.
 */
const struct patch *part_values(const struct patch *patch, uint32_t path,
                                const struct map_sources *sources, struct patch_values *values,
                                struct route_list *routes);

/*
 * Gives the values of the one patch on a path, with the keys that outer patches have for that layer
 * alone. Returns that patch, or NULL if there is none.
 */
const struct patch *layer_values_at(const struct patch *patch, uint32_t path,
                                    struct patch_values *values);

/* Whether an outer patch's value for the key adds to its layers' values, and does not replace them.
 */
bool layers_combine(const struct field *field);

/* Returns the first map from a source in the patch or its layers, or NULL. */
const struct map *patch_find_map(const struct patch *patch, uint32_t source);
