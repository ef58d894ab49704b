/*
 * A voice's filter and vowel. They weigh the partials' levels by frequency, so they have no state,
 * no phase shift and no way to become unstable.
 */
#include "engine/shared/shaping.h"
#include "engine/voices/knot.h"

WIDEST_VECTORS void voice_apply_filters(const struct voice *voice, const struct knot *knot)
{
    const struct filter filter = filter_of(voice->values);
    const struct voice_rows rows = voice->rows;
    const float cutoff = knot->cutoff;
    const size_t filtered = filter.amount > 0 ? voice->partials.count : 0;

    for (size_t i = 0; i < filtered; i++)
        rows.to[i] *= filter_gain(&filter, rows.octaves[i] - cutoff);
    if (!(voice->values[VOICE_FORMANT_AMOUNT] > 0))
        return;

    const struct vowel vowel = vowel_of(voice->values, knot->pitch_hz);
    const size_t voiced = voice->partials.count;

    for (size_t i = 0; i < voiced; i++)
        rows.to[i] *= vowel_gain(&vowel, rows.octaves[i]);
}
