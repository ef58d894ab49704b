#include "control/formats/tracks/resonance.h"

#include <math.h>

#include "control/base/field.h"

#define LONGEST_RING_SECONDS 600
#define MAX_DECAY_RATE 1e7
#define WHOLE_FALL 9.21034037 /* 80 dB, in nepers */
#define STEP_FALL 0.08        /* straight lines that each fall so far are within 0.01 dB */

bool resonance_add(struct track_builder *builder, struct file_point strike, double rate,
                   struct error *error)
{
    if (strike.amp == 0)
        return true;
    if (!number_check(rate, 0, MAX_DECAY_RATE, false, error))
        return fail_at(error, "decay rate");

    const double fall = fmin(WHOLE_FALL, rate * LONGEST_RING_SECONDS);
    const double seconds = fall < WHOLE_FALL ? LONGEST_RING_SECONDS : fall / rate;
    const int steps = MAX((int)ceil(fall / STEP_FALL), 1);

    for (int step = 0; step <= steps; step++) {
        struct file_point point = strike;

        point.time += seconds * step / steps;
        point.amp *= exp(-fall * step / steps);
        if (!builder_add(builder, step == 0, point, error))
            return false;
    }
    return true;
}
