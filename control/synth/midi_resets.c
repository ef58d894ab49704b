/* The ways in which channels go back: resets, changes of MPE zone, and the undoing of a file. */
#include <math.h>
#include <stdlib.h>

#include "control/synth/keyboard.h"
#include "control/synth/midi_handlers.h"

enum {
    RESET_WORK =
        256 /* a reset sends the engine little, but a flood of them must still be bounded */
};

/* The first port as it was at midi_mark(). Every patch is a counted reference. */
struct midi_mark {
    struct channel channels[CHANNELS];
    struct patch *copies[CHANNELS]; /* of the channels' patches, for the positions of knobs */
    struct patch *homes[CHANNELS];
    struct tuning tuning;
    uint32_t touched; /* a bit for each channel that MIDI over OSC has changed since */
};

void midi_forget_messages(struct midi_channel *midi)
{
    *midi = (struct midi_channel){.parameter = NO_PARAMETER,
                                  .is_registered = true,
                                  .nrpn_moved = -INFINITY,
                                  .chosen = midi->chosen,
                                  .home = midi->home};
    for (size_t i = 0; i < CONTROLLERS; i++)
        midi->moved[i] = -INFINITY;
}

/* Returns the patch that the channel was last given by anything but MIDI. */
static struct patch *home_patch(const struct midi_receiver *receiver, uint32_t channel)
{
    const struct midi_channel *midi = &receiver->channels[channel];
    struct patch *present = receiver->ensemble->channels[channel].patch;

    return present == midi->chosen ? midi->home : present;
}

static void replace_reference(struct patch **reference, struct patch *patch)
{
    asset_retain(patch);
    asset_release(*reference);
    *reference = patch;
}

static void put_patch(struct midi_receiver *receiver, uint32_t channel, struct patch *patch,
                      struct patch *home)
{
    replace_reference(&receiver->channels[channel].home, home);
    replace_reference(&receiver->channels[channel].chosen, patch);
    replace_reference(&receiver->ensemble->channels[channel].patch, patch);
}

void midi_choose_patch(struct midi_receiver *receiver, uint32_t channel, const struct patch *patch)
{
    struct patch *copy = patch_copy(patch);

    put_patch(receiver, channel, copy, home_patch(receiver, channel));
    asset_release(copy);
}

/* Moves a controller as its sender could have, so that a knob on it follows. */
static void reset_controller(struct ensemble *ensemble, uint32_t channel, uint32_t controller,
                             double position)
{
    struct channel *state = &ensemble->channels[channel];
    const struct knob_move move = {controller, state->playing.controllers[controller], position,
                                   .byte = -1};

    if (move.previous != position)
        patch_turn_knob(state->patch, move);
    if ((controller == CC_SUSTAIN || controller == CC_SOSTENUTO) && state->manager == channel)
        dampers_set_pedal(ensemble, channel, (enum controller)controller, position);
    state->playing.controllers[controller] = position;
}

/* Resets what RP-015 lists, and what waits for the next note. */
static void reset_performance(struct midi_receiver *receiver, uint32_t channel)
{
    static const uint32_t zeroed[] = {CC_WHEEL,   CC_WHEEL + CC_FINE, CC_EXPRESSION + CC_FINE,
                                      CC_SUSTAIN, CC_GLIDE,           CC_SOSTENUTO,
                                      CC_SOFT};
    struct playing *playing = &receiver->ensemble->channels[channel].playing;
    struct midi_channel *midi = &receiver->channels[channel];

    for (size_t i = 0; i < COUNT_OF(zeroed); i++)
        reset_controller(receiver->ensemble, channel, zeroed[i], 0);
    reset_controller(receiver->ensemble, channel, CC_EXPRESSION, 1);
    playing->bending.bend = playing->bending.pressure = playing->glide_from_hz = 0;
    playing->glide_is_reset = true;
    playing->is_blown = false;
    midi->pairs[CC_WHEEL] = midi->pairs[CC_EXPRESSION] = midi->data = (struct byte_pair){0};
    midi->parameter = NO_PARAMETER;
    midi->is_registered = true;
    midi->velocity_prefix = 0;
}

void midi_reset_controllers(struct midi_receiver *receiver, uint32_t channel)
{
    struct ensemble *ensemble = receiver->ensemble;
    const uint32_t first = channel / CHANNELS * CHANNELS;

    for (uint32_t c = first; c < first + CHANNELS; c++)
        if (ensemble->channels[c].manager == channel)
            reset_performance(receiver, c);
    EACH_VOICE (slot, &ensemble->voices)
        if (ensemble_reaches(ensemble, channel, &slot->note) && !slot->note.has_id)
            slot->note.pressure = 0;
    ensemble_refresh(ensemble, channel);
}

void midi_reset_port(struct midi_receiver *receiver, uint32_t first)
{
    struct ensemble *ensemble = receiver->ensemble;
    const uint32_t zone = receiver->mpe;

    keyboard_cut_port(ensemble, first);
    for (uint32_t c = first; c < first + CHANNELS; c++) {
        struct patch *home = home_patch(receiver, c - first);

        home = first > 0 ? patch_copy(home) : asset_retain(home);
        patch_return_knobs(home, NULL);
        if (home != ensemble->channels[c].patch)
            put_patch(receiver, c, home, home);
        asset_release(home);
        channel_reset(&ensemble->channels[c], c, ensemble->default_bend_range);
        midi_forget_messages(&receiver->channels[c]);
    }
    link_charge(ensemble->voices.link, RESET_WORK);
    if (zone != MPE_OFF)
        ensemble_set_zone(ensemble, first + (zone == MPE_LOWER ? 0 : CHANNELS - 1), CHANNELS - 1);
    if (receiver->general == GENERAL_ON)
        midi_general_start(receiver, first);
    if (first == 0) {
        midi_return_tuning(receiver, &receiver->untuned);
        ensemble->voices.started_at_reset = ensemble->voices.started;
    }
}

/*
 * Ends a channel's notes, which would otherwise wait for another manager's pedal, and resets its
 * controllers. A manager keeps those that Reset All Controllers keeps, such as its volume.
 */
static void change_role(struct midi_receiver *receiver, uint32_t channel, bool is_manager)
{
    struct ensemble *ensemble = receiver->ensemble;
    struct channel *state = &ensemble->channels[channel];
    const struct playing before = state->playing;

    EACH_VOICE (slot, &ensemble->voices)
        if (slot->note.channel == channel && slot->state >= VOICE_PEDALLED)
            voice_allocator_release(&ensemble->voices, slot);
    keyboard_lift_all(ensemble, channel);
    reset_performance(receiver, channel);
    state->is_mono = false;
    if (is_manager) {
        state->playing.glide_is_reset = before.glide_is_reset;
        state->playing.controllers[CC_GLIDE] = before.controllers[CC_GLIDE];
        return;
    }
    playing_clear(&state->playing);
    state->playing.past = before.past;
    midi_forget_messages(&receiver->channels[channel]);
}

void midi_set_zone(struct midi_receiver *receiver, uint32_t manager, uint32_t members)
{
    struct ensemble *ensemble = receiver->ensemble;
    const uint32_t first = manager / CHANNELS * CHANNELS;
    const uint16_t parameter = receiver->channels[manager].parameter;
    uint32_t before[CHANNELS];

    for (uint32_t c = 0; c < CHANNELS; c++)
        before[c] = ensemble_zone_of(ensemble, first + c);
    ensemble_set_zone(ensemble, manager, members);
    for (uint32_t c = first; c < first + CHANNELS; c++) {
        const uint32_t old = before[c - first], zone = ensemble_zone_of(ensemble, c);

        if (zone == old)
            continue;
        if (old != NO_ZONE)
            keyboard_forget_keys(&ensemble->channels[old], c);
        change_role(receiver, c, (old == c || old == NO_ZONE) && (zone == c || zone == NO_ZONE));
    }
    /* The message that announced the zone may still have a fine byte to come. */
    receiver->channels[manager].parameter = parameter;
}

void midi_mark_free(struct midi_receiver *receiver)
{
    for (size_t c = 0; receiver->mark && c < CHANNELS; c++) {
        asset_release(receiver->mark->channels[c].patch);
        asset_release(receiver->mark->homes[c]);
        asset_release(receiver->mark->copies[c]);
    }
    free(receiver->mark);
    receiver->mark = NULL;
}

void midi_mark(struct midi_receiver *receiver)
{
    struct midi_mark *mark = allocate(1, sizeof *mark);

    for (uint32_t c = 0; c < CHANNELS; c++) {
        mark->channels[c] = receiver->ensemble->channels[c];
        playing_let_go(&mark->channels[c].playing);
        playing_lift_pedals(&mark->channels[c].playing);
        mark->copies[c] = patch_copy(asset_retain(mark->channels[c].patch));
        mark->homes[c] = asset_retain(home_patch(receiver, c));
    }
    mark->tuning = receiver->ensemble->tuning;
    midi_mark_free(receiver);
    receiver->mark = mark;
}

void midi_mark_touch(struct midi_receiver *receiver, uint32_t channels)
{
    if (receiver->mark)
        receiver->mark->touched |= channels;
}

/* What a player holds on a MIDI device stays as it is now, and other pedals are lifted. */
static void undo_channel(struct midi_receiver *receiver, uint32_t channel)
{
    const struct midi_mark *mark = receiver->mark;
    const struct channel *marked = &mark->channels[channel];
    struct channel *state = &receiver->ensemble->channels[channel];

    if (state->patch == receiver->channels[channel].chosen)
        put_patch(receiver, channel, marked->patch, mark->homes[channel]);
    if (state->patch == marked->patch)
        patch_return_knobs(marked->patch, mark->copies[channel]);
    channel_return(state, marked);
    midi_forget_messages(&receiver->channels[channel]);
}

void midi_undo(struct midi_receiver *receiver)
{
    struct ensemble *ensemble = receiver->ensemble;
    struct midi_mark *mark = receiver->mark;

    midi_release_channels(receiver, CHANNELS);
    ensemble_drop_ports(ensemble);
    if (!mark)
        return;
    for (uint32_t c = 0; mark->touched != 0 && c < CHANNELS; c++) {
        const struct channel *state = &ensemble->channels[c];

        /* A message to one channel of a zone reaches others, so a zone is undone as a whole. */
        if (ensemble_zone_of(ensemble, c) != NO_ZONE || mark->channels[c].manager != c)
            mark->touched |= 1U << c | 1U << mark->channels[c].manager;
        if (state->manager != mark->channels[c].manager)
            keyboard_cut_all(ensemble, c);
        if ((mark->touched >> c & 1) && state->manager == c)
            dampers_lift_pedals(ensemble, c, SOURCE_OSC, SOURCE_LAST_TETHERED);
    }
    for (uint32_t c = 0; c < CHANNELS; c++)
        if (mark->touched >> c & 1)
            undo_channel(receiver, c);
    midi_return_tuning(receiver, &mark->tuning);
    ensemble_refresh_all(ensemble);
    midi_mark_free(receiver);
}
