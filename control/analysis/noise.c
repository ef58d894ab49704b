#include "control/analysis/noise.h"

#include <stdlib.h>

#include "engine/shared/common.h"

/* Evidence is tonality times time, with time in windows. */
#define SURELY_NOISE 0.7F
#define SURELY_TONE 1.0F
#define MOST_EVIDENCE 1.5F /* so that a track which strays from a tone becomes noise */
#define LEAST_EVIDENCE (-0.2F)
#define LEAST_TONALITY (-0.5F)

static float own_evidence(const struct moment *moment, size_t row)
{
    return MAX(moment->frame.rows[row].noise, LEAST_TONALITY) * moment->windows;
}

/* Fills `sums` with what each row's track brings from a neighbouring moment, that one's own
 * included. */
static void carry(float *sums, const struct moment *moment, const struct moment *neighbour,
                  const float *neighbour_sums)
{
    size_t next = 0;

    for (size_t i = 0; i < moment_rows(moment); i++) {
        const size_t row =
            neighbour ? moment_find(neighbour, &next, moment->frame.rows[i].index) : SIZE_MAX;
        const float sum = row == SIZE_MAX ? 0 : neighbour_sums[row];

        sums[i] = CLAMP(sum + own_evidence(moment, i), LEAST_EVIDENCE, MOST_EVIDENCE);
    }
}

void noise_gather(struct moment *moment, const struct moment *before)
{
    moment->evidence = allocate(moment_rows(moment) + 1, sizeof(float));
    carry(moment->evidence, moment, before, before ? before->evidence : NULL);
}

float noise_tonal_share(const struct moment *moment)
{
    float tonal = 0, total = 1e-30F;

    for (size_t i = 0; i < moment_rows(moment); i++) {
        const float power = moment->frame.rows[i].amp * moment->frame.rows[i].amp;

        tonal += moment->evidence[i] > SURELY_NOISE ? power : 0;
        total += power;
    }
    return tonal / total;
}

void noise_mark(struct moment *moments, size_t count, size_t ready)
{
    float *later = NULL;

    for (size_t m = count; m-- > 0;) {
        struct moment *moment = &moments[m];
        float *sums = allocate(moment_rows(moment) + 1, sizeof *sums);

        carry(sums, moment, later ? moment + 1 : NULL, later);
        for (size_t i = 0; m < ready && i < moment_rows(moment); i++) {
            const float evidence = moment->evidence[i] + sums[i] - own_evidence(moment, i);

            moment->frame.rows[i].noise =
                CLAMP((SURELY_TONE - evidence) / (SURELY_TONE - SURELY_NOISE), 0, 1);
        }
        free(later);
        later = sums;
    }
    free(later);
}
