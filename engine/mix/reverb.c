#include "engine/mix/reverb.h"

#include <math.h>
#include <string.h>

#define QUIET 3e-7F
#define DIFFUSION 0.65F

/* The signs with which the input enters the lines, and with which each side hears them. */
static const float input_signs[REVERB_LINES] = {1, 1, 1, -1, 1,  1,  1,  -1,
                                                1, 1, 1, -1, -1, -1, -1, 1};
static const float side_signs[2][REVERB_LINES] = {
    {1, -1, 1, 1, -1, -1, 1, -1, 1, 1, -1, 1, -1, 1, -1, -1},
    {1, 1, -1, 1, 1, -1, -1, -1, -1, 1, 1, -1, -1, 1, -1, 1}};

static struct reverb_event *add_event(struct reverb *reverb, uint64_t frame)
{
    reverb->has_events = true;
    return &reverb->events[frame % BLOCK_FRAMES];
}

void reverb_change(struct reverb *reverb, uint64_t frame, const struct reverb_settings *settings)
{
    struct reverb_event *event = add_event(reverb, frame);

    event->changes = true;
    event->settings = *settings;
}

void reverb_set_send(struct reverb *reverb, uint64_t frame, double send, uint64_t frames)
{
    struct reverb_event *event = add_event(reverb, frame);

    ramp_start(&reverb->last_send, frame, send, frames);
    event->sends = true;
    event->bank_send = reverb->last_send;
}

void reverb_clear(struct reverb *reverb, uint64_t frame, uint64_t frames)
{
    struct reverb_event *event = add_event(reverb, frame);

    event->clears = true;
    event->clear_frames = frames;
}

static void take_event(struct reverb *reverb, uint64_t frame)
{
    struct reverb_event *event = &reverb->events[frame % BLOCK_FRAMES];

    if (event->changes)
        reverb->wanted = event->settings;
    if (event->sends)
        reverb->bank_send = event->bank_send;
    if (event->clears)
        ramp_start(&reverb->fade, frame, 0, event->clear_frames);
    reverb->is_wanted |= event->changes;
    event->changes = event->sends = event->clears = false;
}

static void forget(struct reverb *reverb)
{
    if (!reverb_sleeps(reverb))
        memset(reverb->rings, 0,
               (size_t)(REVERB_LINES + REVERB_ALLPASSES) * reverb->ring_frames * sizeof(float));
    memset(reverb->lows, 0, sizeof reverb->lows);
    reverb->quiet_frames = reverb->ring_frames;
    reverb->fade = (struct ramp){.target = 1};
}

static void follow_changes(struct reverb *reverb, uint64_t frame)
{
    if (reverb->fade.target == 0 && frame >= reverb->fade.end)
        forget(reverb);
    if (reverb_sleeps(reverb))
        reverb->changing_frames = 0;
    if (!reverb->is_wanted || reverb->changing_frames > 0)
        return;
    reverb->former = reverb->present;
    reverb->present = reverb->wanted;
    reverb->is_wanted = false;
    reverb->changing_frames = reverb_sleeps(reverb) ? 0 : reverb->change_frames;
}

static float *ring_at(const struct reverb *reverb, uint32_t ring, uint32_t delay)
{
    return &reverb->rings[ring * reverb->ring_frames +
                          ((reverb->position - delay) & (reverb->ring_frames - 1))];
}

static float diffuse(const struct reverb *reverb, float sample)
{
    for (uint32_t i = 0; i < REVERB_ALLPASSES; i++) {
        const float delayed = *ring_at(reverb, REVERB_LINES + i, reverb->allpass_frames[i]);
        const float fed = sample + DIFFUSION * delayed;

        *ring_at(reverb, REVERB_LINES + i, 0) = fed;
        sample = delayed - DIFFUSION * fed;
    }
    return sample;
}

static inline float towards(float from, float to, float fraction)
{
    return from + (to - from) * fraction;
}

/* `old` is the weight that the former settings still have. */
static void read_lines(struct reverb *reverb, float old, float *restrict lines)
{
    const struct reverb_settings *now = &reverb->present, *was = &reverb->former;

    for (uint32_t i = 0; i < REVERB_LINES; i++)
        lines[i] = *ring_at(reverb, i, now->delays[i]);
    for (uint32_t i = 0; old > 0 && i < REVERB_LINES; i++)
        lines[i] = towards(lines[i], *ring_at(reverb, i, was->delays[i]), old);
    for (uint32_t i = 0; i < REVERB_LINES; i++) {
        const float step = (lines[i] - reverb->lows[i]) * reverb->crossover;
        const float low = reverb->lows[i] + step;

        reverb->lows[i] = low + step;
        lines[i] = towards(now->gains[i], was->gains[i], old) * low +
                   towards(now->high_gains[i], was->high_gains[i], old) * (lines[i] - low);
    }
}

/* The Hadamard transform, times 4. */
static void scatter(float *restrict lines)
{
    UNROLLED
    for (int pass = 0; pass < 4; pass++) {
        float next[REVERB_LINES];

        for (size_t i = 0; i < REVERB_LINES / 2; i++) {
            next[2 * i] = lines[i] + lines[i + REVERB_LINES / 2];
            next[2 * i + 1] = lines[i] - lines[i + REVERB_LINES / 2];
        }
        memcpy(lines, next, sizeof next);
    }
}

/* The factor keeps each phasor on the unit circle, however long it runs. */
static void turn_pairs(struct reverb *reverb, float *restrict lines)
{
    for (size_t i = 0; i < REVERB_LINES / 2; i++) {
        const double cosine = reverb->turns[0][i], sine = reverb->turns[1][i];
        const double factor = 1.5 - 0.5 * (cosine * cosine + sine * sine);
        const float a = lines[i], b = lines[i + REVERB_LINES / 2];

        lines[i] = (float)cosine * a - (float)sine * b;
        lines[i + REVERB_LINES / 2] = (float)sine * a + (float)cosine * b;
        reverb->turns[0][i] =
            factor * (cosine * reverb->turn_steps[0][i] - sine * reverb->turn_steps[1][i]);
        reverb->turns[1][i] =
            factor * (sine * reverb->turn_steps[0][i] + cosine * reverb->turn_steps[1][i]);
    }
}

static void write_sides(struct mixer *mixer, uint32_t output, uint32_t at, const float *sides,
                        double gain)
{
    double(*sum)[TIMELINE_FRAMES] = mixer->layers[0].sum;

    if (output + 1 >= mixer->outputs) {
        sum[mixer->outputs - 1][at] += gain * (sides[0] + sides[1]);
        return;
    }
    sum[output][at] += gain * sides[0];
    sum[output + 1][at] += gain * sides[1];
}

static void run_sample(struct reverb *reverb, struct mixer *mixer, uint32_t at, float input)
{
    const float old = (float)reverb->changing_frames / (float)reverb->change_frames;
    const double fade = ramp_value(&reverb->fade, mixer->start + at);
    const float fed = diffuse(reverb, input) *
                      towards(reverb->present.input_gain, reverb->former.input_gain, old);
    float lines[REVERB_LINES], sides[2] = {0}, loudest = fabsf(input);

    read_lines(reverb, old, lines);
    for (uint32_t i = 0; i < REVERB_LINES; i++) {
        sides[0] += side_signs[0][i] * lines[i];
        sides[1] += side_signs[1][i] * lines[i];
    }
    turn_pairs(reverb, lines);
    scatter(lines);
    for (uint32_t i = 0; i < REVERB_LINES; i++)
        *ring_at(reverb, i, 0) = lines[i] / 4 + input_signs[i] * fed;
    write_sides(mixer, reverb->present.output, at, sides, fade * (1 - old));
    if (old > 0)
        write_sides(mixer, reverb->former.output, at, sides, fade * old);
    loudest = MAX(loudest, MAX(fabsf(sides[0]), fabsf(sides[1])));
    reverb->quiet_frames = loudest < QUIET ? reverb->quiet_frames + 1 : 0;
    reverb->changing_frames -= reverb->changing_frames > 0;
    reverb->position++;
}

/* The bank's sound is all that is in the block, less that of the voices. */
static float input_at(const struct reverb *reverb, const struct mixer *mixer, uint32_t at)
{
    const struct timeline *sound = &mixer->layers[0];
    const double bank_send = ramp_value(&reverb->bank_send, mixer->start + at);
    double bank = 0;

    for (uint32_t c = 0; bank_send > 0 && c < mixer->outputs; c++)
        bank += sound->sum[c][at] - sound->sum[mixer->outputs + c][at];

    const double input = (sound->sum[timeline_sums(mixer->outputs) - 1][at] + bank_send * bank) *
                         (mixer->outputs > 1 ? M_SQRT1_2 : 1);

    return fabs(input) < 1e9 ? (float)input : 0;
}

WIDEST_VECTORS void reverb_render(struct reverb *reverb, struct mixer *mixer)
{
    const bool has_events = reverb->has_events;
    const bool has_input = mixer->layers[0].has_sends || reverb->bank_send.target > 0 ||
                           mixer->start < reverb->bank_send.end;

    reverb->has_events = false;
    if (has_events && mixer->frames == 0)
        take_event(reverb, mixer->start);
    if (reverb_sleeps(reverb) && !has_input && !has_events) {
        follow_changes(reverb, mixer_end(mixer));
        return;
    }
    mixer->layers[0].extent = MAX(mixer->layers[0].extent, mixer->frames);
    for (uint32_t at = 0; at < mixer->frames; at++) {
        if (has_events)
            take_event(reverb, mixer->start + at);

        const float input = input_at(reverb, mixer, at);

        follow_changes(reverb, mixer->start + at);
        if (!reverb_sleeps(reverb) || fabsf(input) >= QUIET)
            run_sample(reverb, mixer, at, input);
    }
}
