#include "control/model/measured_instrument.h"

#include <stdlib.h>
#include <string.h>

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

struct measured_instrument *measured_create(bool sustains)
{
    struct measured_instrument *instrument = allocate(1, sizeof *instrument);

    atomic_init(&instrument->references, 1);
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

struct measured_instrument *measured_retain(struct measured_instrument *instrument)
{
    if (instrument)
        atomic_fetch_add(&instrument->references, 1);
    return instrument;
}

void measured_free(struct measured_instrument *instrument)
{
    if (!instrument || atomic_fetch_sub(&instrument->references, 1) > 1)
        return;
    for (size_t i = 0; i < instrument->count; i++)
        free(instrument->notes[i].rows);
    free(instrument->notes);
    free(instrument);
}

void measured_ref_assign(struct measured_ref *to, const struct measured_ref *from)
{
    struct measured_instrument *old = to->instrument;

    *to = *from;
    measured_retain(to->instrument);
    measured_free(old);
}

bool measured_ref_name(struct measured_ref *ref, const char *name, struct error *error)
{
    struct measured_ref named = {.instrument = NULL};

    if (*name && !library_check_name(name, error))
        return false;
    memcpy(named.name, name, strlen(name) + 1);
    measured_ref_assign(ref, &named);
    return true;
}
