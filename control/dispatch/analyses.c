#include "control/dispatch/analyses.h"

#include "control/base/sleep.h"

/* Returns the slot that a load analyses for, or TRACK_SLOTS if it is no analysis. */
static size_t analysed_slot(const struct load *load)
{
    return load->job->is_analysis ? (size_t)load->job->call->numbers[0] : TRACK_SLOTS;
}

void analyses_cancel_for(const struct loads *loads, struct control *control,
                         const struct call *call)
{
    const bool clears_all = call_replaces_sound(call);

    if (!clears_all && call->command->effect != EFFECT_CLEARS_SLOT)
        return;
    for (const struct load *load = loads->newest; load; load = load->next) {
        const size_t slot = analysed_slot(load);

        if (slot < TRACK_SLOTS && (clears_all || slot == (size_t)call->numbers[0]))
            control->analyses[slot].is_cancelled = true;
    }
}

/* What the uploader asks, and what it sends right behind its file, is meant for the new sound. */
static bool may_pass(const struct command *command, const struct load *analysis, bool is_uploader,
                     bool has_old_sound)
{
    if (command->file != USES_NO_FILE || command->effect == EFFECT_CLEARS_SLOT ||
        (command->effect == EFFECT_STARTS_SLOT && !has_old_sound))
        return false;
    return !is_uploader || command->effect == EFFECT_STOPS_SLOT ||
           (!command->reply && analysis->slow_ns == NO_DEADLINE);
}

bool analyses_let_pass(const struct loads *loads, const struct control *control,
                       const struct parcel *parcel)
{
    const size_t slot = parcel_only_slot(parcel);
    const struct load *load = loads->newest;

    if (slot == TRACK_SLOTS)
        return false;
    while (load && analysed_slot(load) != slot)
        load = load->next;
    if (!load || control->analyses[slot].is_cancelled)
        return false;
    EACH_ITEM(item, parcel)
    if (!may_pass(item->call->command, load, load->sender == parcel->sender,
                  control->synth.players.slots[slot].tracks.set != NULL))
        return false;
    return true;
}
