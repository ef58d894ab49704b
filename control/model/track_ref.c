#include "control/model/track_ref.h"

#include <string.h>

#define SHORTEST_LOOP_SECONDS 0.001

void track_ref_assign(struct track_ref *to, const struct track_ref *from)
{
    struct track_set *old = to->set;

    *to = *from;
    track_set_retain(to->set);
    track_set_free(old);
}

bool track_ref_name(struct track_ref *ref, const char *name, struct error *error)
{
    struct track_ref named = {.set = NULL};

    if (*name && !library_check_name(name, error))
        return false;
    memcpy(named.name, name, strlen(name) + 1);
    track_ref_assign(ref, &named);
    return true;
}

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
