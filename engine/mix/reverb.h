/*
 * The reverb: a feedback delay network of 16 lines behind four allpass filters. Audio thread.
 *
 * A Hadamard matrix feeds every line into every other, and each line loses in proportion to its
 * length. So all modes of one frequency die at the same rate. Pairs of lines also turn slowly into
 * each other, which loses nothing and keeps the modes moving, so none stands out and rings. It runs
 * sample by sample, and falls asleep on the sample at which all that it holds is below -130 dB.
 */
#pragma once

#include "engine/mix/mixer.h"
#include "engine/shared/ramp.h"
#include "engine/shared/reverb_settings.h"

enum {
    REVERB_ALLPASSES = 4
};

/* What the commands of one frame ask for. */
struct reverb_event {
    bool changes, sends, clears;
    struct reverb_settings settings;
    struct ramp bank_send;
    uint64_t clear_frames;
};

struct reverb {
    float *rings; /* one for each line, and then one for each allpass */
    uint32_t ring_frames, allpass_frames[REVERB_ALLPASSES]; /* the first is a power of two */
    uint32_t position;
    float lows[REVERB_LINES], crossover; /* each line's lowpass, and their coefficient */
    double turns[2][REVERB_LINES / 2], turn_steps[2][REVERB_LINES / 2]; /* cosines and sines */
    uint32_t quiet_frames; /* it sleeps while this is `ring_frames` */

    /* A change is a crossfade from `former` to `present`. The next one waits for its end. */
    struct reverb_settings former, present, wanted;
    bool is_wanted;                          /* `wanted` is waiting */
    uint32_t change_frames, changing_frames; /* the length of a crossfade, and what is left of it */

    struct ramp bank_send;
    struct ramp fade; /* 1, except on the way to being cleared */

    /* The reverb runs after all of a block's commands, so each is kept here for its frame. */
    struct reverb_event events[BLOCK_FRAMES]; /* by the frame, modulo their number */
    bool has_events;
    struct ramp last_send; /* `bank_send` after all of them */
};

/* These three act on `frame`, which lies in the mixer's block. */
REALTIME void reverb_change(struct reverb *reverb, uint64_t frame,
                            const struct reverb_settings *settings);
REALTIME void reverb_set_send(struct reverb *reverb, uint64_t frame, double send, uint64_t frames);

/* Fades the tail out, and then forgets it. */
REALTIME void reverb_clear(struct reverb *reverb, uint64_t frame, uint64_t frames);

/* Adds the reverb of what has been sent to it to the mixer's block. */
REALTIME void reverb_render(struct reverb *reverb, struct mixer *mixer);

static inline bool reverb_sleeps(const struct reverb *reverb)
{
    return reverb->quiet_frames == reverb->ring_frames;
}
