#include "clients/partialctl/play/ending.h"

#include "clients/partialctl/play/tracks.h"
#include "clients/partialctl/reply.h"
#include "control/base/sleep.h"
#include "control/synth/ensemble.h"
#include "control/synth/midi_parser.h"
#include "control/synth/track_players.h"

/* The wait for releases is bounded, since someone else may keep playing on the channel. */
#define LONGEST_RELEASE_NS (60 * NS_PER_SECOND)

enum {
    CC_ALL_NOTES_OFF = 123,
    NUMBERS_PER_VOICE = 4, /* channel, frequency, velocity, released */
};

/* Returns a bit for each channel on which the call starts a note. */
static uint32_t channels_played(const struct call *call)
{
    const enum effect effect = call->command->effect;
    uint32_t channels = 0;

    if (effect == EFFECT_STARTS_NOTE)
        return 1U << (uint32_t)(call_argument(call, ROLE_CHANNEL, 1) - 1);
    for (size_t i = 0; effect == EFFECT_PLAYS_MIDI && i < call->count; i++)
        if (((uint32_t)call->numbers[i] & 0xF0) == MIDI_NOTE_ON)
            channels |= 1U << ((uint32_t)call->numbers[i] & 0x0F);
    return channels;
}

/* Returns the MIDI port that a call addresses. Only /midi/port has a number before its bytes. */
static uint32_t port_of(const struct call *call)
{
    const struct command *command = call->command;

    return command->effect == EFFECT_PLAYS_MIDI && command->parameters[0]->kind != PARAMETER_BYTE
               ? (uint32_t)call->numbers[0]
               : 0;
}

static void lift_keys_and_pedals(struct score *score, uint32_t port, uint32_t channel,
                                 const struct settings *settings)
{
    const struct arg status = arg_int(MIDI_CONTROL + channel);
    const struct arg up = arg_int(0);
    const struct arg args[] = {arg_int(port),         status, arg_int(CC_SUSTAIN),       up,
                               arg_int(CC_SOSTENUTO), up,     arg_int(CC_ALL_NOTES_OFF), up};
    const size_t skipped = port == 0;
    struct error impossible;

    score_add(score, score->end, score->events[score->count - 1].place,
              &(struct message){port > 0 ? "/midi/port" : "/midi", args + skipped,
                                COUNT_OF(args) - skipped},
              settings, &impossible);
}

/* Returns a bit for channel 1 or 16 if the call moves a pedal there, which may hold an MPE zone. */
static uint32_t channels_pedalled(const struct call *call)
{
    uint32_t channels = 0, status = 0;

    for (size_t i = 0; call->command->effect == EFFECT_PLAYS_MIDI && i < call->count; i++) {
        const uint32_t byte = (uint32_t)call->numbers[i];

        status = byte >= MIDI_NOTE_OFF ? byte : status;
        if ((status & 0xF0) == MIDI_CONTROL && (byte == CC_SUSTAIN || byte == CC_SOSTENUTO) &&
            (status % CHANNELS == 0 || status % CHANNELS == CHANNELS - 1) && i + 1 < call->count)
            channels |= 1U << status % CHANNELS;
    }
    return channels;
}

struct ending ending_add(struct score *score, const struct settings *settings)
{
    struct ending ending = {0};
    uint32_t lifted[MIDI_PORTS] = {0};
    double smoothing = settings->bank_smoothing;

    for (size_t i = 0; i < score->count; i++) {
        const struct call *call = score->events[i].call;
        const double end = score->events[i].time + call_duration(call, smoothing);

        score->end = CLAMP(end, score->end, MAX_SECONDS);
        ending.channels |= channels_played(call);
        ending.has_midi |= call->command->effect == EFFECT_PLAYS_MIDI;
        lifted[port_of(call)] |= channels_played(call) | channels_pedalled(call);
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
