/*
 * Keeps the latest output, for the meters and the spectrum. The audio thread writes, and any other
 * thread may read. A slow reader gets a mixture of old and new samples, which does no harm to a
 * display.
 */
#pragma once

#include <stdatomic.h>

#include "engine/shared/common.h"

enum {
    MONITOR_FRAMES = 1 << 15,
    METER_WINDOWS = 5,
    METER_WINDOWS_PER_SECOND = 20,
};

struct meter {
    float peak, rms;
};

struct output_watch {
    float peak, energy; /* so far in the present window */
    _Atomic float peaks[METER_WINDOWS], powers[METER_WINDOWS];
};

struct monitor {
    uint32_t window_frames, filled, window;
    uint64_t silent_frames; /* since the last sound */
    struct output_watch *outputs;
    _Atomic uint64_t written;
    _Atomic uint64_t *ring; /* two floats a frame: the even outputs summed, and the odd ones */
};

/* Records `frames` frames of each output from `offset` on, at most BLOCK_FRAMES. */
REALTIME void monitor_write(struct monitor *monitor, float *const *outputs, uint32_t channels,
                            uint32_t offset, uint32_t frames);

/* Whether all that the monitor holds is silence, so that more silence need not be written. */
static inline bool monitor_is_blank(const struct monitor *monitor)
{
    return monitor->silent_frames >= MONITOR_FRAMES + (METER_WINDOWS + 1) * monitor->window_frames;
}

/* Returns an output's levels over the last quarter of a second. */
struct meter monitor_meter(const struct monitor *monitor, uint32_t output);

/* Copies the last `frames` frames, at most half of MONITOR_FRAMES. */
void monitor_read(const struct monitor *monitor, float (*pairs)[2], uint32_t frames);
