/* Control changes and channel mode messages. */
#include <math.h>

#include "control/synth/keyboard.h"
#include "control/synth/midi_handlers.h"

#define SMALL_MOVE (4.5 / 127)   /* a larger one is a jump, not a step of a sweep */
#define SLOWEST_STEP_SECONDS 0.4 /* a step that comes later begins a new sweep */
#define FIRST_STEP_SECONDS 0.06
#define STEP_OVERLAP                                                                               \
    1.25                /* so that a step that comes a little late finds the value still moving    \
                         */
#define EVENING_STEPS 3 /* a hand's steps are uneven, so quick ones are spread over several */
#define EVENING_SECONDS 0.12 /* but not for longer than this */

double byte_pair_take(struct byte_pair *pair, bool is_fine, uint8_t value, double now)
{
    const bool in_run = pair->has_any && fabs(now - pair->heard) <= PAIR_SECONDS;

    if (!in_run)
        pair->fine_leads = is_fine;
    pair->is_paired |= in_run && pair->last_was_fine != is_fine;

    /* A coarse byte clears the fine one, unless the sender puts its fine bytes first. */
    pair->has_fine = is_fine || (pair->fine_leads && pair->last_was_fine);
    if (is_fine) {
        pair->fine = value;
    } else {
        pair->coarse = value;
        pair->fine = pair->has_fine ? pair->fine : 0;
        pair->has_coarse = true;
    }
    pair->has_any = true;
    pair->last_was_fine = is_fine;
    pair->heard = now;
    return pair->has_fine ? (pair->coarse << 7 | pair->fine) / (double)TOP_14_BITS
                          : pair->coarse / 127.0;
}

/*
 * Returns how long a move should take, and notes its time in `moved`. A step of a slow sweep is
 * spread until the next one is due, so that the steps join into a line.
 */
static double sweep_seconds(const struct midi_receiver *receiver, double distance, double *moved)
{
    const double now = midi_now(receiver);
    const double interval = now - *moved;

    if (distance == 0)
        return CHANGE_SECONDS;
    *moved = now;
    if (isnan(distance) || distance > SMALL_MOVE)
        return CHANGE_SECONDS;
    if (interval > SLOWEST_STEP_SECONDS)
        return FIRST_STEP_SECONDS;
    return fmax(STEP_OVERLAP * interval,
                CLAMP(EVENING_STEPS * interval, CHANGE_SECONDS, EVENING_SECONDS));
}

void midi_turn_knob(struct midi_receiver *receiver, uint32_t channel, struct knob_move move,
                    double *moved)
{
    struct patch *patch = receiver->ensemble->channels[channel].patch;
    const struct map *map = patch_find_map(patch, move.source);
    const bool is_step = move.steps != 0 || (map && map->kind >= KNOB_RELATIVE);
    const double distance = is_step ? SMALL_MOVE : fabs(move.position - move.previous);

    patch_turn_knob(patch, move);
    ensemble_sweep(receiver->ensemble, channel, sweep_seconds(receiver, distance, moved));
}

static void move_controller(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                            struct knob_move move)
{
    struct channel *state = &receiver->ensemble->channels[channel];
    double *moved = &receiver->channels[channel].moved[move.source];

    move.previous = isinf(*moved) ? NAN : state->playing.controllers[move.source];
    state->playing.movers[move.source] = source;
    if (move.source == CC_SUSTAIN || move.source == CC_SOSTENUTO)
        dampers_set_pedal(receiver->ensemble, channel, (enum controller)move.source, move.position);
    state->playing.controllers[move.source] = move.position;
    state->playing.is_blown |= move.source == CC_BREATH && move.position > 0;
    state->playing.glide_time_is_set |= move.source == CC_GLIDE_TIME;
    state->playing.glide_is_reset &= move.source != CC_GLIDE;
    midi_learn_move(receiver, channel, move);
    midi_turn_knob(receiver, channel, move, moved);
}

/* Controllers 32 to 63 are their own, and also refine 0 to 31 once the coarse byte has come. */
static void take_controller(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                            uint8_t number, uint8_t value)
{
    struct byte_pair *pair = &receiver->channels[channel].pairs[number % CC_FINE];
    const bool is_fine = number >= CC_FINE && number < 2 * CC_FINE;
    const double paired =
        number < 2 * CC_FINE ? byte_pair_take(pair, is_fine, value, midi_now(receiver)) : 0;

    move_controller(receiver, channel, source,
                    (struct knob_move){number, .byte = value,
                                       .position = number < CC_FINE ? paired : value / 127.0});
    if (is_fine && pair->has_coarse)
        move_controller(receiver, channel, source,
                        (struct knob_move){number - CC_FINE, .position = paired, .byte = -1});
}

/* Handles the controllers that are about the next note, unless the patch has a map for them. */
static void prepare_note(struct midi_receiver *receiver, uint32_t channel, uint8_t number,
                         uint8_t value)
{
    if (patch_find_map(ensemble_manager(receiver->ensemble, channel)->patch, number))
        return;
    if (number == CC_VELOCITY_PREFIX)
        receiver->channels[channel].velocity_prefix = value;
    else if (number == CC_GLIDE_CONTROL)
        keyboard_glide_from(receiver->ensemble, channel, value);
}

static void set_member_timbre(struct midi_receiver *receiver, uint32_t channel, double position)
{
    double *timbre = &receiver->ensemble->channels[channel].playing.controllers[CC_TIMBRE];
    const double distance = fabs(position - *timbre);

    *timbre = position;
    ensemble_sweep(
        receiver->ensemble, channel,
        sweep_seconds(receiver, distance, &receiver->channels[channel].moved[CC_TIMBRE]));
}

/* Omni Off, Omni On, Mono On and Poly On each imply All Notes Off. A zone has no mono mode. */
static void take_mode(struct midi_receiver *receiver, uint32_t channel, uint8_t number)
{
    struct ensemble *ensemble = receiver->ensemble;

    keyboard_lift_all(ensemble, channel);
    if (number >= CC_MONO && ensemble_zone_of(ensemble, channel) == NO_ZONE)
        ensemble->channels[channel].is_mono = number == CC_MONO;
}

/* An MPE member has its notes' timbre and All Notes Off. All else is for its manager to send. */
void midi_take_control(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                       struct midi_message message)
{
    const uint8_t number = message.data[0], value = message.data[1];
    const bool is_manager = receiver->ensemble->channels[channel].manager == channel;

    if (midi_take_parameter(receiver, channel, number, value))
        return;
    prepare_note(receiver, channel, number, value);
    if (message.kind == MIDI_IS_NOTES_OFF)
        take_mode(receiver, channel, number);
    else if (is_manager && message.kind == MIDI_IS_SOUND_OFF)
        keyboard_cut_all(receiver->ensemble, channel);
    else if (is_manager && message.kind == MIDI_IS_CONTROLLER_RESET)
        midi_reset_controllers(receiver, channel);
    else if (is_manager)
        take_controller(receiver, channel, source, number, value);
    else if (number == CC_TIMBRE)
        set_member_timbre(receiver, channel, value / 127.0);
}
