/* Standard MIDI Files as scores of /midi messages. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/score/midi_file.h"
#include "control/score/score.h"

/* A sound card's clock drifts from that of the timetags, so the beat is given this often. */
#define BEAT_INTERVAL_SECONDS 1

/* The tempo that is in force, and the tick, time and beat from which it counts. */
struct tempo_map {
    uint32_t division, tempo;
    uint64_t tick;
    double time, beat;
    double bars_ahead; /* the beats that have been skipped to keep bar lines on multiples */
    double next_told;  /* from this time on, the clock is to be told again */
};

/* With its top bit set, the division is SMPTE frames a second, negated, and ticks a frame. */
static double tick_seconds(uint32_t division, uint32_t tempo)
{
    const uint32_t frames = 256 - (division >> 8);

    if (division & 0x8000)
        return 1 / ((frames == 29 ? 30000 / 1001.0 : frames) * (division & 0xFF));
    return tempo * 1e-6 / division;
}

static double time_of(const struct tempo_map *map, uint64_t tick)
{
    return map->time + (double)(tick - map->tick) * tick_seconds(map->division, map->tempo);
}

static double beat_of(const struct tempo_map *map, uint64_t tick)
{
    if (map->division & 0x8000)
        return map->beat + (time_of(map, tick) - map->time) * 1e6 / MAX(map->tempo, 1);
    return (double)tick / map->division;
}

/*
 * A time signature starts a bar. The count skips to the next whole beat that is a multiple of the
 * bar's length, so that a cycle of that length starts on every bar line.
 */
static void start_bar(struct tempo_map *map, const struct midi_event *event)
{
    const double beat = beat_of(map, event->tick) + map->bars_ahead;
    double length = ldexp(4.0 * event->bar_notes, -event->note_log2);

    if (fabs(remainder(beat, length)) < 1e-6)
        return;
    while (length != floor(length))
        length *= 2;
    map->bars_ahead += ceil(beat / length) * length - beat;
    map->next_told = 0;
}

static void follow_map(struct tempo_map *map, const struct midi_event *event)
{
    if (event->tempo >= 0)
        *map = (struct tempo_map){map->division,
                                  (uint32_t)event->tempo,
                                  event->tick,
                                  time_of(map, event->tick),
                                  beat_of(map, event->tick),
                                  .bars_ahead = map->bars_ahead};
    if (event->bar_notes > 0)
        start_bar(map, event);
}

static bool tell_clock(struct score *score, struct tempo_map *map, uint64_t tick, size_t place,
                       const struct settings *settings, struct error *error)
{
    const double time = time_of(map, tick), tempo = 60e6 / MAX(map->tempo, 1);
    const struct arg args[] = {
        {ARG_DOUBLE, .number = fmin(tempo, MAX_BPM)},
        {ARG_DOUBLE, .number = fmin(beat_of(map, tick) + map->bars_ahead, MAX_BEAT)}};

    if (time < map->next_told)
        return true;
    map->next_told = time + BEAT_INTERVAL_SECONDS;
    return score_add(score, time, place, &(struct message){"/midi/tempo", args, COUNT_OF(args)},
                     settings, error);
}

/* Active Sensing in a file was recorded by accident, and would end every long note. */
static bool is_silent(const struct midi_event *event, const uint8_t *data)
{
    return event->status == MIDI_META || event->size > MAX_SYSEX_BYTES ||
           event->status == MIDI_SENSING ||
           (event->status == MIDI_SYSEX_END &&
            (event->size == 0 || (event->size == 1 && data[event->offset] == MIDI_SENSING)));
}

static bool add_event(struct score *score, double time, const struct midi_event *event,
                      const uint8_t *data, const struct settings *settings, struct error *error)
{
    struct arg args[4];
    struct message message = {event->port > 0 ? "/midi/port" : "/midi", args, 0};

    if (event->hold) {
        message.address = "/midi/hold";
        args[message.count++] = arg_int((event->status & 0x0F) + 1);
        args[message.count++] = arg_int(data[event->offset]);
        args[message.count++] = arg_int(event->hold);
    }
    if (event->port > 0)
        args[message.count++] = arg_int(event->port);

    /* The bytes of an escape event (0xF7) are sent as they are, without a status byte. */
    if (!event->hold && event->status != MIDI_SYSEX_END)
        args[message.count++] = arg_int(event->status);
    if (!event->hold)
        args[message.count++] = (struct arg){ARG_BLOB, event->size, .bytes = data + event->offset};
    return score_add(score, time, event->offset, is_silent(event, data) ? NULL : &message, settings,
                     error);
}

/* What a file shows of being written for General MIDI. */
struct evidence {
    bool has_reset, has_program, has_drums, has_melody_on_ten;
    bool has_foreign; /* a program past the factory list */
    bool has_send;    /* to a reverb or a chorus */
    uint32_t ports;
};

static struct evidence gather_evidence(const struct midi_file *file)
{
    const uint8_t drum_channel = 9, lowest_drum = 27, highest_drum = 87;
    struct evidence found = {0};

    for (size_t i = 0; i < file->count; i++) {
        const struct midi_event *event = &file->events[i];
        const uint8_t *bytes = file->data + event->offset;
        const enum midi_kind kind = event->kind;
        const bool is_on_ten = (event->status & 0x0F) == drum_channel;
        const bool is_note = kind == MIDI_IS_PRESS && is_on_ten;
        const bool is_drum = is_note && bytes[0] >= lowest_drum && bytes[0] <= highest_drum;

        found.has_reset |= kind == MIDI_IS_GENERAL_RESET && event->port == 0;
        found.has_program |= kind == MIDI_IS_PROGRAM;
        found.has_foreign |= kind == MIDI_IS_PROGRAM && bytes[0] >= FACTORY_PROGRAM_COUNT;
        found.has_send |=
            kind == MIDI_IS_CONTROLLER && (bytes[0] == CC_REVERB || bytes[0] == CC_CHORUS);
        found.has_drums |= is_drum;
        found.has_melody_on_ten |=
            (is_note && !is_drum) ||
            (is_on_ten && (kind == MIDI_IS_BEND || kind == MIDI_IS_PRESSURE));
        found.ports = MAX(found.ports, event->port + 1U);
    }
    return found;
}

/* A reset turns the mode on by itself, but only for its own port. */
static bool offer_general(struct score *score, const struct midi_file *file,
                          const struct settings *settings, struct error *error)
{
    const struct evidence found = gather_evidence(file);
    const bool is_plain = found.has_foreign || (found.has_program && found.has_send) ||
                          (found.has_drums && !found.has_melody_on_ten);
    bool ok = true;

    if (settings_general(settings) != GENERAL_AUTO)
        return true;
    score->is_general = is_plain || found.has_reset;
    score->may_be_general = found.has_program && !score->is_general;
    for (uint32_t port = found.has_reset; ok && score->is_general && port < found.ports; port++)
        ok = score_add(score, 0, 0,
                       &(struct message){"/midi/general", (struct arg[]){arg_int(port)}, 1},
                       settings, error);
    return ok;
}

static bool has_mark(const uint8_t *data, size_t size, size_t offset, const char *mark)
{
    return size >= offset + strlen(mark) && memcmp(data + offset, mark, strlen(mark)) == 0;
}

/* An RMID file is a MIDI file behind 20 bytes of RIFF header. */
static size_t header_offset(const uint8_t *data, size_t size)
{
    return has_mark(data, size, 8, "RMIDdata") ? 20 : 0;
}

static bool is_midi(const uint8_t *head, size_t size)
{
    return has_mark(head, size, header_offset(head, size), "MThd");
}

/* A file that plays nothing has no use for the clock, and the fixed kernel refuses its notes. */
static bool needs_clock(const struct midi_file *file, const struct settings *settings)
{
    for (size_t i = 0; i < file->count && !settings_are_fixed(settings); i++)
        if (!is_silent(&file->events[i], file->data))
            return true;
    return false;
}

static bool add_events(struct score *score, struct midi_file *file, const struct settings *settings,
                       struct error *error)
{
    const bool tells = needs_clock(file, settings);
    struct tempo_map map = {file->division, .tempo = DEFAULT_TEMPO};

    for (size_t i = 0, ahead = 0; i < file->count; i++) {
        const struct midi_event *event = &file->events[i];

        /* The notes of a tick start with its tempo and bar, whichever track has those. */
        for (; ahead < file->count && file->events[ahead].tick == event->tick; ahead++)
            follow_map(&map, &file->events[ahead]);
        file->at = event->offset;
        if ((tells && !tell_clock(score, &map, event->tick, event->offset, settings, error)) ||
            !add_event(score, time_of(&map, event->tick), event, file->data, settings, error))
            return false;
    }
    return true;
}

static bool read_midi_score(struct score *score, const uint8_t *data, size_t size,
                            const struct settings *settings, struct error *error)
{
    struct midi_file file;
    bool ok = midi_file_read(&file, data, header_offset(data, size), size, error);

    score->binary = true;
    if (ok)
        midi_file_arrange(&file);
    ok = ok && offer_general(score, &file, settings, error) &&
         add_events(score, &file, settings, error);
    if (!ok)
        score_locate(score, file.at, error);
    else if (file.flaw)
        error_set(&score->warning, "%s: byte %zu: %s%s; playing all that the file has", score->name,
                  file.flaw_at, file.flaw, file.flaws > 1 ? ", among other flaws" : "");
    free(file.events);
    return ok;
}

const struct file_format midi_score_format = {
    .name = "MIDI",
    .kind = FILE_SCORE,
    .endings = {".mid", ".midi"},
    .sniff = is_midi,
    .signature = "MThd",
    .read.score = read_midi_score,
};
