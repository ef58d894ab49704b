#include "control/dispatch/call_traits.h"

#include <math.h>
#include <string.h>

#include "control/commands/targets.h"

enum {
    ALL_SOUND_OFF = 120,
    RESET_CONTROLLERS = 121,
    ALL_NOTES_OFF = 123, /* the controllers above it imply it */
    KEY_TAGS = CHANNELS * KEYS,
};

static bool has_address(const struct call *call, const char *address)
{
    return strcmp(call->command->address, address) == 0;
}

static struct note_event key_event(uint32_t channel, double key, bool is_down)
{
    return (struct note_event){is_down ? NOTE_STARTS : NOTE_RELEASES,
                               channel * KEYS + (uint32_t)lround(key + 0.25) % KEYS};
}

static struct note_event midi_event(const double *bytes)
{
    const uint32_t status = (uint32_t)bytes[0] & 0xF0, channel = (uint32_t)bytes[0] & 0x0F;

    if (status == MIDI_NOTE_ON || status == MIDI_NOTE_OFF)
        return key_event(channel, bytes[1], status == MIDI_NOTE_ON && bytes[2] > 0);
    if (status != MIDI_CONTROL)
        return (struct note_event){NOTE_UNTOUCHED, ANY_NOTE};

    const uint32_t controller = (uint32_t)bytes[1];

    if (controller == CC_SUSTAIN || controller == CC_SOSTENUTO)
        return (struct note_event){bytes[2] >= 64 ? NOTE_STARTS : NOTE_RELEASES, ANY_NOTE};
    if (controller == ALL_SOUND_OFF || controller == RESET_CONTROLLERS ||
        controller >= ALL_NOTES_OFF)
        return (struct note_event){NOTE_RELEASES, ANY_NOTE};
    return (struct note_event){NOTE_UNTOUCHED, ANY_NOTE};
}

struct note_event call_note_event(const struct call *call)
{
    const bool starts = call->command->effect == EFFECT_STARTS_NOTE;
    const double *numbers = call->numbers;

    if (call->command->effect == EFFECT_PLAYS_MIDI)
        return midi_event(numbers + call_first_midi_byte(call));
    if (has_address(call, "/note/on") || has_address(call, "/note/off"))
        return key_event((uint32_t)numbers[0] - 1, numbers[1], starts && numbers[2] > 0);
    if (has_address(call, "/voice/on") || has_address(call, "/voice/off"))
        return (struct note_event){starts ? NOTE_STARTS : NOTE_RELEASES,
                                   KEY_TAGS +
                                       (uint32_t)(int32_t)numbers[0] % (NOTE_TAGS - KEY_TAGS)};
    return (struct note_event){starts ? NOTE_STARTS : NOTE_UNTOUCHED, ANY_NOTE};
}

bool call_is_urgent(const struct call *call, bool has_timetag)
{
    return call->command->effect == EFFECT_DROPS_SCHEDULE ||
           (!has_timetag && has_address(call, "/status"));
}

bool call_is_sync(const struct call *call)
{
    return has_address(call, "/sync");
}

bool call_is_for_slot(const struct call *call)
{
    return strncmp(call->command->address, "/track/", strlen("/track/")) == 0;
}

void call_silence_rows(struct call *call)
{
    const struct parameter *first = call->command->parameters[0];

    for (size_t i = 1; first && first->kind == PARAMETER_ROW && i < call->count; i++)
        if (command_parameter_at(call->command, i)->kind == PARAMETER_LEVEL)
            call->numbers[i] = 0;
}

bool call_only_sets_rows(const struct call *call)
{
    static const char *const setters[] = {"/bank/amp",   "/bank/freq", "/bank/set",
                                          "/bank/phase", "/bank/pan",  "/bank/harmonics",
                                          "/bank/frame"};

    for (size_t i = 0; i < COUNT_OF(setters); i++)
        if (has_address(call, setters[i]))
            return true;
    return false;
}

bool calls_set_the_same(const struct call *a, const struct call *b)
{
    return a->command == b->command && a->count == b->count && a->numbers[0] == b->numbers[0];
}

/* Returns a call like `whole`, with these bytes in place of its own. */
static struct call *make_piece(const struct call *whole, const uint8_t *bytes, size_t size)
{
    const size_t first = call_first_midi_byte(whole);
    const size_t count = first + size + (bytes[0] == MIDI_SYSEX);
    const size_t call_size = sizeof(struct call) + count * sizeof(double);
    struct call *piece = allocate(1, call_size);

    *piece = (struct call){whole->command, (uint32_t)call_size, (uint32_t)count};
    memcpy(piece->numbers, whole->numbers, first * sizeof(double));
    for (size_t i = first; i < count; i++)
        piece->numbers[i] = i - first < size ? bytes[i - first] : MIDI_SYSEX_END;
    return piece;
}

void midi_call_split(const struct call *call, struct midi_parser *parser, piece_taker *take,
                     void *context)
{
    for (size_t i = call_first_midi_byte(call); i < call->count; i++) {
        const uint8_t byte = (uint8_t)call->numbers[i];
        const size_t size = midi_parse(parser, byte);

        /* A system reset is taken apart by channel, since each channel waits by itself. */
        for (uint8_t c = 0; byte == MIDI_RESET && c < CHANNELS; c++) {
            const uint8_t status = MIDI_CONTROL | c;

            take(context, make_piece(call, (uint8_t[]){status, ALL_SOUND_OFF, 0}, 3));
            take(context, make_piece(call, (uint8_t[]){status, RESET_CONTROLLERS, 0}, 3));
        }
        if (size > 0)
            take(context, make_piece(call, parser->bytes, size));
    }
}
