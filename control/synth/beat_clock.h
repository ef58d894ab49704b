/*
 * The tempo and the beat that synced modulation follows. Control thread only.
 *
 * There is one line of beats against time, and it always runs. Whichever source leads replaces the
 * line from time to time, so when a source stops or goes, the line simply stays. The time is that
 * of the engine's frames, and the host's own while there is no engine.
 */
#pragma once

#include "control/model/settings.h"
#include "control/synth/engine_link.h"
#include "control/synth/midi_clock.h"
#include "engine/shared/transport_watch.h"

/* What leads the clock. */
enum clock_leader {
    LEADER_INTERNAL,
    LEADER_MIDI,
    LEADER_JACK,
    LEADER_FILE,
};

extern const char *const clock_leader_names[];

/* The clock as it is now. It starts with the keys of clock_table(). */
struct clock_reading {
    double tempo; /* quarter notes a minute */
    double beat;
    uint32_t leader; /* an enum clock_leader */
};

/* A beat_line that does not depend on the sample rate. */
struct tempo_line {
    double seconds, beat, tempo;
};

struct beat_clock {
    struct engine_link *link;
    enum clock_source source; /* the setting */
    struct tempo_line line;   /* the engine has the same */
    double tempo;             /* the line's, but without the jitter of MIDI clock */
    struct midi_clock midi;
    struct transport_report transport;
    bool follows_transport; /* the line is up to date with that report */
    bool has_file;          /* a MIDI file leads */
    double tempo_before_file;
    double missed_seconds; /* for which there has been no engine, but for the present gap */
    double gap_began;      /* when that gap began, by link.seconds */

    /* A live host keeps these two up to date. */
    uint64_t present; /* the frame of the present moment, which lies within the running period */
    uint32_t midi_latency; /* how many frames after its arrival live MIDI acts */
};

/* The keys of /clock/set, with offsets into struct clock_reading. */
struct field_table clock_table(void);

void beat_clock_init(struct beat_clock *clock, struct engine_link *link);
struct clock_reading beat_clock_read(const struct beat_clock *clock);

/*
 * These two set our own clock, on the frame of link_begin(). They fail, and change nothing, while
 * another source decides that value.
 */
bool beat_clock_set_tempo(struct beat_clock *clock, double tempo, struct error *error);
bool beat_clock_set_beat(struct beat_clock *clock, double beat, struct error *error);

/* Takes a message for which midi_is_for_clock() holds, from the input `source`. */
void beat_clock_take_midi(struct beat_clock *clock, uint32_t source, struct midi_message message);

/* Takes news of JACK's transport, which acts in the next beat_clock_poll(). */
void beat_clock_take_transport(struct beat_clock *clock, struct transport_report report);

/* Follows the transport if it leads, and has changed or has just taken the lead. */
void beat_clock_poll(struct beat_clock *clock);

/* A MIDI file's notes keep its own time, so it leads from here on, whatever the setting is. */
void beat_clock_follow_file(struct beat_clock *clock, double tempo, double beat);

/* Ends the lead of a file, if there is one, and goes back to the tempo from before it. */
void beat_clock_end_file(struct beat_clock *clock);

/* Goes on by link.seconds. Call it when the engine has gone, or if the host starts without one. */
void beat_clock_begin_gap(struct beat_clock *clock);

/* Ends the gap, and gives the line to the new engine. */
void beat_clock_resend(struct beat_clock *clock);
