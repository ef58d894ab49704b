/*
 * An instrument as `partiald measure` found it in recordings of its notes. It is made once and then
 * only read. It is an asset (asset.h), for any thread but the audio thread.
 *
 * Every note has the same loudness, so that a patch decides how velocity and key set the gain.
 */
#pragma once

#include "control/base/asset.h"
#include "engine/shared/contours.h"

enum {
    MAX_MEASURED_NOTES = 2048,
    MAX_MEASURED_PARTIALS = 256,
    NOISE_BANDS = 48,
};

/* These are the limits of what a file may hold. */
#define MAX_STIFFNESS 0.1F
#define MAX_MEASURED_RATIO 32768.0F
#define MAX_MOTION_HZ 15.0F
#define MAX_MOTION_CENTS 120.0F
#define MAX_BEAT_DEPTH 0.7F
#define MAX_FLUTTER 0.3F
#define MAX_SETTLE_SECONDS 4.0F

/* One partial, or one band of noise. engine/shared/contours.h says how the values move it. */
struct measured_row {
    float ratio; /* to the first partial; not used for noise */
    float pan;   /* from -1, all on the left, to 1 */
    float lead;  /* the cycles by which the right side is ahead, from -0.5 to 0.5 */
    float beat_hz, beat_depth, beat_phase, flutter;
    uint8_t levels[CONTOUR_POINTS]; /* as level_code() gives them */
};

struct measured_note {
    uint8_t key, velocity;
    bool is_stereo;
    uint32_t points; /* a sustained note stays at the last of these, and a struck one is silent */
    uint32_t partials;
    float stiffness; /* gives the ratios of the partials that were too weak to measure */
    struct pitch_motion motion;
    int8_t cents[CONTOUR_POINTS];
    struct measured_row *rows; /* NOISE_BANDS of noise, and then the partials from the first on */
};

struct measured_instrument {
    bool sustains;               /* it is blown or bowed, and not struck or plucked */
    struct measured_note *notes; /* by key and then by velocity, with no two alike */
    size_t count, capacity;
};

/* A band's centre, and its pace as in struct contours. */
struct noise_band {
    float hz;
    int32_t pace;
};

struct noise_band noise_band_at(size_t index);

/* Codes lie half a decibel apart, up to 18 dB. The code 0 is silence, and stands for under -90 dB.
 */
uint8_t level_code(double amplitude);
double level_amplitude(uint8_t code);

/* Returns the ratio of a stiff string's partial to its first. */
double stiff_ratio(double number, double stiffness);

/* Returns an instrument with no notes and one reference. */
struct measured_instrument *measured_create(bool sustains);

/* Takes the note's rows over. The instrument must have no note of that key and velocity yet. */
void measured_add(struct measured_instrument *instrument, struct measured_note note);
