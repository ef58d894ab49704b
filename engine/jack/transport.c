#include "engine/jack/transport.h"

#include <jack/transport.h>

REALTIME static struct transport_reading query(const jack_client_t *client, uint64_t frame,
                                               uint32_t period)
{
    jack_position_t position = {0};
    const jack_transport_state_t state = jack_transport_query(client, &position);

    if (!(position.valid & JackPositionBBT))
        return (struct transport_reading){.frame = frame, .period = period};
    return (struct transport_reading){
        .frame = frame,
        .period = period,
        .offset = position.valid & JackBBTFrameOffset ? position.bbt_offset : 0,
        .is_rolling = state == JackTransportRolling,
        .beats = (position.bar - 1.0) * position.beats_per_bar + (position.beat - 1.0) +
                 position.tick / position.ticks_per_beat,
        .beat_type = position.beat_type,
        .ticks_per_beat = position.ticks_per_beat,
        .beats_per_minute = position.beats_per_minute,
    };
}

bool transport_reader_run(struct transport_reader *reader, uint64_t frame, uint32_t period,
                          bool is_sounding)
{
    if (transport_watch_take(&reader->watch, query(reader->client, frame, period)) ||
        reader->is_unsent) {
        reader->is_unsent = !queue_push(&reader->reports, &reader->watch.report);
        reader->is_unread = true;
    }
    if (!reader->is_unread || !(is_sounding || reader->is_unsent))
        return false;
    reader->is_unread = false;
    return true;
}
