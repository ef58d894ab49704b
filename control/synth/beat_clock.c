#include "control/synth/beat_clock.h"

#include <math.h>

#include "control/synth/channel.h"

/* The line is left alone while it stays this near to MIDI clock for the next HORIZON_SECONDS. */
#define SLACK_SECONDS 0.0001
#define HORIZON_SECONDS 0.1

const char *const clock_leader_names[] = {"internal", "midi", "jack", "file", NULL};

struct field_table clock_table(void)
{
    static const struct field fields[] = {
        TEMPO_FIELD("tempo", offsetof(struct clock_reading, tempo)),
        {"beat", FIELD_NUMBER, offsetof(struct clock_reading, beat), "0", -MAX_BEAT, MAX_BEAT,
         .useful_high = 64, .help = "Quarter notes since the start"},
    };

    return (struct field_table){fields, COUNT_OF(fields)};
}

void beat_clock_init(struct beat_clock *clock, struct engine_link *link)
{
    *clock = (struct beat_clock){.link = link, .line.tempo = DEFAULT_BPM, .tempo = DEFAULT_BPM};
}

static double seconds_of(const struct beat_clock *clock, uint64_t frame)
{
    const struct engine_link *link = clock->link;

    return link->past_seconds + clock->missed_seconds + (double)frame / link->config.design.rate +
           (link->engine ? 0 : link->seconds - clock->gap_began);
}

static double now(const struct beat_clock *clock)
{
    return seconds_of(clock, MAX(clock->link->frame, clock->present));
}

/* A message without a time acts at the start of a period, which says little of when it came. */
static double time_of_message(const struct beat_clock *clock)
{
    return seconds_of(clock, clock->link->frame > 0 ? clock->link->frame : clock->present);
}

static double latency_seconds(const struct beat_clock *clock)
{
    return (double)clock->midi_latency / clock->link->config.design.rate;
}

static double beat_at(struct tempo_line line, double seconds)
{
    return line.beat + (seconds - line.seconds) * line.tempo / 60;
}

static enum clock_leader leader(const struct beat_clock *clock)
{
    const bool is_auto = clock->source == CLOCK_SOURCE_AUTO;

    if (clock->has_file)
        return LEADER_FILE;
    if ((is_auto || clock->source == CLOCK_SOURCE_MIDI) &&
        midi_clock_is_alive(&clock->midi, now(clock) - latency_seconds(clock)))
        return LEADER_MIDI;
    if ((is_auto || clock->source == CLOCK_SOURCE_JACK) && clock->transport.tempo > 0)
        return LEADER_JACK;
    return LEADER_INTERNAL;
}

struct clock_reading beat_clock_read(const struct beat_clock *clock)
{
    return (struct clock_reading){clock->tempo, beat_at(clock->line, now(clock)), leader(clock)};
}

static void send_line(struct beat_clock *clock)
{
    struct engine_link *link = clock->link;
    const uint64_t frame = link_now(link);
    const struct beat_line line = {frame, beat_at(clock->line, seconds_of(clock, frame)),
                                   clock->line.tempo / 60 / link->config.design.rate};

    *(struct beat_line *)link_add(link, (struct op){OP_CLOCK, .count = 1}, sizeof line) = line;
}

static void steer(struct beat_clock *clock, struct tempo_line line)
{
    clock->line = line;
    clock->follows_transport = false;
    send_line(clock);
}

/* Changes the tempo, and lets the beat run on from where it is. */
static void change_tempo(struct beat_clock *clock, double tempo)
{
    const double seconds = time_of_message(clock);

    clock->tempo = tempo;
    if (tempo != clock->line.tempo)
        steer(clock, (struct tempo_line){seconds, beat_at(clock->line, seconds), tempo});
}

static bool is_free(const struct beat_clock *clock, struct error *error)
{
    const enum clock_leader present = leader(clock);

    return present == LEADER_INTERNAL || present == LEADER_FILE ||
           fail(error, "the clock follows %s; change it there, or set clock.source = internal",
                present == LEADER_MIDI ? "MIDI clock" : "JACK's transport");
}

bool beat_clock_set_tempo(struct beat_clock *clock, double tempo, struct error *error)
{
    if (!is_free(clock, error))
        return false;
    change_tempo(clock, tempo);
    clock->tempo_before_file = tempo;
    return true;
}

/* A transport that stands gives only the tempo. */
bool beat_clock_set_beat(struct beat_clock *clock, double beat, struct error *error)
{
    if ((leader(clock) != LEADER_JACK || clock->transport.is_rolling) && !is_free(clock, error))
        return false;
    steer(clock, (struct tempo_line){time_of_message(clock), beat, clock->tempo});
    return true;
}

/* Rounds a measured tempo, and keeps the last one unless the new one is clearly another. */
static double steady_tempo(double last, double tempo, double doubt)
{
    const double steps = doubt < 0.002 ? 100 : 10; /* in one beat a minute */

    return fabs(tempo - last) > 0.5 / steps + 3 * doubt ? round(tempo * steps) / steps : last;
}

static void follow_ticks(struct beat_clock *clock)
{
    const struct pulse pulse = clock->midi.follower.pulse;
    const double shortest = 60 / TICKS_PER_BEAT / MAX_BPM;
    const bool has_tempo = pulse.period >= shortest && pulse.period <= MIDI_CLOCK_TIMEOUT;
    const struct tempo_line line = {pulse.time, clock->midi.tick / TICKS_PER_BEAT,
                                    has_tempo ? 60 / TICKS_PER_BEAT / pulse.period : clock->tempo};
    const double later = pulse.time + HORIZON_SECONDS;
    const double miss = fmax(fabs(beat_at(clock->line, pulse.time) - line.beat),
                             fabs(beat_at(clock->line, later) - beat_at(line, later)));

    if (has_tempo)
        clock->tempo =
            steady_tempo(clock->tempo, line.tempo, line.tempo * pulse.doubt / pulse.period);
    clock->follows_transport = false;
    if (miss > SLACK_SECONDS * line.tempo / 60)
        steer(clock, line);
}

/* Unlike a note, a tick can be foreseen. So the beat is where it arrived, and not where it acts. */
void beat_clock_take_midi(struct beat_clock *clock, uint32_t source, struct midi_message message)
{
    const double time =
        time_of_message(clock) - (source == SOURCE_OSC ? 0 : latency_seconds(clock));

    if (midi_clock_take(&clock->midi, source, message, time, beat_at(clock->line, time)) &&
        leader(clock) == LEADER_MIDI)
        follow_ticks(clock);
}

void beat_clock_take_transport(struct beat_clock *clock, struct transport_report report)
{
    clock->transport = report;
    clock->follows_transport = false;
}

void beat_clock_poll(struct beat_clock *clock)
{
    const struct transport_report *transport = &clock->transport;

    if (clock->follows_transport || leader(clock) != LEADER_JACK)
        return;
    if (transport->is_rolling)
        steer(clock, (struct tempo_line){seconds_of(clock, transport->line.frame),
                                         transport->line.beat, transport->tempo});
    change_tempo(clock, transport->tempo);
    clock->follows_transport = true;
}

void beat_clock_follow_file(struct beat_clock *clock, double tempo, double beat)
{
    if (!clock->has_file)
        clock->tempo_before_file = clock->tempo;
    clock->has_file = true;
    clock->tempo = tempo;
    steer(clock, (struct tempo_line){time_of_message(clock), beat, tempo});
}

void beat_clock_end_file(struct beat_clock *clock)
{
    if (clock->has_file)
        change_tempo(clock, clock->tempo_before_file);
    clock->has_file = false;
}

void beat_clock_begin_gap(struct beat_clock *clock)
{
    clock->gap_began = clock->link->seconds;
    clock->present = clock->midi_latency = 0;
    clock->transport = (struct transport_report){.tempo = 0};
}

void beat_clock_resend(struct beat_clock *clock)
{
    clock->missed_seconds += clock->link->seconds - clock->gap_began;
    clock->gap_began = clock->link->seconds;
    send_line(clock);
}
