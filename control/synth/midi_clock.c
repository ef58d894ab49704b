#include "control/synth/midi_clock.h"

#include <math.h>

#define TICKS_PER_SIXTEENTH 6

bool midi_clock_is_alive(const struct midi_clock *clock, double now)
{
    return clock->follower.count > 0 && now - clock->follower.times[0] < MIDI_CLOCK_TIMEOUT;
}

/* Many senders begin their pulse anew when they start, so the earlier ticks may not apply. */
static void take_tick(struct midi_clock *clock, double time, double beat)
{
    const bool is_alive = midi_clock_is_alive(clock, time);

    if (!is_alive || (clock->jumps && !tick_follower_expects(&clock->follower, time)))
        clock->follower = (struct tick_follower){.count = 0};
    if (clock->jumps)
        clock->tick = clock->position;
    else
        clock->tick = is_alive ? clock->tick + 1 : round(beat * TICKS_PER_BEAT);
    clock->jumps = false;
    tick_follower_take(&clock->follower, time);
}

/*
 * Many devices send ticks all the time. So another input takes over if the present one has fallen
 * silent, or if it starts a song while the present one plays none.
 */
static bool listen_to(struct midi_clock *clock, uint32_t source, enum midi_kind kind, double time)
{
    const bool wants_to_play = kind != MIDI_IS_TICK && kind != MIDI_IS_STOP;

    if (source == clock->source)
        return true;
    if ((midi_clock_is_alive(clock, time) || time < clock->awaited_until) &&
        (clock->song == SONG_PLAYING || !wants_to_play))
        return false;
    *clock = (struct midi_clock){.source = source};
    return true;
}

bool midi_clock_take(struct midi_clock *clock, uint32_t source, struct midi_message message,
                     double time, double beat)
{
    if (!listen_to(clock, source, message.kind, time))
        return false;
    switch (message.kind) {
    case MIDI_IS_TICK:
        take_tick(clock, time, beat);
        return true;
    case MIDI_IS_STOP:
        if (clock->song != SONG_STOPPED && !clock->jumps)
            clock->position = clock->tick + 1;
        clock->song = SONG_STOPPED;
        clock->jumps = false;
        return false;
    case MIDI_IS_POSITION:
        clock->position = TICKS_PER_SIXTEENTH * (message.data[1] << 7 | message.data[0]);
        clock->jumps = clock->song != SONG_STOPPED;
        break;
    default:
        clock->jumps |= message.kind == MIDI_IS_START || clock->song == SONG_STOPPED;
        clock->position = message.kind == MIDI_IS_START ? 0 : clock->position;
        clock->song = SONG_PLAYING;
        break;
    }
    clock->awaited_until = time + MIDI_CLOCK_TIMEOUT;
    return false;
}
