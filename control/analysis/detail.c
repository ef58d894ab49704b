#include "control/analysis/detail.h"

#include <string.h>

#include "control/analysis/noise.h"
#include "control/analysis/replay.h"

/* Rows of detail for each row of the first pass. The loudest peaks get them. */
#define ROW_SHARE 0.11
#define CREDIT_FRAMES 8 /* a frame may spend one part in this many of what has been saved */
#define MOST_CREDIT 20000
#define FLOOR_RATIO 3.0F /* the threshold, over that of the first pass */

/* Playing a frame costs in proportion to its rows. Denser frames than these get no detail. */
#define MOST_NOISY_ROWS 400
#define MOST_TONAL_ROWS 900
#define TONAL_SHARE 0.9F

void detail_open(struct detail *detail, int64_t reach, uint64_t *born)
{
    detail->reach = reach;
    detail->residual.channels = 1;
    detail->excerpt = (struct excerpt){&detail->residual, 1, .to = INT64_MAX, .total = INT64_MAX};
    detail->tracker.born = born;
    peaks_init(&detail->peaks);
}

void detail_close(struct detail *detail)
{
    signal_free(&detail->residual);
    tracker_free(&detail->tracker);
}

void detail_subtract(struct detail *detail, const struct signal *sound, const struct moment *from,
                     struct moment *to)
{
    struct signal *residual = &detail->residual;
    const size_t count = (size_t)(to->centre - from->centre);

    signal_reserve(residual, count);

    float *samples = signal_at(residual, 0, from->centre);

    memcpy(samples, signal_at(sound, 0, from->centre), count * sizeof *samples);
    residual->end = to->centre;
    to->has_residual =
        to->is_mono && moment_rows(to) <= (noise_tonal_share(to) > TONAL_SHARE ? MOST_TONAL_ROWS
                                                                               : MOST_NOISY_ROWS);
    if (to->has_residual)
        replay_subtract(samples, from, to);
    else
        memset(samples, 0, count * sizeof *samples);
}

bool detail_is_ready(const struct detail *detail, const struct moment *moment)
{
    return moment->centre + detail->reach <= detail->residual.end;
}

static void append_rows(struct moment *moment, const struct frame *frame)
{
    for (size_t i = 0; i < frame->count; i++) {
        struct frame_row row = frame->rows[i];

        row.noise = 0;
        frame_append(&moment->frame, row);
    }
    moment->frame.details = frame->count;
}

/* Ends the excerpt at the attacks on each side of a moment. */
static void bound_excerpt(struct detail *detail, const struct moment *moment, size_t later)
{
    if (moment->frame.is_attack) {
        detail->excerpt.from = moment->centre;
        detail->excerpt.to = INT64_MAX;
    }
    for (size_t m = 1; m <= later && detail->excerpt.to == INT64_MAX; m++)
        if (moment[m].frame.is_attack)
            detail->excerpt.to = moment[m - 1].centre;
}

void detail_analyse(struct detail *detail, struct moment *moment, size_t later)
{
    const size_t most = (size_t)CLAMP(detail->credit / CREDIT_FRAMES, 0, (double)MAX_PEAKS);

    bound_excerpt(detail, moment, later);
    detail->peaks.count = 0;
    if (most > 0 && moment->has_residual) {
        stft_take(moment->stft, &detail->excerpt, moment->centre);
        peaks_find(&detail->peaks, moment->stft, FLOOR_RATIO * moment->threshold, most);
    }

    const struct frame *done =
        tracker_add(&detail->tracker, moment->frame.time, moment->stft->bin_hz,
                    moment->frame.is_attack, &detail->peaks);

    if (done) {
        append_rows(moment - 1, done);
        detail->credit -= (double)(done->count + (done->count > 0)); /* a header costs a row */
    }
    detail->credit =
        MIN(detail->credit + ROW_SHARE * (double)moment_rows(moment) + 0.5, MOST_CREDIT);
    signal_forget(&detail->residual, moment->centre - detail->reach);
}

void detail_finish(const struct detail *detail, struct moment *last)
{
    append_rows(last, &detail->tracker.held);
}
