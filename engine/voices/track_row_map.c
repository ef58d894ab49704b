#include "engine/voices/track_row_map.h"

#include <math.h>
#include <string.h>

#define HOLDER_ADVANTAGE 1.4F /* or two tracks of one level would take turns at every step */
#define LEAST_RATIO 1e-7F

/* Whether `track` has a row. Tracks are asked for in rising order, and `*next` keeps the place. */
static bool holds(const struct follower *follower, uint32_t *next, uint32_t track)
{
    const struct follower_rows *rows = &follower->rows;

    while (*next < follower->held && rows->track[rows->order[*next]] < track)
        ++*next;
    return *next < follower->held && rows->track[rows->order[*next]] == track;
}

static uint32_t count_above(const uint32_t *scores, uint32_t count, uint32_t bar)
{
    uint32_t above = 0;

    for (uint32_t i = 0; i < count; i++)
        above += scores[i] > bar;
    return above;
}

/* Keeps as many readings as there are rows. The bits of a positive float sort as it does. */
static uint32_t keep_loudest(struct follower *follower, struct follower_scratch *scratch,
                             uint32_t count)
{
    uint32_t next = 0, kept = 0, bar = 0;

    for (uint32_t i = 0; i < count; i++) {
        const struct reading *reading = &scratch->readings[i];
        const float score =
            fabsf(reading->amp) * (holds(follower, &next, reading->track) ? HOLDER_ADVANTAGE : 1);

        memcpy(&scratch->scores[i], &score, sizeof score);
    }
    for (uint32_t bit = UINT32_C(1) << 30; bit > 0; bit >>= 1)
        if (count_above(scratch->scores, count, (bar | bit) - 1) >= follower->capacity)
            bar |= bit;

    uint32_t ties = follower->capacity - count_above(scratch->scores, count, bar);

    for (uint32_t i = 0; i < count; i++) {
        const bool wins_tie = scratch->scores[i] == bar && ties > 0;

        ties -= wins_tie;
        if (scratch->scores[i] > bar || wins_tie)
            scratch->readings[kept++] = scratch->readings[i];
        else
            follower->yielded += scratch->scores[i] != 0;
    }
    return kept;
}

static float towards(float from, float to, float share)
{
    return share < 1 ? from + (to - from) * share : to;
}

static void move_row(const struct follower *follower, uint32_t row, const struct reading *reading,
                     float share)
{
    const struct follower_rows *rows = &follower->rows;
    const float ratio = MAX(reading->freq * follower->per_hz, LEAST_RATIO);
    const float chord = (rows->ratio[row] + ratio) / 2;

    rows->lean[row] =
        share < 1 || !follower->is_advancing ? 0 : reading->mean_freq * follower->per_hz - chord;
    rows->ratio[row] = towards(rows->ratio[row], ratio, share);
    rows->amp[row] = towards(rows->amp[row], reading->amp, share);
    rows->noise[row] = towards(rows->noise[row], reading->noise, share);
}

/* Moves the rows in use, and leaves only the readings that have none. Returns how many. */
static uint32_t move_rows(struct follower *follower, struct reading *readings, uint32_t count,
                          float share, const float *levels)
{
    const struct follower_rows *rows = &follower->rows;
    uint32_t next = 0, waiting = 0, held = 0;

    for (uint32_t i = 0; i < follower->held; i++) {
        const uint32_t row = rows->order[i];

        rows->lean[row] = 0;
        while (next < count && readings[next].track < rows->track[row])
            readings[waiting++] = readings[next++];
        if (next < count && readings[next].track == rows->track[row])
            move_row(follower, row, &readings[next++], share);
        else if (rows->amp[row] != 0 || levels[row] != 0)
            rows->amp[row] = towards(rows->amp[row], 0, share);
        else
            rows->track[row] = NO_TRACK;
        rows->order[held] = row;
        held += rows->track[row] != NO_TRACK;
    }
    while (next < count)
        readings[waiting++] = readings[next++];
    follower->held = held;
    return waiting;
}

/* The lowest free rows go first, which keeps `reach` low. */
static void seat_newcomers(struct follower *follower, struct follower_scratch *scratch,
                           uint32_t count, float share)
{
    const struct follower_rows *rows = &follower->rows;
    uint32_t row = 0, next = 0, total = 0;

    scratch->born_count = MIN(count, follower->capacity - follower->held);
    for (uint32_t i = 0; i < scratch->born_count; i++, row++) {
        const struct reading *reading = &scratch->readings[i];

        while (row < follower->reach && rows->track[row] != NO_TRACK)
            row++;
        follower->reach = MAX(follower->reach, row + 1);
        rows->track[row] = reading->track;
        rows->ratio[row] = reading->freq * follower->per_hz;
        move_row(follower, row, reading, 1);
        rows->amp[row] *= share;
        while (next < follower->held && rows->track[rows->order[next]] < reading->track)
            scratch->order[total++] = rows->order[next++];
        scratch->order[total++] = scratch->born[i] = row;
    }
    memmove(&rows->order[total], &rows->order[next], (follower->held - next) * sizeof *rows->order);
    memcpy(rows->order, scratch->order, total * sizeof *rows->order);
    follower->held += scratch->born_count;
}

void follower_step(struct follower *follower, double position, double span, float share,
                   const float *levels, struct follower_scratch *scratch)
{
    uint32_t count = position > -TRACK_FADE_SECONDS
                         ? track_set_read(follower->set, position, span, scratch->readings)
                         : 0;

    follower->yielded = 0;
    follower->is_advancing = span > 0;
    if (count > follower->capacity)
        count = keep_loudest(follower, scratch, count);
    count = move_rows(follower, scratch->readings, count, share, levels);
    seat_newcomers(follower, scratch, count, share);
    while (follower->reach > 0 && follower->rows.track[follower->reach - 1] == NO_TRACK)
        follower->reach--;
}
