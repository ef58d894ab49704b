#include "control/analysis/excerpt.h"

#include <stdlib.h>
#include <string.h>

#include "control/analysis/prediction.h"
#include "control/base/memory.h"

#define BASIS_SECONDS 0.06     /* how much of the sound a prediction is based on */
#define PREDICTED_SECONDS 0.16 /* half of the longest automatic window */

enum {
    LONGEST_BASIS = 8192, /* samples; this bounds the cost at high rates */
};

void signal_reserve(struct signal *signal, size_t count)
{
    const size_t capacity = signal->capacity;

    for (size_t c = 0; c < signal->channels; c++) {
        signal->capacity = capacity;
        signal->samples[c] = grow(signal->samples[c], &signal->capacity,
                                  (size_t)(signal->end - signal->first) + count + 1, sizeof(float));
    }
}

void signal_forget(struct signal *signal, int64_t keep)
{
    keep = MIN(keep, signal->end);
    if (keep - signal->first <= signal->end - keep)
        return;
    for (size_t c = 0; c < signal->channels; c++)
        memmove(signal->samples[c], signal_at(signal, c, keep),
                (size_t)(signal->end - keep) * sizeof(float));
    signal->first = keep;
}

void signal_free(struct signal *signal)
{
    for (size_t c = 0; c < signal->channels; c++)
        free(signal->samples[c]);
    *signal = (struct signal){0};
}

/* `edge` is the excerpt's outermost sample, and `direction` is 1 for forwards and -1 for back. */
static struct continuation predict(const struct excerpt *excerpt, int64_t edge, int64_t direction,
                                   double rate)
{
    const struct signal *signal = excerpt->signal;
    const int64_t held = MIN(excerpt->to, signal->end) - MAX(excerpt->from, signal->first);
    const int64_t basis = MIN(held, MIN((int64_t)(BASIS_SECONDS * rate), (int64_t)LONGEST_BASIS));
    const int64_t count = MIN((int64_t)(PREDICTED_SECONDS * rate), 2 * basis);
    const struct continuation result = {
        allocate((size_t)count * signal->channels + 1, sizeof(float)), count};
    double *known = allocate((size_t)basis + 1, sizeof *known);

    for (size_t c = 0; c < signal->channels; c++) {
        float *to = result.samples + c * (size_t)count;

        if (c >= excerpt->channels) { /* the channels are still alike */
            memcpy(to, result.samples, (size_t)count * sizeof *to);
            continue;
        }
        for (int64_t n = 0; n < basis; n++)
            known[n] = *signal_at(signal, c, edge - direction * (basis - 1 - n));
        prediction_continue(known, (size_t)basis, to, (size_t)count);
    }
    free(known);
    return result;
}

void excerpt_predict_before(struct excerpt *excerpt, double rate)
{
    excerpt->before = predict(excerpt, excerpt->from, -1, rate);
}

void excerpt_predict_after(struct excerpt *excerpt, double rate)
{
    excerpt->after = predict(excerpt, excerpt->to - 1, 1, rate);
}

void excerpt_clear(struct excerpt *excerpt)
{
    free(excerpt->before.samples);
    free(excerpt->after.samples);
    excerpt->before = excerpt->after = (struct continuation){0};
}

struct sample_range excerpt_copy(const struct excerpt *excerpt, size_t channel, int64_t start,
                                 int64_t count, float *to)
{
    const struct continuation before = excerpt->before, after = excerpt->after;
    const int64_t from = excerpt->from - start;
    const int64_t end = MIN(excerpt->to, excerpt->signal->end) - start;
    const struct sample_range own = {CLAMP(from, 0, count), CLAMP(end, 0, count)};
    const struct sample_range all = {CLAMP(from - before.count, 0, count),
                                     CLAMP(end + after.count, 0, count)};

    if (all.to - all.from < count)
        memset(to, 0, (size_t)count * sizeof *to);
    for (int64_t n = all.from; n < own.from; n++)
        to[n] = before.samples[(int64_t)channel * before.count + from - 1 - n];
    if (own.from < own.to)
        memcpy(to + own.from, signal_at(excerpt->signal, channel, start + own.from),
               (size_t)(own.to - own.from) * sizeof *to);
    for (int64_t n = own.to; n < all.to; n++)
        to[n] = after.samples[(int64_t)channel * after.count + n - end];
    return all;
}
