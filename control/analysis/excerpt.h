/*
 * The samples that a window sees. Between two attacks they are the sound's own. Beyond them they
 * are a prediction of how that stretch would have gone on, so no window reaches across an attack.
 * Never on the audio or control thread.
 */
#pragma once

#include "engine/shared/common.h"

enum {
    MAX_SIGNAL_CHANNELS = 8
};

/* The part of a sound that is in memory. A zeroed one is empty. */
struct signal {
    float *samples[MAX_SIGNAL_CHANNELS]; /* from `first` to just before `end` */
    size_t channels, capacity;
    int64_t first, end;
    bool is_inverted[MAX_SIGNAL_CHANNELS]; /* lately against the first channel, so a mix subtracts
                                              it */
};

/* Makes room for `count` more samples in each channel. */
void signal_reserve(struct signal *signal, size_t count);

/* Allows the samples before `keep` to be dropped. */
void signal_forget(struct signal *signal, int64_t keep);
void signal_free(struct signal *signal);

static inline float *signal_at(const struct signal *signal, size_t channel, int64_t sample)
{
    return signal->samples[channel] + (sample - signal->first);
}

/* Predicted samples, in order of their distance from the edge of an excerpt. */
struct continuation {
    float *samples; /* `count` for each channel */
    int64_t count;
};

struct excerpt {
    const struct signal *signal;
    size_t channels;  /* how many of the signal's are analysed */
    int64_t from, to; /* `to` is INT64_MAX until the next attack is known */
    int64_t total;    /* the length of the whole sound, or INT64_MAX until that is known */
    struct continuation before, after;
};

struct sample_range {
    int64_t from, to;
};

/* Predicts what comes before `from`, or after `to`. The samples beside it must be in memory. */
void excerpt_predict_before(struct excerpt *excerpt, double rate);
void excerpt_predict_after(struct excerpt *excerpt, double rate);

/* Drops the predictions, which leaves silence on both sides. */
void excerpt_clear(struct excerpt *excerpt);

/* Copies `count` samples from `start` on. Returns the part of `to` that is not mere silence. */
struct sample_range excerpt_copy(const struct excerpt *excerpt, size_t channel, int64_t start,
                                 int64_t count, float *to);
