/*
 * What the rule of waiting needs to know about a call besides its targets: whether it starts or
 * releases a note, what /panic does to it, and whether a later call makes it needless. A call to
 * /midi must be one that midi_call_split() made. Control thread.
 */
#pragma once

#include "control/commands/command.h"
#include "control/synth/midi_parser.h"

enum {
    NOTE_TAGS = 4096,
    ANY_NOTE = NOTE_TAGS,
};

enum note_action {
    NOTE_UNTOUCHED,
    NOTE_STARTS,   /* it presses a key or a pedal, or starts a voice */
    NOTE_RELEASES, /* it lifts keys or a pedal, or stops a voice */
};

struct note_event {
    enum note_action action;
    uint32_t tag; /* equal for one note's start and release; ANY_NOTE for a pedal or all keys */
};

struct note_event call_note_event(const struct call *call);

/*
 * Whether it is /panic, or a /status without a timetag. With one, /status keeps its place, since
 * clients such as `partialctl play` take its reply to mean that what came before it has acted.
 */
bool call_is_urgent(const struct call *call, bool has_timetag);

bool call_is_sync(const struct call *call);

/* Whether it addresses the track slot that its first argument names. */
bool call_is_for_slot(const struct call *call);

/* Sets the amplitudes that a call gives to rows to 0, as a /panic after it would. */
void call_silence_rows(struct call *call);

/* Whether the call does nothing but give some rows new values, whatever they had before. */
bool call_only_sets_rows(const struct call *call);

/* Whether two such calls set the same values of the same rows. */
bool calls_set_the_same(const struct call *a, const struct call *b);

/* Is given each piece of a call to /midi, and owns it. */
typedef void piece_taker(void *context, struct call *piece);

/*
 * Feeds a call's MIDI bytes to the parser, and makes a new call of each whole message. These pieces
 * do not rely on running status, so they can run in any order.
 */
void midi_call_split(const struct call *call, struct midi_parser *parser, piece_taker *take,
                     void *context);
