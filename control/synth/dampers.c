#include "control/synth/dampers.h"

#include <math.h>

/* Between these positions of the sustain pedal, the dampers touch a decaying note lightly. */
#define HALF_PEDAL_FROM (16.0 / 127)
#define HALF_PEDAL_TO (96.0 / 127)
#define LEAST_DAMPING 1e-3

#define CATCH_SECONDS 0.1
#define PEDAL_CHANGE_SECONDS                                                                       \
    0.25                   /* a pedal that goes up and down within this is meant to clear          \
                            */
#define LEAST_REVIVED 0.01 /* a sustaining note that has fallen by 40 dB is heard as over */

/* Returns the speed of the note's release under the sustain pedal, from 0 to 1. */
static double damper_speed(const struct channel *manager, const struct voice_slot *slot)
{
    const double lifted = (manager->playing.controllers[CC_SUSTAIN] - HALF_PEDAL_FROM) /
                          (HALF_PEDAL_TO - HALF_PEDAL_FROM);

    if (lifted <= 0 || lifted >= 1 || isinf(voice_allocator_decay(slot)))
        return !channel_switch_is_on(manager, CC_SUSTAIN);

    const double speed = pow(1 - lifted, 3);

    return speed < LEAST_DAMPING ? 0 : speed;
}

void dampers_hold(struct ensemble *ensemble, struct voice_slot *slot)
{
    voice_allocator_damp(&ensemble->voices, slot, 0);
    slot->state = VOICE_HELD;
}

void dampers_settle(struct ensemble *ensemble, struct voice_slot *slot)
{
    const double speed = slot->note.sostenuto
                             ? 0
                             : damper_speed(ensemble_manager(ensemble, slot->note.channel), slot);

    if (speed == 1) {
        voice_allocator_release(&ensemble->voices, slot);
        return;
    }
    voice_allocator_damp(&ensemble->voices, slot, speed);
    slot->state = VOICE_PEDALLED;
}

void dampers_lift_key(struct ensemble *ensemble, struct voice_slot *slot, double velocity)
{
    if (patch_find_map(slot->patch, SOURCE_RELEASE_VELOCITY)) {
        slot->note.release_offset = velocity - USUAL_RELEASE_VELOCITY;
        ensemble_refresh_note(ensemble, slot, 0);
    }
    dampers_settle(ensemble, slot);
    if (slot->state == VOICE_RELEASED) {
        slot->lifted = link_now(ensemble->voices.link);
        slot->lifted_after = ensemble_manager(ensemble, slot->note.channel)->playing.past.order;
    }
}

/* A pedal after the next note, or one that is only being changed, is not meant for the note. */
static bool is_just_late(const struct engine_link *link, const struct channel *manager,
                         const struct voice_slot *slot)
{
    const uint64_t now = link_now(link);

    return slot->lifted < now && now - slot->lifted <= link_frames(link, CATCH_SECONDS) &&
           slot->lifted_after == manager->playing.past.order &&
           link_clock(link) >= manager->playing.past.pedal_change_end &&
           damper_speed(manager, slot) < 1;
}

/* A decaying note keeps what is left of it, as on a piano. A sustaining one comes back whole. */
static void catch_note(struct ensemble *ensemble, struct voice_slot *slot)
{
    if (isinf(voice_allocator_decay(slot))) {
        if (voice_allocator_damping(&ensemble->voices, slot) < LEAST_REVIVED)
            return;
        voice_allocator_revive(&ensemble->voices, slot);
    }
    dampers_settle(ensemble, slot);
}

void dampers_set_pedal(struct ensemble *ensemble, uint32_t channel, enum controller pedal,
                       double position)
{
    const struct engine_link *link = ensemble->voices.link;
    struct channel *manager = ensemble_manager(ensemble, channel);
    const bool was_down = channel_switch_is_on(manager, pedal);

    manager->playing.controllers[pedal] = position;

    const bool is_down = channel_switch_is_on(manager, pedal);

    if (pedal == CC_SUSTAIN && was_down && !is_down)
        manager->playing.past.pedal_change_end = link_clock(link) + PEDAL_CHANGE_SECONDS;
    EACH_VOICE (slot, &ensemble->voices) {
        if (ensemble_manager(ensemble, slot->note.channel) != manager)
            continue;
        if (pedal == CC_SOSTENUTO && is_down != was_down)
            slot->note.sostenuto = is_down && slot->state == VOICE_HELD;
        if (slot->state == VOICE_PEDALLED)
            dampers_settle(ensemble, slot);
        else if (slot->state == VOICE_RELEASED && pedal == CC_SUSTAIN &&
                 is_just_late(link, manager, slot))
            catch_note(ensemble, slot);
    }
}

void dampers_lift_pedals(struct ensemble *ensemble, uint32_t channel, uint32_t first, uint32_t last)
{
    static const enum controller pedals[] = {CC_SUSTAIN, CC_SOSTENUTO, CC_SOFT};
    struct playing *playing = &ensemble->channels[channel].playing;

    for (const enum controller *pedal = pedals; pedal < pedals + COUNT_OF(pedals); pedal++) {
        if (playing->movers[*pedal] < first || playing->movers[*pedal] > last)
            continue;
        if (*pedal == CC_SOFT)
            playing->controllers[CC_SOFT] = 0;
        else
            dampers_set_pedal(ensemble, channel, *pedal, 0);
    }
}
