/* Standard MIDI Files, of type 0 and 1, as scores of /midi messages. */
#include <stdlib.h>

#include "control/base/bytes.h"
#include "control/score/score.h"
#include "control/synth/midi_parser.h"

enum {
    CHUNK_HEADER_BYTES = 8,
    META = 0xFF,
    META_END_OF_TRACK = 0x2F,
    META_TEMPO = 0x51,
    DEFAULT_TEMPO = 500000, /* microseconds a beat */
    MAX_EVENTS = 10000000,
};

struct event {
    uint64_t tick;
    uint32_t offset; /* of its data; it also keeps tracks and events in order */
    uint32_t size;   /* of its data */
    uint8_t status;  /* META for a tempo, with 3 bytes, or a mere mark of time, with none */
};

struct reader {
    const uint8_t *data;
    size_t at, end; /* `end` is the present chunk's */
    struct event *events;
    size_t count, capacity;
};

static bool read_byte(struct reader *reader, uint8_t *byte, struct error *error)
{
    if (reader->at >= reader->end)
        return fail(error, "the track is truncated inside an event");
    *byte = reader->data[reader->at++];
    return true;
}

static bool read_quantity(struct reader *reader, uint32_t *quantity, struct error *error)
{
    uint8_t byte = 0x80;

    *quantity = 0;
    for (int i = 0; byte & 0x80; i++) {
        if (i == 4)
            return fail(error, "a time or length is longer than four bytes");
        if (!read_byte(reader, &byte, error))
            return false;
        *quantity = *quantity << 7 | (byte & 0x7FU);
    }
    return true;
}

/*
 * Running status continues past meta and system exclusive events. The standard says otherwise, but
 * many files rely on it.
 */
static bool read_status(struct reader *reader, uint8_t *running, uint8_t *status,
                        struct error *error)
{
    if (!read_byte(reader, status, error))
        return false;
    if (*status < MIDI_NOTE_OFF) {
        reader->at--;
        *status = *running;
        return *running != 0 || fail(error, "a data byte comes before any status");
    }
    if (*status < MIDI_SYSEX)
        *running = *status;
    return true;
}

/* Leaves the reader after the event. `meta` gets the type of a meta event. */
static bool read_event(struct reader *reader, uint8_t *running, struct event *event, uint8_t *meta,
                       struct error *error)
{
    uint32_t delay;

    if (!read_quantity(reader, &delay, error) ||
        !read_status(reader, running, &event->status, error))
        return false;

    const bool has_length =
        event->status == META || event->status == MIDI_SYSEX || event->status == MIDI_SYSEX_END;

    event->tick += delay;
    event->size = (uint32_t)midi_message_size(event->status) - 1;
    if ((event->status == META && !read_byte(reader, meta, error)) ||
        (has_length && !read_quantity(reader, &event->size, error)))
        return false;
    if (event->size > reader->end - reader->at)
        return fail(error, "the track is truncated inside an event");
    event->offset = (uint32_t)reader->at;
    for (; reader->at < event->offset + event->size; reader->at++)
        if (!has_length && reader->data[reader->at] >= MIDI_NOTE_OFF)
            return fail(error, "a status byte comes in the middle of a message");
    return true;
}

static bool read_track(struct reader *reader, struct error *error)
{
    struct event event = {0};
    uint8_t running = 0, meta = 0;

    while (reader->at < reader->end && meta != META_END_OF_TRACK) {
        if (!read_event(reader, &running, &event, &meta, error))
            return false;
        if (event.status == META && meta != META_TEMPO)
            event.size = 0;
        else if (event.status == META && event.size != 3)
            return fail(error, "a tempo has %u bytes and not 3", event.size);
        if (reader->count == MAX_EVENTS)
            return fail(error, "more than %d events", MAX_EVENTS);
        reader->events = grow(reader->events, &reader->capacity, reader->count + 1, sizeof event);
        reader->events[reader->count++] = event;
    }
    return true;
}

static bool enter_chunk(struct reader *reader, size_t size, struct error *error)
{
    if (size - reader->at < CHUNK_HEADER_BYTES ||
        read_be32(reader->data + reader->at + 4) > size - reader->at - CHUNK_HEADER_BYTES)
        return fail(error, "the file is truncated: a chunk is missing or cut off");
    reader->end = reader->at + CHUNK_HEADER_BYTES + read_be32(reader->data + reader->at + 4);
    reader->at += CHUNK_HEADER_BYTES;
    return true;
}

static bool read_chunks(struct reader *reader, size_t size, uint32_t *division, struct error *error)
{
    if (!enter_chunk(reader, size, error))
        return false;
    if (reader->end - reader->at < 6)
        return fail(error, "the header is too short");

    const uint32_t type = read_be16(reader->data + reader->at);
    uint32_t tracks = read_be16(reader->data + reader->at + 2);

    *division = read_be16(reader->data + reader->at + 4);
    if (type > 2 || (type == 2 && tracks > 1))
        return fail(error, "a MIDI file of type %u cannot be played; save it as type 0 or 1", type);
    if ((*division & 0x8000 ? *division & 0xFF : *division) == 0)
        return fail(error, "the header gives 0 ticks to a beat or frame");
    while (tracks > 0) {
        reader->at = reader->end;
        if (!enter_chunk(reader, size, error))
            return false;
        if (memcmp(reader->data + reader->at - CHUNK_HEADER_BYTES, "MTrk", 4) != 0)
            continue;
        if (!read_track(reader, error))
            return false;
        tracks--;
    }
    return true;
}

static int compare_events(const void *left, const void *right)
{
    const struct event *a = left;
    const struct event *b = right;

    if (a->tick != b->tick)
        return a->tick < b->tick ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

/* With its top bit set, the division is SMPTE frames a second, negated, and ticks a frame. */
static double tick_seconds(uint32_t division, uint32_t tempo)
{
    const uint32_t frames = 256 - (division >> 8);

    if (division & 0x8000)
        return 1 / ((frames == 29 ? 30000 / 1001.0 : frames) * (division & 0xFF));
    return tempo * 1e-6 / division;
}

static bool add_event(struct score *score, double time, const struct event *event,
                      const uint8_t *data, const struct settings *settings, struct error *error)
{
    /* The bytes of an escape event (0xF7) are sent as they are, without a status byte. */
    const struct arg args[] = {arg_int(event->status),
                               {ARG_BLOB, event->size, .bytes = data + event->offset}};
    const size_t skipped = event->status == MIDI_SYSEX_END;
    const struct message message = {"/midi", args + skipped, 2 - skipped};
    const bool is_mark = event->status == META || event->size > MAX_SYSEX_BYTES;

    return score_add(score, time, event->offset, is_mark ? NULL : &message, settings, error);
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

static bool read_midi_score(struct score *score, const uint8_t *data, size_t size,
                            const struct settings *settings, struct error *error)
{
    struct reader reader = {.data = data, .at = header_offset(data, size)};
    uint32_t division = 1, tempo = DEFAULT_TEMPO;
    uint64_t tempo_tick = 0;
    double tempo_time = 0;
    bool ok = read_chunks(&reader, size, &division, error);

    score->binary = true;
    if (ok && reader.count > 1)
        qsort(reader.events, reader.count, sizeof *reader.events, compare_events);
    for (size_t i = 0; ok && i < reader.count; i++) {
        const struct event *event = &reader.events[i];
        const double time =
            tempo_time + (double)(event->tick - tempo_tick) * tick_seconds(division, tempo);

        if (event->status == META && event->size > 0) {
            tempo = read_be16(data + event->offset) << 8 | data[event->offset + 2];
            tempo_tick = event->tick;
            tempo_time = time;
        }
        reader.at = event->offset;
        ok = add_event(score, time, event, data, settings, error);
    }
    if (!ok)
        score_locate(score, reader.at, error);
    free(reader.events);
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
