#include "engine/jack/process.h"

#include <jack/midiport.h>
#include <string.h>
#include <sys/eventfd.h>

#include "engine/shared/clock.h"

REALTIME static void note_load(struct process *process, int64_t busy_ns, uint32_t frames)
{
    const float period_s = (float)frames / (float)process->rate;
    const float fraction = (float)busy_ns * 1e-9F / period_s;
    const float load = atomic_load(&process->load);

    atomic_store(&process->load,
                 load + (MIN(fraction, 1) - load) * MIN(MAX(fraction, 1) * period_s * 4, 1));

    /* A freewheeling server has no deadline, and someone is recording what it makes. */
    engine_govern(process->engine, atomic_load(&process->freewheeling) ? -1 : fraction, frames);
}

/* Queues the period's MIDI for the control thread. Returns whether there was any. */
REALTIME static bool forward_midi(struct process *process, uint64_t start, uint32_t frames)
{
    void *buffer = jack_port_get_buffer(process->midi_port, frames);
    const uint32_t count = buffer ? jack_midi_get_event_count(buffer) : 0;
    jack_midi_event_t event;

    for (uint32_t i = 0; i < count && jack_midi_event_get(&event, buffer, i) == 0; i++) {
        struct midi_chunk chunk = {.frame = start + event.time};

        for (size_t done = 0; done < event.size; done += chunk.size) {
            chunk.size = (uint8_t)MIN(event.size - done, sizeof chunk.bytes);
            memcpy(chunk.bytes, event.buffer + done, chunk.size);
            if (!queue_push(&process->midi, &chunk)) {
                atomic_fetch_add(&process->midi_lost, 1);
                break;
            }
        }
    }
    return count > 0;
}

REALTIME static void run_period(struct process *process, float *const *outputs, uint32_t frames,
                                int64_t began_ns)
{
    const struct engine_stats stats = engine_stats(process->engine);
    const uint64_t start = stats.frame;
    const bool has_news =
        transport_reader_run(&process->transport, start, frames, stats.voices + stats.active > 0);
    const bool has_midi = forward_midi(process, start, frames);
    const float *inputs[BUSES] = {0};

    for (uint32_t i = 0; i < process->inputs; i++)
        inputs[process->first_input_bus + i] =
            jack_port_get_buffer(process->ports[process->outputs + i], frames);
    frame_clock_tick(&process->clock, start, began_ns);
    if (engine_process(process->engine, inputs, outputs, frames) || has_midi || has_news)
        eventfd_write(process->wake_fd, 1);
    note_load(process, monotonic_ns() - began_ns, frames);
}

int process_callback(jack_nframes_t frames, void *data)
{
    struct process *process = data;
    const int64_t began_ns = monotonic_ns();
    float *outputs[MAX_OUTPUTS] = {0};
    bool has_buffers = frames > 0;

    for (uint32_t c = 0; c < process->outputs; c++) {
        outputs[c] = jack_port_get_buffer(process->ports[c], frames);
        has_buffers &= outputs[c] != NULL;
    }
    const bool is_resized = frames > 0 && atomic_exchange(&process->period, frames) != frames;

    if (is_resized) {
        frame_clock_disturb(&process->clock);
        eventfd_write(process->graph_fd, 1);
    }
    atomic_fetch_add(&process->periods, 1);
    atomic_store(&process->in_callback, true);
    if (has_buffers && !atomic_load(&process->stopped))
        run_period(process, outputs, frames, began_ns);
    else
        for (uint32_t c = 0; c < MAX_OUTPUTS && outputs[c]; c++)
            memset(outputs[c], 0, frames * sizeof(float));
    atomic_store(&process->in_callback, false);
    return 0;
}
