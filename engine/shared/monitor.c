#include "engine/shared/monitor.h"

#include <math.h>
#include <string.h>

enum {
    STRANDS = 16 /* sums that are kept apart, so that the loop vectorises */
};

/* Adds a block of BLOCK_FRAMES samples to an output's meter, and returns the block's peak. */
static float measure(struct output_watch *watch, const float *block)
{
    float peaks[STRANDS] = {0}, energies[STRANDS] = {0};
    float peak = 0;

    for (size_t i = 0; i < BLOCK_FRAMES; i += STRANDS) {
        for (size_t s = 0; s < STRANDS; s++) {
            peaks[s] = MAX(fabsf(block[i + s]), peaks[s]);
            energies[s] += block[i + s] * block[i + s];
        }
    }
    for (size_t s = 0; s < STRANDS; s++) {
        peak = MAX(peak, peaks[s]);
        watch->energy += energies[s];
    }
    watch->peak = MAX(watch->peak, peak);
    return peak;
}

static void end_window(struct monitor *monitor, uint32_t channels)
{
    for (struct output_watch *watch = monitor->outputs; watch < monitor->outputs + channels;
         watch++) {
        atomic_store_explicit(&watch->peaks[monitor->window], watch->peak, memory_order_relaxed);
        atomic_store_explicit(&watch->powers[monitor->window],
                              watch->energy / (float)monitor->filled, memory_order_relaxed);
        watch->peak = watch->energy = 0;
    }
    monitor->window = (monitor->window + 1) % METER_WINDOWS;
    monitor->filled = 0;
}

WIDEST_VECTORS void monitor_write(struct monitor *monitor, float *const *outputs, uint32_t channels,
                                  uint32_t offset, uint32_t frames)
{
    const uint64_t start = atomic_load_explicit(&monitor->written, memory_order_relaxed);
    _Atomic uint64_t *ring = monitor->ring;
    float block[BLOCK_FRAMES] = {0}, sums[2][BLOCK_FRAMES] = {{0}};

    monitor->silent_frames += frames;
    for (uint32_t c = 0; c < channels; c++) {
        memcpy(block, outputs[c] + offset, frames * sizeof(float));
        if (measure(&monitor->outputs[c], block) > 0)
            monitor->silent_frames = 0;
        for (size_t i = 0; i < BLOCK_FRAMES; i++)
            sums[c % 2][i] += block[i];
    }
    for (uint32_t i = 0; i < frames; i++) {
        uint64_t pair;

        memcpy(&pair, (const float[]){sums[0][i], sums[1][i]}, sizeof pair);
        atomic_store_explicit(&ring[(start + i) % MONITOR_FRAMES], pair, memory_order_relaxed);
    }
    atomic_store_explicit(&monitor->written, start + frames, memory_order_release);
    monitor->filled += frames;
    if (monitor->filled >= monitor->window_frames)
        end_window(monitor, channels);
}

struct meter monitor_meter(const struct monitor *monitor, uint32_t output)
{
    struct output_watch *watch = &monitor->outputs[output];
    float peak = 0, power = 0;

    for (size_t i = 0; i < METER_WINDOWS; i++) {
        const float window_peak = atomic_load_explicit(&watch->peaks[i], memory_order_relaxed);

        peak = MAX(peak, window_peak);
        power += atomic_load_explicit(&watch->powers[i], memory_order_relaxed);
    }
    return (struct meter){peak, sqrtf(power / (float)METER_WINDOWS)};
}

void monitor_read(const struct monitor *monitor, float (*pairs)[2], uint32_t frames)
{
    const uint64_t start = atomic_load_explicit(&monitor->written, memory_order_acquire) - frames;

    for (uint32_t i = 0; i < frames; i++) {
        const uint64_t pair = atomic_load_explicit(&monitor->ring[(start + i) % MONITOR_FRAMES],
                                                   memory_order_relaxed);

        memcpy(pairs[i], &pair, sizeof pair);
    }
}
