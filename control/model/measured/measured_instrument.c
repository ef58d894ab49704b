#include "control/model/measured/measured_instrument.h"

#include <stdlib.h>

#define TOP_DB 18.0
#define FLOOR_DB (-90.0)

/*
 * A row of noise is about as wide as its rate of random levels, which is about 375 a second at the
 * quickest pace. The bands lie closer than that, except where the ear cannot tell.
 */
struct noise_band noise_band_at(size_t index)
{
    static const struct noise_band low[] = {{35, 4},  {70, 4},  {115, 3}, {175, 3},
                                            {260, 2}, {380, 2}, {520, 2}, {700, 1}};
    const size_t above = index + 1 - COUNT_OF(low);
    const size_t hz = 700 + 250 * above + 7 * above * above / 2;

    if (index < COUNT_OF(low))
        return low[index];
    return (struct noise_band){(float)hz, 1};
}

uint8_t level_code(double amplitude)
{
    const double decibels = amplitude > 0 ? 20 * log10(amplitude) : -INFINITY;

    return decibels < FLOOR_DB ? 0 : (uint8_t)lround(UINT8_MAX - 2 * fmax(TOP_DB - decibels, 0));
}

double level_amplitude(uint8_t code)
{
    return code == 0 ? 0 : pow(10, (TOP_DB - (UINT8_MAX - code) / 2.0) / 20);
}

double stiff_ratio(double number, double stiffness)
{
    return number * sqrt((1 + stiffness * number * number) / (1 + stiffness));
}

static void empty_instrument(void *asset)
{
    struct measured_instrument *instrument = asset;

    for (size_t i = 0; i < instrument->count; i++)
        free(instrument->notes[i].rows);
    free(instrument->notes);
}

struct measured_instrument *measured_create(bool sustains)
{
    struct measured_instrument *instrument = asset_create(sizeof *instrument, empty_instrument);

    instrument->sustains = sustains;
    return instrument;
}

static bool comes_after(const struct measured_note *a, const struct measured_note *b)
{
    return a->key != b->key ? a->key > b->key : a->velocity > b->velocity;
}

void measured_add(struct measured_instrument *instrument, struct measured_note note)
{
    size_t at = instrument->count++;

    instrument->notes =
        grow(instrument->notes, &instrument->capacity, instrument->count, sizeof note);
    for (; at > 0 && comes_after(&instrument->notes[at - 1], &note); at--)
        instrument->notes[at] = instrument->notes[at - 1];
    instrument->notes[at] = note;
}
