#include "control/analysis/analyzer.h"

#include <math.h>
#include <stdlib.h>

#include "control/analysis/tracker.h"
#include "control/analysis/window_choice.h"

#define HOPS_PER_WINDOW 8
#define SHORTEST_HOP 0.002 /* seconds: a player follows nothing finer */
#define LONGEST_HOP 0.016  /* seconds */
#define HOP_GROWTH 1.5 /* from one frame to the next, which keeps frames dense after an attack */

/* The automatic threshold lies this far below the loudest recent partial. */
#define RANGE_DB 72
#define FADE_DB_PER_SECOND 6
#define LOWEST_DB (-120)

struct analyzer {
    struct recording *recording;
    struct analyzer_settings settings;
    struct window_choice choice;
    struct peaks peaks;
    struct tracker tracker;
    double loudest_db, loudest_time;
    double hop; /* samples */
};

static float threshold_at(struct analyzer *analyzer, const struct stft *stft, double time)
{
    if (analyzer->settings.threshold > 0)
        return (float)analyzer->settings.threshold;

    const double faded =
        analyzer->loudest_db - FADE_DB_PER_SECOND * (time - analyzer->loudest_time);

    analyzer->loudest_db = fmax(faded, 10 * log10(stft->highest + 1e-30));
    analyzer->loudest_time = time;
    return (float)pow(10, fmax(analyzer->loudest_db - RANGE_DB, LOWEST_DB) / 20);
}

/* The last frame falls on the end of the recording, at least half a hop after the one before. */
static int64_t next_centre(struct analyzer *analyzer, const struct stft *stft, int64_t centre)
{
    const struct recording *recording = analyzer->recording;
    const double size = (double)stft->size;
    const double least = fmin(SHORTEST_HOP * recording->rate, size / 4);
    const double wanted = CLAMP(size / HOPS_PER_WINDOW, least, LONGEST_HOP * recording->rate);

    analyzer->hop = centre > 0 ? fmin(wanted, analyzer->hop * HOP_GROWTH) : wanted;

    const int64_t hop = (int64_t)analyzer->hop;

    return recording->complete && centre + hop + hop / 2 > recording->end ? recording->end
                                                                          : centre + hop;
}

static bool follow(struct analyzer *analyzer, struct frame_sink sink, struct error *error)
{
    struct recording *recording = analyzer->recording;

    for (int64_t centre = 0; recording_seek(recording, centre, analyzer->choice.reach, error);) {
        const struct stft *stft = window_choice_take(&analyzer->choice, recording, centre);
        const double time = (double)centre / recording->rate;

        peaks_find(&analyzer->peaks, stft, threshold_at(analyzer, stft, time));
        if (!tracker_add(&analyzer->tracker, time, stft->bin_hz, &analyzer->peaks, sink, error))
            return false;
        if (centre == recording->end)
            return tracker_finish(&analyzer->tracker, sink, error);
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
    analyzer->loudest_db = LOWEST_DB;
    window_choice_open(&analyzer->choice, recording->rate, settings.resolution_hz);
    peaks_init(&analyzer->peaks);

    const bool ok = follow(analyzer, sink, error);

    tracker_free(&analyzer->tracker);
    window_choice_close(&analyzer->choice);
    free(analyzer);
    return ok;
}
