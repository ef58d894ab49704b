#include "control/analysis/window_choice.h"

#include <math.h>
#include <stdlib.h>

#include "control/analysis/peaks.h"

#define COARSEST_HZ 400.0 /* each further window halves it */
#define LEAST_SPAN 0.025  /* seconds: a whole period of the lowest notes */
#define LONGER_BONUS 0.88 /* where two windows fit alike, the longer measures more finely */
#define STAYING_BONUS 0.9
#define PROBES_PER_WINDOW 3

void window_choice_open(struct window_choice *choice, double rate, double resolution_hz,
                        size_t channels)
{
    *choice = (struct window_choice){.count = resolution_hz > 0 ? 1 : MAX_WINDOWS};
    for (size_t i = 0; i < choice->count; i++) {
        struct window *window = &choice->windows[i];

        stft_open(&window->stft, rate,
                  resolution_hz > 0 ? resolution_hz : ldexp(COARSEST_HZ, -(int)i), channels);
        window->spacing = (int64_t)window->stft.size / PROBES_PER_WINDOW;
        window->span = MAX(window->spacing, (int64_t)(LEAST_SPAN * rate));
        choice->reach = window->span + (int64_t)window->stft.size / 2;
    }
}

void window_choice_close(struct window_choice *choice)
{
    for (size_t i = 0; i < choice->count; i++)
        stft_close(&choice->windows[i].stft);
}

void window_choice_restart(struct window_choice *choice)
{
    for (size_t i = 0; i < choice->count; i++)
        choice->windows[i].probed = 0;
    choice->has_dc = false;
}

/*
 * Returns the misfit at `centre`. DC counts as misfit, because a short window mistakes a low tone
 * for DC and would lose it.
 */
static float probe(struct stft *stft, const struct excerpt *excerpt, int64_t centre, float true_dc)
{
    stft_take_mix(stft, excerpt, centre);

    const float lost = 2 * (stft->dc - true_dc);

    return peaks_misfit(stft) + lost * lost;
}

/* The mean of the probes within the span, weighted by their nearness. */
static double misfit_around(struct window *window, const struct excerpt *excerpt, int64_t centre,
                            float true_dc)
{
    const int64_t first = MAX(centre - window->span + window->spacing, 0) / window->spacing;
    double sum = 0, weights = 0;

    for (int64_t n = first; n * window->spacing < centre + window->span; n++) {
        const double weight = (double)(window->span - llabs(n * window->spacing - centre));

        if (n >= window->probed) {
            window->misfits[n % KEPT_PROBES] =
                probe(&window->stft, excerpt, n * window->spacing, true_dc);
            window->probed = n + 1;
        }
        sum += weight * window->misfits[n % KEPT_PROBES];
        weights += weight;
    }
    return sum / weights;
}

/*
 * Whether the window is too long for the recording, or for the stretch between two attacks. The
 * silence that it takes in would make its misfit look small.
 */
static bool outlasts(const struct window *window, const struct excerpt *excerpt)
{
    return (int64_t)window->stft.size > excerpt->total ||
           (int64_t)window->stft.size / 2 > excerpt->to - excerpt->from;
}

static size_t best_window(struct window_choice *choice, const struct excerpt *excerpt,
                          int64_t centre)
{
    struct stft *longest = &choice->windows[choice->count - 1].stft;
    double least = INFINITY, bonus = 1;
    size_t best = 0;

    if (!choice->has_dc)
        stft_take_mix(longest, excerpt, centre);
    choice->has_dc = true;
    for (size_t i = 0; i < choice->count && !outlasts(&choice->windows[i], excerpt); i++) {
        const double cost = misfit_around(&choice->windows[i], excerpt, centre, longest->dc) *
                            bonus * (i == choice->current ? STAYING_BONUS : 1);

        if (cost <= least) {
            least = cost;
            best = i;
        }
        bonus *= LONGER_BONUS;
    }
    return best;
}

struct stft *window_choice_take(struct window_choice *choice, const struct excerpt *excerpt,
                                int64_t centre)
{
    if (choice->count > 1)
        choice->current = best_window(choice, excerpt, centre);

    struct stft *stft = &choice->windows[choice->current].stft;
    const float mix_dc = stft->dc;

    stft_take(stft, excerpt, centre);
    if (stft->channels > 1)
        stft->dc = mix_dc; /* which the next probes compare theirs with */
    return stft;
}
