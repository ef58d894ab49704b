#include "control/model/tracks/transport.h"

struct playhead transport_playhead(const struct transport *transport, const struct track_set *set)
{
    const double from = transport->loop_start < set->duration ? transport->loop_start : 0;
    const double to =
        transport->loop_end > from ? fmin(transport->loop_end, set->duration) : set->duration;

    return (struct playhead){
        CLAMP(transport->position, -TRACK_FADE_SECONDS, set->duration + TRACK_FADE_SECONDS),
        transport->speed,
        from,
        transport->loop ? fmax(to, from + SHORTEST_LOOP_SECONDS) : from,
    };
}
