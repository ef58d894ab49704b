#include "control/dispatch/chords.h"

#include "control/synth/keyboard.h"

enum {
    FEWEST_ROUNDS = 4 /* of all voices; a smaller chord is cheap enough as it is */
};

bool item_is_of_chord(const struct parcel_item *item)
{
    return item->call && item->call->command->effect == EFFECT_STARTS_NOTE &&
           item->call->command->touches == TOUCHES_CHANNEL;
}

static size_t count_voices(struct ensemble *ensemble, const struct call *call)
{
    return keyboard_count_voices(
        ensemble, (uint32_t)call->numbers[0] - 1,
        (struct held_key){call->numbers[1], call->numbers[2] / 127, SOURCE_OSC});
}

size_t chord_skip_stolen(struct control *control, const struct parcel_item *first,
                         const struct parcel_item *end)
{
    struct ensemble *ensemble = &control->synth.ensemble;
    const size_t voices = ensemble->voices.count / 2;
    const struct parcel_item *heard = first;
    uint64_t is_taken[NOTE_TAGS / 64] = {0};
    size_t taken = 0, stolen = 0;

    while (heard < end && item_is_of_chord(heard))
        heard++;
    if (heard - first < 2)
        return 0;

    /* A key that is struck twice may keep its voices, so it counts once. */
    while (heard > first && taken < voices) {
        const uint32_t tag = item_of_call((--heard)->call).tag;
        const size_t count = count_voices(ensemble, heard->call);

        if (count == 0)
            return 0;
        taken += bit_is_set(is_taken, tag) ? 0 : count;
        bit_set(is_taken, tag);
    }
    for (const struct parcel_item *item = first; item < heard; item++) {
        const size_t count = count_voices(ensemble, item->call);

        if (count == 0)
            return 0;
        stolen += count;
    }
    if (stolen < FEWEST_ROUNDS * voices)
        return 0;
    keyboard_steal_all(ensemble, stolen);
    return (size_t)(heard - first);
}
