#include "control/hosts/jack/latency.h"

/* Widens `range` to take in the latencies of those ports that are connected. */
static void take_in(jack_latency_range_t *range, jack_port_t *const *ports, uint32_t count,
                    jack_latency_callback_mode_t mode)
{
    for (uint32_t i = 0; i < count; i++) {
        jack_latency_range_t own = {0};

        if (!jack_port_connected(ports[i]))
            continue;
        jack_port_get_latency_range(ports[i], mode, &own);
        range->min = MIN(range->min, own.min);
        range->max = MAX(range->max, own.max);
    }
}

static void set_all(jack_latency_range_t range, jack_port_t *const *ports, uint32_t count,
                    jack_latency_callback_mode_t mode)
{
    for (uint32_t i = 0; i < count; i++)
        jack_port_set_latency_range(ports[i], mode, &range);
}

static jack_latency_range_t delayed(jack_latency_range_t range, uint32_t frames)
{
    return (jack_latency_range_t){range.min + frames, range.max + frames};
}

void latency_report(const struct process *process, jack_latency_callback_mode_t mode)
{
    jack_port_t *const *outputs = process->ports;
    jack_port_t *const *inputs = process->ports + process->outputs;
    const uint32_t midi_frames = midi_latency_frames(process->period);
    jack_latency_range_t range = {UINT32_MAX, 0};

    if (mode == JackPlaybackLatency) {
        take_in(&range, outputs, process->outputs, mode);
        range.min = MIN(range.min, range.max);
        range = delayed(range, process->lookahead_frames);
        set_all(range, inputs, process->inputs, mode);
        set_all(delayed(range, midi_frames), &process->midi_port, 1, mode);
    } else {
        take_in(&range, &process->midi_port, 1, mode);
        range.min = MIN(range.min, range.max);
        range = delayed(range, midi_frames);
        take_in(&range, inputs, process->inputs, mode);
        set_all(delayed(range, process->lookahead_frames), outputs, process->outputs, mode);
    }
}
