#include "control/dispatch/parcel.h"

#include <math.h>
#include <stdlib.h>

enum {
    KEY_TAGS = CHANNELS * KEYS
};

struct parcel_item item_of_call(struct call *call)
{
    const enum effect effect = call->command->effect;
    const double *numbers = call->numbers;
    const bool starts = effect == EFFECT_STARTS_NOTE;

    if (!starts && effect != EFFECT_RELEASES_NOTE)
        return (struct parcel_item){.call = call};
    if (call->command->touches == TOUCHES_VOICE)
        return (struct parcel_item){call, .action = starts ? NOTE_STARTS : NOTE_RELEASES,
                                    .tag = KEY_TAGS +
                                           (uint32_t)(int32_t)numbers[0] % (NOTE_TAGS - KEY_TAGS)};
    return (struct parcel_item){
        call, .action = starts && numbers[2] > 0 ? NOTE_STARTS : NOTE_RELEASES,
        .tag = ((uint32_t)numbers[0] - 1) * KEYS + (uint32_t)lround(numbers[1] + 0.25) % KEYS};
}

struct parcel_item item_of_midi(const struct call *whole, struct midi_message message)
{
    static const enum note_action actions[MIDI_IS_SYSTEM_RESET + 1] = {
        [MIDI_IS_PRESS] = NOTE_STARTS,        [MIDI_IS_LIFT] = NOTE_RELEASES,
        [MIDI_IS_PEDAL_DOWN] = NOTE_STARTS,   [MIDI_IS_PEDAL_UP] = NOTE_RELEASES,
        [MIDI_IS_SOUND_OFF] = NOTE_RELEASES,  [MIDI_IS_CONTROLLER_RESET] = NOTE_RELEASES,
        [MIDI_IS_NOTES_OFF] = NOTE_RELEASES,  [MIDI_IS_GENERAL_RESET] = NOTE_RESETS,
        [MIDI_IS_SYSTEM_RESET] = NOTE_RESETS,
    };
    const bool is_key = message.kind == MIDI_IS_PRESS || message.kind == MIDI_IS_LIFT;
    const size_t first = call_first_midi_byte(whole);
    const size_t count = first + 1 + message.size + (message.status == MIDI_SYSEX);
    const size_t size = sizeof(struct call) + count * sizeof(double);
    struct call *piece = allocate(1, size);

    *piece = (struct call){whole->command, (uint32_t)size, (uint32_t)count};
    piece->numbers[0] = whole->numbers[0]; /* the port, if one comes first */
    piece->numbers[first] = message.status;
    for (size_t i = 0; first + 1 + i < count; i++)
        piece->numbers[first + 1 + i] = i < message.size ? message.data[i] : MIDI_SYSEX_END;
    return (struct parcel_item){piece, .action = actions[message.kind],
                                .tag = is_key ? midi_channel_of(message) * KEYS + message.data[0]
                                              : ANY_NOTE,
                                .is_piece = true, .is_counted = true};
}

struct parcel *parcel_create(struct sender *sender, struct due due, size_t capacity)
{
    const struct parcel parcel = {.sender = sender,
                                  .due = due,
                                  .items = allocate(capacity, sizeof(struct parcel_item)),
                                  .capacity = capacity};

    sender->references++;
    return duplicate(&parcel, sizeof parcel);
}

void parcel_free(struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    free(item->call);
    parcel->sender->references--;
    free(parcel->items);
    free(parcel);
}

bool parcel_is_empty(const struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    if (item->call || item->load)
        return false;
    return true;
}

struct parcel_item *parcel_next_early_load(const struct parcel *parcel, struct parcel_item *from)
{
    const struct parcel_item *last = parcel->items + parcel->count - 1;

    if (parcel->count - parcel->first < 2)
        return NULL;
    for (struct parcel_item *item = from; item <= last; item++) {
        const enum file_use use = item->call ? call_file_use(item->call) : USES_NO_FILE;

        if (use == LOADS_BY_NAME)
            return item == last && item->call->command->touches == TOUCHES_SLOT ? NULL : item;
        if (use != USES_NO_FILE)
            break;
    }
    return NULL;
}

bool parcel_has_query(const struct parcel *parcel, bool is_sync)
{
    EACH_ITEM(item, parcel)
    if (item->call && item->call->command->reply &&
        (item->call->command->effect == EFFECT_SYNCS) == is_sync)
        return true;
    return false;
}

size_t parcel_only_slot(const struct parcel *parcel)
{
    size_t slot = TRACK_SLOTS;

    EACH_ITEM(item, parcel)
    {
        if (!item->call && !item->load)
            continue;
        if (item->load || item->call->command->touches != TOUCHES_SLOT ||
            (slot < TRACK_SLOTS && slot != (size_t)item->call->numbers[0]))
            return TRACK_SLOTS;
        slot = (size_t)item->call->numbers[0];
    }
    return slot;
}
