#include "control/commands/targets.h"

static void mark_range(uint64_t *bits, size_t first, size_t end)
{
    for (size_t target = first; target < end; target++)
        bit_set(bits, target);
}

enum file_use call_file_use(const struct call *call)
{
    return call->command->file_for ? call->command->file_for(call) : call->command->file;
}

bool call_replaces_sound(const struct call *call)
{
    return call->command->touches == TOUCHES_SOUND && call->command->file == LOADS_BY_NAME;
}

uint32_t call_port(const struct call *call)
{
    return (uint32_t)call_argument(call, ROLE_PORT, 0);
}

size_t call_first_midi_byte(const struct call *call)
{
    return command_parameter_count(call->command) - 1;
}

/* A member of an MPE zone plays its manager's patch. */
static void mark_channel(uint64_t *bits, const struct midi_receiver *midi, size_t channel)
{
    bit_set(bits, TARGET_OF_CHANNEL + channel);
    bit_set(bits, TARGET_OF_CHANNEL + midi->ensemble->channels[channel].manager);
}

/* A reset also takes back what MIDI has tuned, and gives the channels the patches of programs. */
static void mark_port(struct targets *targets)
{
    mark_range(targets->changed, TARGET_OF_TUNING, TARGET_OF_SLOT);
    bit_set(targets->read, TARGET_OF_ANY_FILE);
}

static void mark_midi(struct targets *targets, const struct midi_receiver *midi, uint32_t port,
                      struct midi_message message)
{
    /* MIDI clock waits for nothing, since its time of arrival is all that a tick says. */
    if (message.kind == MIDI_IS_IGNORED || midi_is_for_clock(message.kind))
        return;
    if (midi_reaches_port(midi, port, message))
        mark_port(targets);
    else if (message.kind == MIDI_IS_KEY_TUNING)
        bit_set(targets->changed, TARGET_OF_TUNING);
    else
        mark_channel(targets->changed, midi, midi_channel_of(message));
    if (message.kind == MIDI_IS_PRESS || message.kind == MIDI_IS_LIFT)
        bit_set(targets->read, TARGET_OF_TUNING);
    if (message.kind == MIDI_IS_PROGRAM) /* any save of a patch may change the program */
        bit_set(targets->read, TARGET_OF_ANY_FILE);
}

/* Marks what the command's entry declares, but for MIDI. */
static void mark_touched(struct targets *targets, const struct call *call,
                         const struct midi_receiver *midi)
{
    const struct command *command = call->command;
    uint64_t *own =
        command->reply || command->file == SAVES_FILE ? targets->read : targets->changed;
    const uint32_t first = call->count > 0 ? (uint32_t)(int64_t)call->numbers[0] : 0;

    switch (command->touches) {
    case TOUCHES_BANK:
    case TOUCHES_WHOLE_BANK:
        mark_range(own, TARGET_OF_BANK,
                   command->touches == TOUCHES_BANK ? TARGET_OF_WAVES : TARGET_OF_TUNING);
        break;
    case TOUCHES_WAVES:
        bit_set(own, TARGET_OF_WAVES);
        for (size_t i = 1; i < call->count; i++)
            if (call->numbers[i] >= 0)
                bit_set(targets->read, TARGET_OF_TABLE + (size_t)call->numbers[i]);
        break;
    case TOUCHES_TABLE:
    case TOUCHES_SLOT:
        bit_set(own, (command->touches == TOUCHES_SLOT ? TARGET_OF_SLOT : TARGET_OF_TABLE) + first);
        break;
    case TOUCHES_CHANNEL: /* channel 0 changes all channels, and reads the first */
        if (first == 0 && own == targets->changed)
            mark_range(own, TARGET_OF_CHANNEL, TARGET_OF_SLOT);
        mark_channel(own, midi, MAX(first, 1) - 1);
        if (command->effect == EFFECT_STARTS_NOTE)
            bit_set(targets->read, TARGET_OF_TUNING);
        break;
    case TOUCHES_CHANNELS:
        mark_port(targets);
        break;
    case TOUCHES_VOICE: /* a voice keeps its patch, so only its start addresses the channel */
        bit_set(own, TARGET_OF_VOICE + first % (TARGET_OF_ANY_FILE - TARGET_OF_VOICE));
        if (command->effect == EFFECT_STARTS_NOTE)
            mark_channel(own, midi, (size_t)call_argument(call, ROLE_CHANNEL, 1) - 1);
        break;
    case TOUCHES_TUNING:
        bit_set(own, TARGET_OF_TUNING);
        break;
    case TOUCHES_CLOCK:
        bit_set(own, TARGET_OF_CLOCK);
        break;
    case TOUCHES_SOUND:
        mark_range(own, 0, TARGET_OF_ANY_FILE);
        break;
    case TOUCHES_LIBRARY:
        mark_range(own, TARGET_OF_ANY_FILE, TARGET_OF_LOADER);
        break;
    default:
        break;
    }
}

/*
 * A patch or a state may name files of any kind but a state, and reach any patch through its
 * layers. A name may be given with or without its ending, and on some disks in any case.
 */
static void mark_files(struct targets *targets, const struct call *call)
{
    const struct command *command = call->command;
    const bool saves = command->file == SAVES_FILE, is_state = command->file_kind == LIBRARY_STATE;
    uint64_t *own = saves ? targets->changed : targets->read;

    if (saves ? !is_state : is_state || command->file_kind == LIBRARY_PATCH)
        bit_set(own, TARGET_OF_ANY_FILE);
    for (size_t i = 0; i < MIN(command_parameter_count(command), call->count); i++) {
        uint32_t hash = command->file_kind + 1;

        if (command->parameters[i]->kind != PARAMETER_NAME)
            continue;
        for (const char *name = call_text(call, i); *name && *name != '.'; name++)
            hash = hash * 31 + ((uint8_t)*name | 0x20U);
        bit_set(own, TARGET_OF_FILE + hash % (TARGET_OF_LOADER - TARGET_OF_FILE));
    }
}

void targets_add_call(struct targets *targets, const struct call *call,
                      const struct midi_receiver *midi, struct midi_parser *parser)
{
    mark_touched(targets, call, midi);
    if (call->command->touches == TOUCHES_MIDI) {
        const uint32_t port = call_port(call);

        for (size_t i = call_first_midi_byte(call); i < call->count; i++)
            mark_midi(targets, midi, port, midi_read(parser, (uint8_t)call->numbers[i]));
    }
    if (call_file_use(call) != USES_NO_FILE) {
        mark_files(targets, call);
        bit_set(targets->read, TARGET_OF_LOADER);
    }
}

struct targets targets_of_job(const struct call *call, const struct midi_receiver *midi)
{
    struct targets targets = {0};

    if (call->command->file != SAVES_FILE)
        mark_touched(&targets, call, midi);
    mark_files(&targets, call);
    return targets;
}

void targets_merge(struct targets *targets, const struct targets *more)
{
    for (size_t i = 0; i < TARGET_WORDS; i++) {
        targets->read[i] |= more->read[i];
        targets->changed[i] |= more->changed[i];
    }
}

bool targets_conflict(const struct targets *a, const struct targets *b)
{
    uint64_t shared = 0;

    for (size_t i = 0; i < TARGET_WORDS; i++)
        shared |= (a->changed[i] & (b->read[i] | b->changed[i])) | (a->read[i] & b->changed[i]);
    return shared != 0;
}
