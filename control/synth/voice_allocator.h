/*
 * Finds a voice of the engine for each note, steals one when too many notes play, and sends a voice
 * only the values that have changed. Only the control thread calls it.
 *
 * The engine has twice as many voices as may play, so a stolen note fades out while the new one
 * starts on time. The frame on which a voice ends is worked out here, and not reported by the
 * engine, so that `render` makes the same choices at any period.
 */
#pragma once

#include "control/model/patch/routes.h"
#include "control/synth/engine_link.h"
#include "engine/shared/ramp.h"

#define CHANGE_SECONDS 0.015                /* the usual ramp to a new value */
#define USUAL_RELEASE_VELOCITY (64.0 / 127) /* while a key is down, and if nothing says another */

enum {
    MAX_OVERRIDES = 16
};

/* Notes are stolen in this order, and code compares the values. */
enum voice_state {
    VOICE_FADING, /* the voice is unused or was cut, and does not count as playing */
    VOICE_RELEASED,
    VOICE_PEDALLED, /* the key is up, and a pedal holds the note */
    VOICE_HELD,
};

/* One note's own value for a key of its patch. */
struct note_override {
    const struct field *field;
    double value;
};

/* A note as it was played. */
struct note {
    uint32_t channel; /* from 0 */
    uint32_t source;  /* the input that sent it, such as SOURCE_OSC */
    bool has_id;      /* it came from /voice/on, and has `freq_hz` and `amp` instead of a key */
    int32_t id;
    double key, freq_hz;
    double velocity;       /* 0 to 1 */
    double release_offset; /* its release velocity less the usual one */
    double amp;
    double bend;          /* semitones */
    double pressure;      /* 0 to 1 */
    double timbre;        /* 0 to 1; negative to follow the channel */
    bool sostenuto;       /* the sostenuto pedal holds it */
    bool is_mono;         /* it began in mono or legato mode, so the next such note ends it */
    uint32_t part, choke; /* as in struct part; a key starts a note for each part of its patch */
    double part_fade;     /* 1 less the part's weight */
    uint64_t press;       /* the same for all the notes of one key or id */
    struct note_override overrides[MAX_OVERRIDES];
    size_t override_count;
};

/* Allows for rounding: OSC may give a fractional key as a float when on and a double when off. */
static inline bool is_same_key(double a, double b)
{
    return a - b < 1e-4 && b - a < 1e-4;
}

/* A note's values and pitch, once its patch, the controllers and the tuning have been applied. */
struct note_sound {
    struct patch_values values; /* with every modulator at rest */
    struct route_list routes;
    const struct patch *part; /* the one that makes the sound; valid until the patch changes */
    double freq_hz;
    double strength; /* the gain that the patch and the velocity give, before any fader */
    double dynamic;  /* the velocity, or the breath that takes its place */
};

struct timbre;

/* The control thread's record of one voice. Its index in `slots` is the engine's voice number. */
struct voice_slot {
    enum voice_state state;
    uint64_t order;      /* counts up with each note, so the lowest is the oldest */
    uint64_t start, end; /* frames; `end` is NEVER until the note is released or cut */
    struct note note;
    struct patch *patch;   /* a counted reference to the whole, with all its layers */
    struct timbre *timbre; /* a counted reference; the engine may read it until the next note */
    struct mod_table *mod_table; /* the one that the engine was last sent, or NULL */
    uint32_t partials, copies;   /* the rows of each unison copy, and the number of copies */
    double release;              /* the release time in seconds */
    double strength;             /* that of its struct note_sound */
    struct ramp damper;          /* how many seconds of its release the note has been through */
    double damper_speed;  /* 0 while it rings freely, 1 in a full release, and between for half a
                             pedal */
    bool is_undamped_key; /* its key is at envelope.undamped or above */
    bool is_damped;       /* the engine has been sent a release or a damping */
    uint64_t
        lifted; /* the frame on which its key went up, while a pedal may still catch it; or NEVER */
    uint64_t lifted_after;        /* the `order` of the zone's last note at that time */
    struct transport transport;   /* the track.* values that were last applied */
    struct note_seek seek;        /* the playhead that the engine was last sent */
    uint64_t sent_freq;           /* the scaled frequency that the engine was last sent */
    struct ramp glide;            /* octaves from that frequency, as the engine follows them */
    float sent[VOICE_PARAMETERS]; /* the values that the engine was last sent */
};

struct voice_allocator {
    struct engine_link *link;
    struct voice_slot *slots;
    uint32_t count;            /* the number of slots, twice the notes that may play */
    uint64_t started;          /* how many notes have started */
    uint64_t started_at_reset; /* random phases count from here, so they repeat after a reset */
};

void voice_allocator_init(struct voice_allocator *allocator, struct engine_link *link);
void voice_allocator_free(struct voice_allocator *allocator);

/* Lets the voices that ended a while ago drop their files, which can be large. */
void voice_allocator_drop_files(struct voice_allocator *allocator);

/* Adds a command for a slot's voice, as link_add() does. */
void *voice_allocator_send(struct voice_allocator *allocator, const struct voice_slot *slot,
                           enum opcode code, uint32_t count, uint64_t frames, size_t item_size);

/* Fills `to` with the VOICE_PARAMETERS values of a patch, with the gain multiplied by `scale`. */
void voice_values(float *to, const struct patch_values *values, double scale);

/*
 * Starts a note, and steals another if too many play. Unless `glide_from_hz` is 0, the pitch glides
 * from there in `glide_seconds`.
 */
struct voice_slot *voice_allocator_start(struct voice_allocator *allocator, const struct note *note,
                                         struct patch *patch, const struct note_sound *sound,
                                         double glide_from_hz, double glide_seconds);

/*
 * Sends what differs in `sound`. A new pitch takes `glide_seconds`, or 10 ms if that is 0. Other
 * values take `change_seconds`.
 */
void voice_allocator_update(struct voice_allocator *allocator, struct voice_slot *slot,
                            const struct note_sound *sound, double glide_seconds,
                            double change_seconds);

/* Returns the pitch that the note has now, which may be part of the way through a glide. */
double voice_allocator_hz(const struct voice_allocator *allocator, const struct voice_slot *slot);

/* Begins the note's release. */
void voice_allocator_release(struct voice_allocator *allocator, struct voice_slot *slot);

/*
 * Lets the note go through its release at a fraction of the usual speed, from where it has got to.
 * At 0 it rings on. This does not change the slot's state.
 */
void voice_allocator_damp(struct voice_allocator *allocator, struct voice_slot *slot, double speed);

/* Takes back the note's release so far, in 15 ms. This does not change the slot's state. */
void voice_allocator_revive(struct voice_allocator *allocator, struct voice_slot *slot);

/* Returns the gain that the note's release has left, from 1 to 0. */
double voice_allocator_damping(const struct voice_allocator *allocator,
                               const struct voice_slot *slot);

/* Returns the seconds in which the note's slowest partial falls by 60 dB; INFINITY if one stays. */
double voice_allocator_decay(const struct voice_slot *slot);

/* Returns the fraction of the note's strength that its slowest partial still has. */
double voice_allocator_remaining(const struct voice_allocator *allocator,
                                 const struct voice_slot *slot);

/* Whether the note has no release, but rings until it has died away by itself. */
bool voice_allocator_lacks_damper(const struct voice_slot *slot);

bool voice_allocator_is_measured(const struct voice_slot *slot);

/* Whether a note with this patch and this sound would have the same partials as the slot's. */
bool voice_allocator_can_join(const struct voice_slot *slot, const struct patch *patch,
                              const struct note_sound *sound);

/*
 * Ties a note that has just started to an earlier one, for which voice_allocator_can_join() held.
 * `join.earlier` is filled in here.
 */
void voice_allocator_join(struct voice_allocator *allocator, struct voice_slot *slot,
                          const struct voice_slot *earlier, struct note_join join, double seconds);

/* Does as voice_allocator_cut(), in `seconds`. */
void voice_allocator_fade(struct voice_allocator *allocator, struct voice_slot *slot,
                          double seconds);

/*
 * If the patch's partials or unison have changed since a held note began, crossfades it to a voice
 * with the new ones, in phase and at the same point of its envelope.
 */
void voice_allocator_renew(struct voice_allocator *allocator, struct voice_slot *old,
                           const struct note_sound *sound);

/* Fades the note out in 5 ms. It stops counting as playing at once. */
void voice_allocator_cut(struct voice_allocator *allocator, struct voice_slot *slot);

/* Returns the next playing slot after `slot`, or the first if `slot` is NULL; NULL at the end. */
struct voice_slot *voice_allocator_next(struct voice_allocator *allocator, struct voice_slot *slot);

/* NOLINTBEGIN(bugprone-macro-parentheses): `slot` is being declared */
#define EACH_VOICE(slot, allocator)                                                                \
    for (struct voice_slot *slot = NULL; ((slot) = voice_allocator_next(allocator, slot));)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Returns the frame by which all released and cut notes have ended. */
uint64_t voice_allocator_end(const struct voice_allocator *allocator);
