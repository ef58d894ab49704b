#include "engine/voices/track_row_map.h"

#include <math.h>
#include <string.h>

/* A track that has a row counts as this much louder, so that equals do not swap at every step. */
#define HOLDER_ADVANTAGE 1.4F
#define LEAST_RATIO 1e-7F

/* Whether `track` has a row. Tracks are asked for in rising order, and `*next` keeps the place. */
static bool holds(const struct track_row_map *row_map, uint32_t *next, uint32_t track)
{
    const struct track_rows *rows = &row_map->rows;

    while (*next < row_map->held && rows->track[rows->order[*next]] < track)
        ++*next;
    return *next < row_map->held && rows->track[rows->order[*next]] == track;
}

static uint32_t count_above(const uint32_t *scores, uint32_t count, uint32_t bar)
{
    uint32_t above = 0;

    for (uint32_t i = 0; i < count; i++)
        above += scores[i] > bar;
    return above;
}

/* Keeps the loudest readings, one for each row. Positive floats are compared by their bits. */
static uint32_t keep_loudest(struct track_row_map *row_map, struct track_scratch *scratch,
                             uint32_t count)
{
    uint32_t next = 0, kept = 0, bar = 0;

    for (uint32_t i = 0; i < count; i++) {
        const struct reading *reading = &scratch->readings[i];
        const float score =
            fabsf(reading->amp) * (holds(row_map, &next, reading->track) ? HOLDER_ADVANTAGE : 1);

        memcpy(&scratch->scores[i], &score, sizeof score);
    }
    for (uint32_t bit = UINT32_C(1) << 30; bit > 0; bit >>= 1)
        if (count_above(scratch->scores, count, (bar | bit) - 1) >= row_map->capacity)
            bar |= bit;

    uint32_t ties = row_map->capacity - count_above(scratch->scores, count, bar);

    for (uint32_t i = 0; i < count; i++) {
        const bool wins_tie = scratch->scores[i] == bar && ties > 0;

        ties -= wins_tie;
        if (scratch->scores[i] > bar || wins_tie)
            scratch->readings[kept++] = scratch->readings[i];
        else
            row_map->yielded += scratch->scores[i] != 0;
    }
    return kept;
}

static float towards(float from, float to, float fraction)
{
    return fraction < 1 ? from + (to - from) * fraction : to;
}

static void move_row(const struct track_row_map *row_map, uint32_t row,
                     const struct reading *reading, float fraction)
{
    const struct track_rows *rows = &row_map->rows;
    const float ratio = MAX(reading->freq * row_map->per_hz, LEAST_RATIO);
    const float chord = (rows->ratio[row] + ratio) / 2;

    rows->ratio_correction[row] =
        fraction < 1 || !row_map->is_advancing ? 0 : reading->mean_freq * row_map->per_hz - chord;
    rows->ratio[row] = towards(rows->ratio[row], ratio, fraction);
    rows->amp[row] = towards(rows->amp[row], reading->amp, fraction);
    rows->noise[row] = towards(rows->noise[row], reading->noise, fraction);
    rows->pan[row] = towards(rows->pan[row], reading->pan, fraction);
    rows->phase[row] = reading->phase;
}

/* Moves the rows in use. Keeps only the readings that have no row, and returns how many. */
static uint32_t move_rows(struct track_row_map *row_map, struct reading *readings, uint32_t count,
                          float fraction, const float *levels)
{
    const struct track_rows *rows = &row_map->rows;
    uint32_t next = 0, waiting = 0, held = 0;

    for (uint32_t i = 0; i < row_map->held; i++) {
        const uint32_t row = rows->order[i];

        rows->ratio_correction[row] = 0;
        rows->pan_from[row] = rows->pan[row];
        rows->phase_from[row] = rows->phase[row];
        rows->phase[row] = NAN; /* unless its track is read */
        while (next < count && readings[next].track < rows->track[row])
            readings[waiting++] = readings[next++];
        if (next < count && readings[next].track == rows->track[row])
            move_row(row_map, row, &readings[next++], fraction);
        else if (rows->amp[row] != 0 || levels[row] != 0)
            rows->amp[row] = towards(rows->amp[row], 0, fraction);
        else
            rows->track[row] = NO_TRACK;
        rows->order[held] = row;
        held += rows->track[row] != NO_TRACK;
    }
    while (next < count)
        readings[waiting++] = readings[next++];
    row_map->held = held;
    return waiting;
}

/* Gives new tracks the lowest free rows, which keeps `reach` low. */
static void seat_newcomers(struct track_row_map *row_map, struct track_scratch *scratch,
                           uint32_t count, float fraction)
{
    const struct track_rows *rows = &row_map->rows;
    uint32_t row = 0, next = 0, total = 0;

    scratch->born_count = MIN(count, row_map->capacity - row_map->held);
    for (uint32_t i = 0; i < scratch->born_count; i++, row++) {
        const struct reading *reading = &scratch->readings[i];

        while (row < row_map->reach && rows->track[row] != NO_TRACK)
            row++;
        row_map->reach = MAX(row_map->reach, row + 1);
        rows->track[row] = reading->track;
        rows->ratio[row] = reading->freq * row_map->per_hz;
        move_row(row_map, row, reading, 1);
        rows->amp[row] *= fraction;
        rows->pan_from[row] = reading->pan;
        while (next < row_map->held && rows->track[rows->order[next]] < reading->track)
            scratch->order[total++] = rows->order[next++];
        scratch->order[total++] = scratch->born[i] = row;
    }
    memmove(&rows->order[total], &rows->order[next], (row_map->held - next) * sizeof *rows->order);
    memcpy(rows->order, scratch->order, total * sizeof *rows->order);
    row_map->held += scratch->born_count;
}

void track_row_map_step(struct track_row_map *row_map, uint32_t count, double span, float fraction,
                        const float *levels, struct track_scratch *scratch)
{
    row_map->yielded = 0;
    row_map->is_advancing = span > 0;
    if (count > row_map->capacity)
        count = keep_loudest(row_map, scratch, count);
    count = move_rows(row_map, scratch->readings, count, fraction, levels);
    seat_newcomers(row_map, scratch, count, fraction);
    while (row_map->reach > 0 && row_map->rows.track[row_map->reach - 1] == NO_TRACK)
        row_map->reach--;
}
