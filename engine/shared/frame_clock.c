#include "engine/shared/frame_clock.h"

#include <math.h>

#define LOST_NS 500e3       /* an error past this is a jump, not drift */
#define LARGEST_DRIFT 2e-3  /* of the sound card's clock against the system's */
#define SETTLED_READINGS 10 /* the loop's time constant */

static void publish(struct frame_clock *clock)
{
    atomic_fetch_add(&clock->version, 1);
    atomic_store(&clock->shared_frame, clock->frame);
    atomic_store(&clock->shared_time_ns, clock->time_ns);
    atomic_store(&clock->shared_frame_ns, clock->frame_ns);
    atomic_fetch_add(&clock->version, 1);
}

static void take_reading(struct frame_clock *clock, uint64_t frame)
{
    const double elapsed = (double)(frame - clock->frame);
    const double nominal_ns = 1e9 / clock->rate;
    const double error_ns = clock->earliest_ns;

    if (fabs(error_ns) > LOST_NS)
        clock->readings = 1;

    /* The first readings are simply averaged. The slope is corrected from the second one on. */
    const double gain = 1.0 / clock->readings;

    clock->time_ns += llround(elapsed * clock->frame_ns + gain * error_ns);
    clock->frame = frame;
    if (clock->readings > 1) {
        const double frame_ns = clock->frame_ns + 0.01 * error_ns / elapsed;

        clock->frame_ns =
            CLAMP(frame_ns, nominal_ns * (1 - LARGEST_DRIFT), nominal_ns * (1 + LARGEST_DRIFT));
    }
    clock->readings = MIN(clock->readings + 1, SETTLED_READINGS);
    clock->earliest_ns = INFINITY;
    publish(clock);
}

void frame_clock_tick(struct frame_clock *clock, uint64_t frame, int64_t time_ns)
{
    if (clock->readings == 0) {
        clock->frame_ns = 1e9 / clock->rate;
        clock->frame = frame;
        clock->time_ns = time_ns;
        clock->readings = 1;
        publish(clock);
    }
    if (atomic_exchange(&clock->disturbed, false)) {
        /* Keeps the present line, but starts a new interval whose reading is believed in full. */
        clock->time_ns += llround((double)(frame - clock->frame) * clock->frame_ns);
        clock->frame = frame;
        clock->earliest_ns = INFINITY;
        clock->readings = 1;
    }
    const double late_ns =
        (double)(time_ns - clock->time_ns) - (double)(frame - clock->frame) * clock->frame_ns;

    clock->earliest_ns = MIN(clock->earliest_ns, late_ns);
    if (frame - clock->frame >= clock->rate / 10)
        take_reading(clock, frame);
}

void frame_clock_disturb(struct frame_clock *clock)
{
    atomic_store(&clock->disturbed, true);
}

bool frame_clock_read(struct frame_clock *clock, struct frame_line *line)
{
    uint32_t version;

    do {
        version = atomic_load(&clock->version);
        line->frame = atomic_load(&clock->shared_frame);
        line->time_ns = atomic_load(&clock->shared_time_ns);
        line->frame_ns = atomic_load(&clock->shared_frame_ns);
    } while (version % 2 != 0 || version != atomic_load(&clock->version));
    return line->frame_ns > 0;
}

uint64_t frame_line_at(const struct frame_line *line, int64_t time_ns)
{
    const int64_t frame =
        (int64_t)line->frame + llround((double)(time_ns - line->time_ns) / line->frame_ns);

    return (uint64_t)MAX(frame, 0);
}
