/* A patch: its values, its lists of partials and its maps, under the keys of its file. */
#pragma once

#include "control/base/field.h"
#include "control/base/limits.h"
#include "control/base/memory.h"
#include "control/model/maps.h"
#include "control/model/track_ref.h"
#include "engine/shared/note.h"

#define PATCH_VERSION 1
#define TRACK_FILE_KEY "track.file"
#define MAX_ENVELOPE_SECONDS 600

enum {
    MAX_DESCRIPTION_BYTES = 1000,
};

enum shape {
    SHAPE_SINE,
    SHAPE_SAW,
    SHAPE_SQUARE,
    SHAPE_TRIANGLE,
    SHAPE_PULSE,
    SHAPE_SAME, /* as a morph's target only */
};

enum play_mode {
    MODE_POLY,
    MODE_MONO,
    MODE_LEGATO,
};

enum filter_type {
    FILTER_OFF,
    FILTER_LOWPASS,
    FILTER_HIGHPASS,
    FILTER_BANDPASS,
};

/* All that a map can reach. A note plays a copy, with its maps applied. */
struct patch_values {
    double engine[VOICE_PARAMETERS];
    double release, dispersion, scatter, transpose, glide;
    double velocity, pressure, timbre, wheel; /* the response to each */
    struct transport transport;
    double root;
    uint32_t shape, target, partials, unison, mode, filter;
};

/* One line of a list. NaN stands for what it leaves to the named spectrum and the rules. */
struct partial {
    uint32_t number;
    float values[PARTIAL_NOISE + 1];
};

struct partial_list {
    struct partial *items; /* by rising number */
    size_t count, capacity;
};

struct patch {
    uint32_t references;
    char description[MAX_DESCRIPTION_BYTES + 1];
    struct patch_values values;
    struct partial_list partials, targets;
    struct track_ref tracks; /* in place of the lists, where there are any */
    struct maps maps;
    uint64_t revision; /* changes with the lists and the tracks */
};

/* Its offsets are into struct patch_values. */
struct field_table patch_table(void);

/* The defaults: a plain sine. Only one thread at a time may have a patch. */
struct patch *patch_create(void);
struct patch *patch_copy(const struct patch *patch);
struct patch *patch_retain(struct patch *patch);
void patch_release(struct patch *patch); /* NULL is fine */

/* Any key of the file; a track file is only named. The patch stays as it was if this fails. */
bool patch_assign(struct patch *patch, const char *key, const char *value, struct error *error);

/* Calls `visit` with each key and its value, in the order of a file. */
typedef void patch_visitor(void *context, const char *key, const char *value);
void patch_each(const struct patch *patch, patch_visitor *visit, void *context);

/* Whether the key's value is free text, which a file has in quotes; and that value. */
bool patch_is_text(const char *key);
const char *patch_text(const struct patch *patch, const char *key);

const char *patch_help(const char *key);
