/*
 * The control thread's view of the engine's voices: it finds one for each note, steals when there
 * are too many, and sends a voice only the values that have changed.
 *
 * The engine has twice as many voices as may play, so a stolen one fades out while its successor
 * starts on time. When a voice ends is worked out here, not reported back, so that `render` makes
 * the same choices at any period.
 */
#pragma once

#include "control/model/patch.h"
#include "control/synth/engine_link.h"

#define CHANGE_SECONDS 0.015 /* bridges the steps of a 7-bit controller */

enum {
    MAX_OVERRIDES = 16
};

/* In the order in which they are stolen. */
enum voice_state {
    VOICE_FADING, /* stolen, or over: it does not count as playing */
    VOICE_RELEASED,
    VOICE_PEDALLED, /* its key is up */
    VOICE_HELD,
};

/* A patch key that one note has its own value for. */
struct note_override {
    const struct field *field;
    double value;
};

/* A note as it was played. */
struct note {
    uint32_t channel; /* from 0 */
    uint32_t source;  /* which input sent it */
    bool has_id;      /* it came from /voice/on, with a frequency and not a key */
    int32_t id;
    double key, freq_hz;
    double velocity; /* 0 to 1 */
    double amp;
    double bend;     /* semitones */
    double pressure; /* 0 to 1 */
    double timbre;   /* 0 to 1; negative to follow the channel */
    bool sostenuto;  /* caught by that pedal */
    struct note_override overrides[MAX_OVERRIDES];
    size_t override_count;
};

/* What a note comes to, under its patch and its channel's controllers. */
struct note_sound {
    struct patch_values values;
    double freq_hz;
};

struct timbre;

struct voice_slot {
    enum voice_state state;
    uint64_t order;      /* of its start */
    uint64_t start, end; /* frames */
    struct note note;
    struct patch *patch;   /* shared */
    struct timbre *timbre; /* shared; the engine may read it until the slot's next note */
    uint32_t partials, copies;
    double release;
    struct transport transport; /* as the patch last had it */
    struct note_seek seek;      /* and where that has taken the tracks */
    uint64_t sent_freq;
    float sent[VOICE_PARAMETERS];
};

struct voice_allocator {
    struct engine_link *link;
    struct voice_slot *slots;
    uint32_t count; /* of slots */
    uint64_t started;
};

void voice_allocator_init(struct voice_allocator *allocator, struct engine_link *link);
void voice_allocator_free(struct voice_allocator *allocator);

/* A patch's values as the engine takes them, with the gain scaled. */
void voice_values(float *to, const struct patch_values *values, double scale);

/* The pitch comes from `glide_from_hz`, unless that is 0, in `glide_seconds`. */
struct voice_slot *voice_allocator_start(struct voice_allocator *allocator, const struct note *note,
                                         struct patch *patch, const struct note_sound *sound,
                                         double glide_from_hz, double glide_seconds);

/* A change of pitch takes `glide_seconds`, or is merely smoothed if that is 0. */
void voice_allocator_update(struct voice_allocator *allocator, struct voice_slot *slot,
                            const struct note_sound *sound, double glide_seconds);
void voice_allocator_release(struct voice_allocator *allocator, struct voice_slot *slot);
void voice_allocator_cut(struct voice_allocator *allocator, struct voice_slot *slot);

/* The next slot after `slot` that plays, the first for NULL, and NULL after the last. */
struct voice_slot *voice_allocator_next(struct voice_allocator *allocator, struct voice_slot *slot);

/* NOLINTBEGIN(bugprone-macro-parentheses): `slot` is being declared */
#define EACH_VOICE(slot, allocator)                                                                \
    for (struct voice_slot *slot = NULL; ((slot) = voice_allocator_next(allocator, slot));)
/* NOLINTEND(bugprone-macro-parentheses) */

/* The frame by which all voices that have been released are over. */
uint64_t voice_allocator_end(const struct voice_allocator *allocator);
