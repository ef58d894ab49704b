/*
 * What has lately left the outputs, for meters and a spectrum. The audio thread writes and any
 * other reads; a reader that is slow gets a mixture of old and new, which a display can bear.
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
    float peak, energy; /* of the window under way */
    _Atomic float peaks[METER_WINDOWS], powers[METER_WINDOWS];
};

struct monitor {
    uint32_t window_frames, filled, window;
    uint64_t silent_frames; /* since the last sound */
    struct output_watch *outputs;
    _Atomic uint64_t written;
    _Atomic uint64_t *ring; /* two floats a frame: the even outputs summed, and the odd ones */
};

/* Takes at most BLOCK_FRAMES frames, from `offset` on. */
REALTIME void monitor_write(struct monitor *monitor, float *const *outputs, uint32_t channels,
                            uint32_t offset, uint32_t frames);

/* Whether all that it remembers is silence, so that more silence need not be written. */
static inline bool monitor_is_blank(const struct monitor *monitor)
{
    return monitor->silent_frames >= MONITOR_FRAMES + (METER_WINDOWS + 1) * monitor->window_frames;
}

/* Over the last quarter of a second. */
struct meter monitor_meter(const struct monitor *monitor, uint32_t output);

/* The last `frames` frames, at most half of MONITOR_FRAMES. */
void monitor_read(const struct monitor *monitor, float (*pairs)[2], uint32_t frames);
