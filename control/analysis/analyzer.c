#include "control/analysis/analyzer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/analysis/attacks.h"
#include "control/analysis/detail.h"
#include "control/analysis/harmonics.h"
#include "control/analysis/noise.h"
#include "control/analysis/pre_echo.h"
#include "control/analysis/window_choice.h"

#define HOPS_PER_WINDOW 8
#define SHORTEST_HOP 0.002 /* seconds: a player follows nothing finer */
#define LONGEST_HOP 0.016  /* seconds */
#define HOP_GROWTH 1.5   /* from one frame to the next, which keeps frames dense after an attack */
#define HOPS_TO_ATTACK 3 /* at least, which keeps frames dense before an attack too */
#define CROSSFADE 0.0005 /* seconds from the last frame before an attack to the attack */
#define FINEST_WITH_ATTACKS 40 /* Hz */

/* The automatic threshold lies this far below the loudest recent partial. */
#define RANGE_DB 72
#define STEREO_RANGE_DB 69 /* noise that a mix of the channels would halve stays whole */
#define FADE_DB_PER_SECOND 6
#define LOWEST_DB (-120)

struct analyzer {
    struct recording *recording;
    struct analyzer_settings settings;
    struct frame_sink sink;
    struct attack_finder attacks;
    int64_t attack; /* the next, or NO_ATTACK; the excerpt ends a crossfade before it */
    struct excerpt excerpt;
    struct window_choice choice;
    struct peaks peaks;
    struct tracker tracker;
    double loudest_db, loudest_time;
    double hop; /* samples */
    uint64_t born;

    struct moment latest; /* the one whose frame the tracker still holds */
    struct moment *queue;
    size_t count, capacity;
    bool has_detail;
    size_t detailed; /* how many in the queue the second pass has analysed */
    struct detail detail;
};

static float threshold_at(struct analyzer *analyzer, const struct stft *stft, double time)
{
    if (analyzer->settings.threshold > 0)
        return (float)analyzer->settings.threshold;

    const double faded =
        analyzer->loudest_db - FADE_DB_PER_SECOND * (time - analyzer->loudest_time);
    const double range_db = stft->channels > 1 ? STEREO_RANGE_DB : RANGE_DB;

    analyzer->loudest_db = fmax(faded, 10 * log10(stft->highest + 1e-30));
    analyzer->loudest_time = time;
    return (float)pow(10, fmax(analyzer->loudest_db - range_db, LOWEST_DB) / 20);
}

/*
 * The last frame of an excerpt falls on the end of the recording, or just before the next attack.
 * It comes at least half a hop after the one before.
 */
static int64_t next_centre(struct analyzer *analyzer, const struct stft *stft, int64_t centre)
{
    const struct excerpt *excerpt = &analyzer->excerpt;
    const double rate = analyzer->recording->rate, size = (double)stft->size;
    const double least = fmin(SHORTEST_HOP * rate, size / 4);
    const double wanted = CLAMP(size / HOPS_PER_WINDOW, least, LONGEST_HOP * rate);
    const int64_t last = MIN(excerpt->to, excerpt->total);

    if (centre > excerpt->from)
        analyzer->hop = fmin(wanted, analyzer->hop * HOP_GROWTH);
    else
        analyzer->hop = centre > 0 ? least : wanted;

    const int64_t room = excerpt->to == NO_ATTACK ? INT64_MAX : (last - centre) / HOPS_TO_ATTACK;
    const int64_t hop = MIN((int64_t)analyzer->hop, MAX(room, (int64_t)least));

    return centre >= last ? analyzer->attack : centre + hop + hop / 2 > last ? last : centre + hop;
}

/* A long fixed window would not fit between attacks. */
static bool follows_attacks(const struct analyzer *analyzer)
{
    const double resolution_hz = analyzer->settings.resolution_hz;

    return resolution_hz == 0 || resolution_hz >= FINEST_WITH_ATTACKS;
}

/* Reads on to a moment, and keeps the excerpt between the attacks on each side of it. */
static bool move_to(struct analyzer *analyzer, int64_t centre, struct error *error)
{
    struct recording *recording = analyzer->recording;
    struct excerpt *excerpt = &analyzer->excerpt;
    const int64_t context = (int64_t)(ATTACK_CONTEXT_SECONDS * recording->rate);
    const int64_t reach = MAX(analyzer->choice.reach, context);
    const bool is_attack = centre == analyzer->attack;

    if (!recording_seek(recording, centre, reach + context, error))
        return false;
    excerpt->channels = recording_channels(recording);
    excerpt->total = recording->complete ? recording->signal.end : INT64_MAX;
    if (is_attack) {
        excerpt_clear(excerpt);
        excerpt->from = centre;
        excerpt->to = analyzer->attack = NO_ATTACK;
        window_choice_restart(&analyzer->choice);
    }
    if (analyzer->attack == NO_ATTACK && follows_attacks(analyzer))
        analyzer->attack = attack_next(&analyzer->attacks, recording, centre + reach);
    if (analyzer->attack != NO_ATTACK && excerpt->to == NO_ATTACK) {
        excerpt->to = analyzer->attack - (int64_t)ceil(CROSSFADE * recording->rate);
        excerpt_predict_after(excerpt, recording->rate);
    }
    if (is_attack)
        excerpt_predict_before(excerpt, recording->rate);
    return true;
}

static void free_moment(struct moment *moment)
{
    free(moment->frame.rows);
    free(moment->evidence);
    free(moment->surroundings);
}

/* Limits the pre-echo of each attack whose frames have all got their detail, of `count` that have.
 */
static void limit_pre_echoes(struct analyzer *analyzer, size_t count, bool is_over)
{
    struct moment *queue = analyzer->queue;

    for (size_t m = 0; m < count; m++) {
        if (!queue[m].surroundings ||
            (!is_over && queue[m].frame.time + PRE_ECHO_AFTER > queue[count - 1].frame.time))
            continue;
        pre_echo_limit(queue, count, m, analyzer->recording->rate);
        free(queue[m].surroundings);
        queue[m].surroundings = NULL;
    }
}

/* Hands the oldest frames to the sink. */
static bool release(struct analyzer *analyzer, size_t count, struct error *error)
{
    bool ok = true;

    limit_pre_echoes(analyzer, MAX(analyzer->detailed - 1, count), count == analyzer->count);
    noise_mark(analyzer->queue, analyzer->count, count);
    for (size_t m = 0; m < count; m++) {
        ok = ok && analyzer->sink.take(analyzer->sink.context, &analyzer->queue[m].frame, error);
        free_moment(&analyzer->queue[m]);
    }
    analyzer->count -= count;
    analyzer->detailed -= count;
    memmove(analyzer->queue, analyzer->queue + count, analyzer->count * sizeof *analyzer->queue);
    return ok;
}

static void add_detail(struct analyzer *analyzer, bool is_over)
{
    for (; analyzer->detailed < analyzer->count; analyzer->detailed++) {
        struct moment *moment = &analyzer->queue[analyzer->detailed];

        if (!analyzer->has_detail)
            continue;
        if (!is_over && !detail_is_ready(&analyzer->detail, moment))
            return;
        detail_analyse(&analyzer->detail, moment, analyzer->count - analyzer->detailed - 1);
    }
}

/* Puts the latest moment in the queue, with its finished frame. */
static void enqueue(struct analyzer *analyzer, const struct frame *frame)
{
    analyzer->queue =
        grow(analyzer->queue, &analyzer->capacity, analyzer->count + 1, sizeof *analyzer->queue);

    struct moment *moment = &analyzer->queue[analyzer->count++];
    const struct moment *before = analyzer->count > 1 ? moment - 1 : NULL;

    *moment = analyzer->latest;
    moment->frame = *frame;
    moment->frame.is_measured = true;
    moment->frame.capacity = frame->count + frame->count / 4 + 1; /* with room for detail */
    moment->frame.rows = allocate(moment->frame.capacity, sizeof *frame->rows);
    for (size_t i = 0; i < frame->count; i++)
        moment->frame.rows[i] = frame->rows[i];
    noise_gather(moment, before);
    if (frame->is_attack && analyzer->has_detail && moment->is_mono)
        pre_echo_keep_sound(moment, &analyzer->recording->signal, analyzer->recording->rate);
    if (before && analyzer->has_detail)
        detail_subtract(&analyzer->detail, &analyzer->recording->signal, before, moment);
}

static bool finish(struct analyzer *analyzer, struct error *error)
{
    enqueue(analyzer, &analyzer->tracker.held);
    add_detail(analyzer, true);
    if (analyzer->has_detail)
        detail_finish(&analyzer->detail, &analyzer->queue[analyzer->count - 1]);
    return release(analyzer, analyzer->count, error);
}

static const struct stft *measure(struct analyzer *analyzer, int64_t centre)
{
    const struct excerpt *excerpt = &analyzer->excerpt;
    struct stft *stft = window_choice_take(&analyzer->choice, excerpt, centre);
    const double time = (double)centre / analyzer->recording->rate;
    const float threshold = threshold_at(analyzer, stft, time);

    peaks_find(&analyzer->peaks, stft, threshold, MAX_PEAKS);
    harmonics_favour(&analyzer->peaks, stft->bin_hz);

    const struct frame *done = tracker_add(&analyzer->tracker, time, stft->bin_hz,
                                           centre > 0 && centre == excerpt->from, &analyzer->peaks);

    if (done)
        enqueue(analyzer, done);
    analyzer->latest = (struct moment){
        .centre = centre,
        .stft = stft,
        .windows = (float)(centre - analyzer->latest.centre) / (float)stft->size,
        .threshold = threshold,
        .is_mono = excerpt->channels == 1,
    };
    return stft;
}

static bool follow(struct analyzer *analyzer, struct error *error)
{
    for (int64_t centre = 0; move_to(analyzer, centre, error);) {
        const struct stft *stft = measure(analyzer, centre);

        if (centre == analyzer->excerpt.total)
            return finish(analyzer, error);
        add_detail(analyzer, false);
        if (analyzer->detailed > 2 * (size_t)NOISE_LOOKAHEAD &&
            !release(analyzer, NOISE_LOOKAHEAD, error))
            return false;
        centre = next_centre(analyzer, stft, centre);
    }
    return false;
}

bool analyzer_run(struct recording *recording, struct analyzer_settings settings,
                  struct frame_sink sink, struct error *error)
{
    struct analyzer *analyzer = allocate(1, sizeof *analyzer);

    analyzer->recording = recording;
    analyzer->settings = settings;
    analyzer->sink = sink;
    analyzer->excerpt = (struct excerpt){&recording->signal, .to = NO_ATTACK};
    analyzer->attack = NO_ATTACK;
    analyzer->loudest_db = LOWEST_DB;
    analyzer->tracker.born = &analyzer->born;
    analyzer->has_detail = settings.keeps_phases && settings.resolution_hz == 0;
    window_choice_open(&analyzer->choice, recording->rate, settings.resolution_hz,
                       recording->signal.channels);
    peaks_init(&analyzer->peaks);
    if (analyzer->has_detail)
        detail_open(&analyzer->detail, analyzer->choice.reach, &analyzer->born);

    const bool ok = follow(analyzer, error);

    for (size_t m = 0; m < analyzer->count; m++)
        free_moment(&analyzer->queue[m]);
    free(analyzer->queue);
    detail_close(&analyzer->detail);
    excerpt_clear(&analyzer->excerpt);
    tracker_free(&analyzer->tracker);
    window_choice_close(&analyzer->choice);
    free(analyzer);
    return ok;
}
