/* The part of voice_allocator.h that releases notes, and works out how they die away. */
#include <math.h>

#include "control/model/measured/measured_table.h"
#include "control/model/patch/partial_table.h"
#include "control/synth/timbre.h"

#define SHORTEST_RELEASE_SECONDS 0.002
#define RINGS_OUT 1.25 /* a note without a damper ends at this many times its decay, or -75 dB */

static double release_of(const struct voice_slot *slot)
{
    return fmax(slot->release, SHORTEST_RELEASE_SECONDS);
}

static double longest_release(const struct voice_slot *slot)
{
    timbre_build(slot->timbre);

    const double release = release_of(slot);
    const double longest =
        slot->timbre->tracks
            ? release
            : partial_table_longest_release(slot->timbre->table, slot->partials, release);

    return fmax(longest, SHORTEST_RELEASE_SECONDS);
}

static void move_damper(struct voice_allocator *allocator, struct voice_slot *slot,
                        struct note_damping damping, double seconds)
{
    const uint64_t now = link_now(allocator->link);
    const uint64_t frames = link_frames(allocator->link, seconds);

    if (damping.ends && damping.seconds > 0 && !slot->is_damped && slot->damper_speed == 1)
        *(double *)voice_allocator_send(allocator, slot, OP_VOICE_RELEASE, 1, frames,
                                        sizeof damping.release) = damping.release;
    else
        *(struct note_damping *)voice_allocator_send(allocator, slot, OP_VOICE_DAMP, 1, frames,
                                                     sizeof damping) = damping;
    ramp_start(&slot->damper, now, damping.seconds, frames);
    slot->is_damped = true;
    slot->end = damping.ends ? now + frames : NEVER;
}

static double age_of(const struct voice_allocator *allocator, const struct voice_slot *slot)
{
    const struct engine_link *link = allocator->link;

    return (double)(int64_t)(link_now(link) - slot->start) / link->config.design.rate;
}

bool voice_allocator_lacks_damper(const struct voice_slot *slot)
{
    return slot->is_undamped_key && isfinite(voice_allocator_decay(slot));
}

bool voice_allocator_is_measured(const struct voice_slot *slot)
{
    return slot->timbre->measured_hz > 0;
}

void voice_allocator_damp(struct voice_allocator *allocator, struct voice_slot *slot, double speed)
{
    if (speed == slot->damper_speed)
        return;

    const double done = ramp_value(&slot->damper, link_now(allocator->link));
    const double left = fmax(longest_release(slot) - done, SHORTEST_RELEASE_SECONDS);

    slot->damper_speed = speed;
    if (speed > 0 && voice_allocator_lacks_damper(slot))
        move_damper(allocator, slot, (struct note_damping){release_of(slot), done, true},
                    fmax(RINGS_OUT * voice_allocator_decay(slot) - age_of(allocator, slot),
                         SHORTEST_RELEASE_SECONDS));
    else if (speed > 0)
        move_damper(allocator, slot, (struct note_damping){release_of(slot), done + left, true},
                    left / speed);
    else
        move_damper(allocator, slot, (struct note_damping){release_of(slot), done, false},
                    SHORTEST_RELEASE_SECONDS);
}

void voice_allocator_revive(struct voice_allocator *allocator, struct voice_slot *slot)
{
    slot->damper_speed = 0;
    move_damper(allocator, slot, (struct note_damping){release_of(slot), 0, false}, CHANGE_SECONDS);
}

void voice_allocator_release(struct voice_allocator *allocator, struct voice_slot *slot)
{
    voice_allocator_damp(allocator, slot, 1);
    slot->state = VOICE_RELEASED;
    slot->lifted = NEVER;
}

double voice_allocator_damping(const struct voice_allocator *allocator,
                               const struct voice_slot *slot)
{
    return pow(1e-3, ramp_value(&slot->damper, link_now(allocator->link)) / longest_release(slot));
}

static float highest(const struct voice_slot *slot, enum voice_parameter parameter)
{
    return (float)mod_table_highest(slot->mod_table, parameter, slot->sent[parameter]);
}

/* Returns what voice_allocator_decay() would for the patch's envelopes alone. */
static double envelope_decay(const struct voice_slot *slot)
{
    timbre_build(slot->timbre);

    const float decay = highest(slot, VOICE_DECAY), sustain = highest(slot, VOICE_SUSTAIN);
    double slowest = 0;

    if (slot->timbre->tracks)
        return sustain > 0 ? INFINITY : decay;

    const float *decays = partial_table_column(slot->timbre->table, PARTIAL_DECAY);
    const float *sustains = partial_table_column(slot->timbre->table, PARTIAL_SUSTAIN);

    for (uint32_t i = 0; i < slot->partials; i++) {
        if ((sustains[i] < 0 ? sustain : sustains[i]) > 0)
            return INFINITY;
        slowest = fmax(slowest, decays[i] < 0 ? decay : decays[i]);
    }
    return slowest;
}

double voice_allocator_decay(const struct voice_slot *slot)
{
    timbre_build(slot->timbre);
    if (!voice_allocator_is_measured(slot))
        return envelope_decay(slot);
    return fmin(envelope_decay(slot),
                measured_table_decay(slot->timbre->table, slot->sent[VOICE_MORPH]));
}

double voice_allocator_remaining(const struct voice_allocator *allocator,
                                 const struct voice_slot *slot)
{
    const double age = age_of(allocator, slot);
    const double decay = fmax(envelope_decay(slot), 1e-3);
    const double own =
        voice_allocator_is_measured(slot)
            ? measured_table_remaining(slot->timbre->table, slot->sent[VOICE_MORPH], age)
            : 1;

    return own * pow(1e-3, fmax(age - slot->sent[VOICE_ATTACK], 0) / decay) *
           voice_allocator_damping(allocator, slot);
}
