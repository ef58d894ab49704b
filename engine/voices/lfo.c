#include "engine/voices/lfo.h"

#include "engine/voices/row_random.h"

#define FEWEST_BEATS (1.0 / 256) /* in a cycle */
#define LAST_OF_CYCLE (1 - 1e-9)

/* If the clock is further than these from where its tempo would have taken it, it has jumped. */
#define AUDIBLE_JUMP_SECONDS 0.002
#define LARGEST_CORRECTION_SECONDS 0.02
#define BLEND_SECONDS 0.02

/* Returns the height of a step from 0 to 1. `number` is whole, and counts on through all cycles. */
static double height_of(const struct lfo_setting *setting, double number)
{
    const struct lfo_form *form = setting->form;
    const int64_t whole = (int64_t)number, count = form->step_count;

    if (form->shape == LFO_SQUARE)
        return whole % 2 == 0;
    if (form->shape == LFO_STEPS)
        return count > 0 ? form->steps[(whole % count + count) % count] : 0.5;
    return 0.5 + random_cycles(setting->seed, (uint32_t)whole);
}

/* Returns how much of a line of some width, centred on an edge, lies before a place beyond it. */
static double past_edge(double beyond, double width)
{
    return width > 0 ? CLAMP(beyond / width + 0.5, 0, 1) : beyond >= 0;
}

static double between_heights(const struct lfo_setting *setting, double number, double fraction)
{
    const double from = height_of(setting, number);

    return from + (height_of(setting, number + 1) - from) * fraction;
}

/*
 * Returns the level, from 0 to 1, of a shape that has edges. An edge is a line that is centred on
 * its exact place and is at least one control step wide. The two knots around it then show where
 * between them it lies, so that it is on time although the knots are not.
 */
static double edged_level(const struct lfo *lfo, const struct lfo_setting *setting,
                          double travelled)
{
    const struct lfo_form *form = setting->form;
    const uint32_t listed = form->shape == LFO_STEPS ? MAX(form->step_count, 1) : 1;
    const double steps = form->shape == LFO_SQUARE ? 2 : listed;
    const double place = (travelled + setting->values[LFO_PHASE]) * steps;
    const double edge = floor(place + 0.5), beyond = place - edge;
    const double rounding = setting->values[LFO_SMOOTH] * (form->shape == LFO_SAW ? 0.5 : 1);
    double least = (double)lfo->hz * setting->step_frames / setting->rate * steps;

    /* There is no edge where the LFO starts, nor where a single cycle ends. */
    if (form->trigger != TRIGGER_FREE)
        least = MIN(least, 2 * travelled * steps);

    const double room = 2 * MIN(travelled, 1 - travelled) * steps;
    const double width = MIN(MAX(rounding, least), form->trigger == TRIGGER_ONCE ? room : 1);
    const double fraction = past_edge(beyond, MIN(width, 1));

    if (form->shape != LFO_SAW)
        return between_heights(setting, edge - 1, fraction);
    return CLAMP(0.5 + (beyond + 0.5 - fraction) / (1 - rounding), 0, 1);
}

static float shape_level(const struct lfo *lfo, const struct lfo_setting *setting)
{
    const bool is_over = setting->form->trigger == TRIGGER_ONCE && lfo->laps >= 1;
    const double laps = is_over ? 0 : lfo->laps, phase = is_over ? LAST_OF_CYCLE : lfo->phase;
    const double cycles = phase + setting->values[LFO_PHASE], whole = floor(cycles);

    switch (setting->form->shape) {
    case LFO_SINE:
        return (float)sin(TAU * cycles);
    case LFO_TRIANGLE:
        return (float)(1 - 4 * fabs(cycles - 0.25 - floor(cycles + 0.25)));
    case LFO_DRIFT: {
        const double across = cycles - whole, eased = across * across * (3 - 2 * across);

        return (float)(2 * between_heights(setting, laps + whole, eased) - 1);
    }
    default:
        return (float)(2 * edged_level(lfo, setting, laps + phase) - 1);
    }
}

float lfo_level(const struct lfo *lfo, const struct lfo_setting *setting)
{
    const float level = shape_level(lfo, setting) + (float)ramp_value(&lfo->blend, lfo->frame);

    return CLAMP(level, -1, 1);
}

static void turn(struct lfo *lfo, double cycles)
{
    const double whole = floor(lfo->phase + cycles);

    lfo->phase = lfo->phase + cycles - whole;
    lfo->laps += whole;
}

static void follow_time(struct lfo *lfo, const struct lfo_setting *setting, uint64_t frames)
{
    const float hz = setting->values[LFO_RATE];
    const float mean_hz = setting->form->rate_moves && lfo->has_begun ? (lfo->hz + hz) / 2 : hz;

    if (setting->form->trigger == TRIGGER_FREE && !lfo->has_begun)
        turn(lfo, (double)hz * (double)lfo->frame / setting->rate);
    else
        turn(lfo, mean_hz * ((float)frames / (float)setting->rate));
    lfo->hz = hz;
}

/* Moves the phase at once, and the level over a short time. */
static void leap(struct lfo *lfo, const struct lfo_setting *setting, double cycles)
{
    const float before = lfo_level(lfo, setting);

    turn(lfo, cycles);
    lfo->blend = (struct ramp){.target = before - shape_level(lfo, setting)};
    ramp_start(&lfo->blend, lfo->frame, 0, (uint64_t)(BLEND_SECONDS * setting->rate));
}

/*
 * A free LFO is wherever the beat says. One that started with its note, or whose length is being
 * moved, goes as far as the beat has gone, and ignores jumps.
 */
static void follow_beat(struct lfo *lfo, const struct lfo_setting *setting, uint64_t frames,
                        double beats)
{
    const struct lfo_form *form = setting->form;
    const double beat = beat_line_at(setting->clock, lfo->frame);
    const double beats_a_second = setting->clock->beats_per_frame * setting->rate;
    const double expected = setting->clock->beats_per_frame * (double)frames;
    double surplus = beat - lfo->beat - expected;

    turn(lfo, expected / beats);
    if (form->trigger == TRIGGER_FREE && !(form->beats_move && lfo->has_begun))
        surplus = beat - (lfo->laps + lfo->phase) * beats;
    else if (!lfo->is_synced || fabs(surplus) > LARGEST_CORRECTION_SECONDS * beats_a_second)
        surplus = 0;
    lfo->hz = (float)(beats_a_second / beats);
    lfo->beat = beat;
    if (lfo->has_begun && fabs(surplus) > AUDIBLE_JUMP_SECONDS * beats_a_second)
        leap(lfo, setting, surplus / beats);
    else
        turn(lfo, surplus / beats);
}

void lfo_advance(struct lfo *lfo, const struct lfo_setting *setting, uint64_t frame)
{
    const struct lfo_form *form = setting->form;
    const double beats = form->beats_move ? setting->values[LFO_BEATS] : form->beats;
    const uint64_t frames = MAX(frame, lfo->frame) - lfo->frame;

    lfo->frame += frames;
    if (beats > 0)
        follow_beat(lfo, setting, frames, MAX(beats, FEWEST_BEATS));
    else
        follow_time(lfo, setting, frames);
    lfo->is_synced = beats > 0;
    lfo->has_begun = true;
}
