#include "clients/partialctl/play/ending.h"

#include "clients/partialctl/play/tracks.h"
#include "clients/partialctl/reply.h"
#include "control/base/sleep.h"
#include "control/commands/targets.h"
#include "control/synth/track_players.h"

/* The wait for releases is bounded, since someone else may keep playing on the channel. */
#define LONGEST_RELEASE_NS (60 * NS_PER_SECOND)

enum {
    NUMBERS_PER_VOICE = 4, /* channel, frequency, velocity, released */
};

static void lift_keys_and_pedals(struct score *score, uint32_t port, uint32_t channel,
                                 const struct settings *settings)
{
    const struct arg status = arg_int(MIDI_CONTROL + channel);
    const struct arg up = arg_int(0);
    const struct arg args[] = {arg_int(port),         status, arg_int(CC_SUSTAIN),   up,
                               arg_int(CC_SOSTENUTO), up,     arg_int(CC_NOTES_OFF), up};
    const size_t skipped = port == 0;
    struct error impossible;

    score_add(score, score->end, score->events[score->count - 1].place,
              &(struct message){port > 0 ? "/midi/port" : "/midi", args + skipped,
                                COUNT_OF(args) - skipped},
              settings, &impossible);
}

/*
 * Returns a bit for each channel on which the call starts a note. `lifted` gets those too, and one
 * for a pedal that may hold the notes of an MPE zone.
 */
static uint32_t channels_played(const struct call *call, struct midi_parser *parser,
                                uint32_t *lifted)
{
    const enum effect effect = call->command->effect;
    uint32_t channels = 0;

    if (effect == EFFECT_STARTS_NOTE)
        channels = 1U << (uint32_t)(call_argument(call, ROLE_CHANNEL, 1) - 1);
    for (size_t i = call_first_midi_byte(call); effect == EFFECT_PLAYS_MIDI && i < call->count;
         i++) {
        const struct midi_message message = midi_read(parser, (uint8_t)call->numbers[i]);
        const bool is_pedal =
            message.kind == MIDI_IS_PEDAL_DOWN || message.kind == MIDI_IS_PEDAL_UP;

        if (message.kind == MIDI_IS_PRESS)
            channels |= 1U << midi_channel_of(message);
        else if (is_pedal && channel_may_manage(midi_channel_of(message)))
            *lifted |= 1U << midi_channel_of(message);
    }
    *lifted |= channels;
    return channels;
}

struct ending ending_add(struct score *score, const struct settings *settings)
{
    struct ending ending = {0};
    uint32_t lifted[MIDI_PORTS] = {0};
    struct midi_parser parser = {0};
    double smoothing = settings->bank_smoothing;

    for (size_t i = 0; i < score->count; i++) {
        const struct call *call = score->events[i].call;
        const double end = score->events[i].time + call_duration(call, smoothing);

        score->end = CLAMP(end, score->end, MAX_SECONDS);
        ending.channels |= channels_played(call, &parser, &lifted[call_port(call)]);
        ending.has_midi |= call->command->effect == EFFECT_PLAYS_MIDI ||
                           call->command->effect == EFFECT_TAKES_CLOCK;
        if (call->command->effect == EFFECT_SETS_SMOOTHING)
            smoothing = call->numbers[0];
        if (call->command->effect == EFFECT_STARTS_SLOT)
            ending.slots |= 1U << (uint32_t)call->numbers[0];
    }
    for (uint32_t port = 0; port < MIDI_PORTS; port++)
        for (uint32_t channel = 0; channel < CHANNELS; channel++)
            if (lifted[port] >> channel & 1)
                lift_keys_and_pedals(score, port, channel, settings);
    return ending;
}

static bool on_voices(void *context, const struct message *reply)
{
    uint32_t *releasing = context;

    for (size_t i = 0; reply_is(reply, "/voice/list.reply") && i < reply->count;
         i += NUMBERS_PER_VOICE)
        if (reply_number(reply, i + 3) != 0)
            *releasing |= 1U << (uint32_t)CLAMP(reply_number(reply, i) - 1, 0, CHANNELS - 1);
    return false;
}

static bool await_releases(uint32_t channels, struct playback *playback, struct error *error)
{
    const int64_t deadline_ns = monotonic_ns() + LONGEST_RELEASE_NS;

    while (channels != 0 && monotonic_ns() < deadline_ns) {
        uint32_t releasing = 0;

        if (!playback_pause(playback, POLL_SECONDS, error) ||
            !playback_ask(playback, &(struct message){.address = "/voice/list"}, on_voices,
                          &releasing, error))
            return false;
        channels &= releasing;
    }
    return true;
}

bool ending_await(struct ending ending, struct playback *playback, struct error *error)
{
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++)
        if ((ending.slots >> slot & 1) && !tracks_await(playback, slot, false, error))
            return false;
    return await_releases(ending.channels, playback, error);
}
