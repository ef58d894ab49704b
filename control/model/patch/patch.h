/*
 * A patch: its values, its lists of partials and its maps, each named by its key in a patch file.
 * It is an asset (asset.h), for any thread but the audio thread. Nothing may change a patch while
 * another thread has a reference to it.
 */
#pragma once

#include "control/base/field.h"
#include "control/base/limits.h"
#include "control/base/memory.h"
#include "control/model/measured/measured_instrument.h"
#include "control/model/patch/knobs.h"
#include "control/model/patch/step_list.h"
#include "control/model/tracks/transport.h"
#include "control/model/wavetable.h"
#include "engine/shared/note.h"

/* The newest version. A patch is written as the oldest that can hold it. */
#define PATCH_VERSION 3

#define SPECTRUM_FILE_KEY "spectrum.file"
#define SPECTRUM_CYCLE_KEY "spectrum.cycle"
#define TRACK_FILE_KEY "track.file"
#define INSTRUMENT_FILE_KEY "instrument.file"
#define INSTRUMENT_TARGET_KEY "instrument.target"
#define MAX_ENVELOPE_SECONDS 600

enum {
    MAX_DESCRIPTION_BYTES = 1000,
    PATCH_NAME_SIZE = 256,
    MAX_PATCH_KEYS = 256, /* in patch_table() */
};

enum shape {
    SHAPE_SINE,
    SHAPE_SAW,
    SHAPE_SQUARE,
    SHAPE_TRIANGLE,
    SHAPE_PULSE,
    SHAPE_SAME, /* only for spectrum.target: the same as spectrum.shape */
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

/* The values that maps can change. Each note plays a copy, with the maps applied to it. */
struct patch_values {
    double engine[VOICE_PARAMETERS]; /* indexed by enum voice_parameter */
    double release, dispersion, scatter, transpose, glide;
    double velocity, pressure, timbre, wheel; /* the keys of the [response] section */
    struct transport transport;
    double root, undamped; /* keys */
    uint32_t shape, target, partials, cycle, unison, mode, filter;
    uint32_t lfo_shapes[LFOS], lfo_triggers[LFOS];
    uint8_t is_set[MAX_PATCH_KEYS / 8]; /* a bit for each key that was given a value */
};

/*
 * One line of [partials] or [target]. `values` is indexed by enum partial_column. A value that the
 * line does not give is NaN, and comes from the patch's shape or envelope instead.
 */
struct partial {
    uint32_t number;
    float values[PARTIAL_NOISE + 1];
};

struct partial_list {
    struct partial *items; /* sorted by number */
    size_t count, capacity;
};

struct patch {
    char name[PATCH_NAME_SIZE]; /* what it was loaded as, or empty */
    char description[MAX_DESCRIPTION_BYTES + 1];
    struct patch_values values;
    struct partial_list partials, targets;
    struct file_ref wavetable;   /* if there is a table, it takes the place of the shape */
    struct file_ref tracks;      /* if there is a set, notes play it instead of the partials */
    struct file_ref measured[2]; /* for each end of the morph; they replace the wavetable */
    struct layer_list layers;    /* if there are any, they sound in place of all the above */
    struct step_list steps[LFOS];
    struct maps maps;
    struct knob_list knobs;
    struct wavetable *cycle; /* a spectrum.file that has become lines of [partials]; or NULL */
    struct patch *origin;    /* its own file as it was parsed, which this keeps in the cache */
    char *folder;            /* where that file lay, and the files that it names may lie; or NULL */
    uint64_t revision;       /* counts changes to the lists, and to the files that it names */
    uint64_t edits;          /* counts all changes but those of its own numbers and choices */
};

/* Whether its notes play a measured instrument, at either end of the morph. */
static inline bool patch_is_measured(const struct patch *patch)
{
    return !patch->tracks.set && (patch->measured[0].instrument || patch->measured[1].instrument);
}

/* The keys of a patch that hold a number or a choice, with offsets into struct patch_values. */
struct field_table patch_table(void);

const struct patch_values *patch_defaults(void);

/* Whether a key was given a value, even if that is its default. It then applies to the layers. */
bool patch_key_is_set(const struct patch_values *values, const struct field *field);

/* NaN gives the key its default, and it is then no longer set. */
void patch_values_set(struct patch_values *values, const struct field *field, double value);

/* A file that a patch can name, by a key of its own or as a layer. */
struct patch_file {
    char key[24];
    enum library_kind kind;
    struct file_ref *ref; /* its name is empty if the key is not in use */
};

/* Gives each of them in turn, with the layers last. Returns false past the end. */
bool patch_file_at(const struct patch *patch, size_t index, struct patch_file *file);

/* Returns the reference that a key stands for. It is NULL for any other key, or a missing layer. */
struct file_ref *patch_file_named(const struct patch *patch, const char *key);

/* Whether a key is one of those, or the line of any layer. */
bool key_names_a_file(const char *key);

/* Whether the patch needs that file in order to sound, so that it is saved with the name. */
static inline bool patch_needs(const struct patch *patch, const struct file_ref *ref)
{
    return *ref->name && !(ref == &patch->wavetable && patch->cycle);
}

/* Creates the default patch, a plain sine. A new patch and a copy each have one reference. */
struct patch *patch_create(void);
struct patch *patch_copy(const struct patch *patch);

/* Takes the spectrum.file that `from` has loaded. Unless `keeps_list`, it replaces shape and list.
 */
void patch_take_spectrum(struct patch *patch, const struct patch *from, bool keeps_list);

/*
 * Sets any key of a patch file. For a key that names a file, it stores the name and loads nothing.
 * The value "none" takes a key away. On failure the patch stays as it was.
 */
bool patch_assign(struct patch *patch, const char *key, const char *value, struct error *error);

/* Finds the key of a line of [map]. */
const struct field *patch_mappable_key(const char *key, struct error *error);

/* Whether the key belongs to a layer that the patch does not have, and so could not act. */
bool patch_lacks_layer_of(const struct patch *patch, const char *key);

/* Calls `visit` with each key that is set and its value, in the order of a file. */
typedef void patch_visitor(void *context, const char *key, const char *value);
void patch_each(const struct patch *patch, patch_visitor *visit, void *context);

/* Whether the key's value is free text, which a file has in quotes. */
bool patch_is_text(const char *key);

/* Returns the description, an LFO's steps, or the name of the file that a key stands for. */
const char *patch_text(const struct patch *patch, const char *key);

/*
 * Returns the value of any key that patch_assign() takes, as text that it would take back, for the
 * caller to free. A line that the patch lacks is "none". Returns NULL for an unknown key.
 */
char *patch_value(const struct patch *patch, const char *key, struct error *error);
