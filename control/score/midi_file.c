/* Reads the chunks and events of a Standard MIDI File, and passes over flaws that cost no notes. */
#include "control/score/midi_file.h"

#include <string.h>

#include "control/base/bytes.h"
#include "control/base/memory.h"

enum {
    CHUNK_HEADER_BYTES = 8,
    END_OF_TRACK_BYTES = 4, /* with its delay; a note's end and its track's end take more */
    META_PORT = 0x21,
    META_END_OF_TRACK = 0x2F,
    META_TEMPO = 0x51,
    META_SIGNATURE = 0x58,
    SHORTEST_NOTE_LOG2 = 7,
    MAX_EVENTS = 10000000,
};

struct reader {
    struct midi_file *file;
    const uint8_t *data;
    size_t size;
    size_t at, end;          /* `end` is the present chunk's */
    bool is_sequential;      /* type 2: each track starts when the last has ended */
    bool has_ended;          /* the track has had its End of Track */
    bool ran_out;            /* the last failure was for lack of bytes */
    struct midi_event event; /* the last that was read, or begun */
    uint8_t running;
};

void midi_file_note_flaw(struct midi_file *file, size_t at, const char *flaw)
{
    if (file->flaws++ == 0) {
        file->flaw = flaw;
        file->flaw_at = at;
    }
}

static bool has_bytes(struct reader *reader, size_t count, struct error *error)
{
    reader->ran_out = count > reader->end - reader->at;
    return !reader->ran_out || fail(error, "the track is truncated inside an event");
}

static bool read_byte(struct reader *reader, uint8_t *byte, struct error *error)
{
    if (!has_bytes(reader, 1, error))
        return false;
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
static bool read_status(struct reader *reader, uint8_t *status, struct error *error)
{
    if (!read_byte(reader, status, error))
        return false;
    if (*status < MIDI_NOTE_OFF) {
        reader->at--;
        *status = reader->running;
        return *status != 0 || fail(error, "a data byte comes before any status");
    }
    if (*status < MIDI_SYSEX)
        reader->running = *status;
    return true;
}

/* As the standard asks, bytes past those that a meta event is known to have are skipped. */
static void take_meta(struct reader *reader, uint8_t type)
{
    struct midi_event *event = &reader->event;
    const uint8_t *data = reader->data + event->offset;

    reader->has_ended = type == META_END_OF_TRACK;
    if (type == META_PORT && event->size >= 1)
        event->port = data[0];
    if (type == META_SIGNATURE && event->size >= 2 && data[1] <= SHORTEST_NOTE_LOG2) {
        event->bar_notes = data[0];
        event->note_log2 = data[1];
    }
    if (type != META_TEMPO)
        return;
    if (event->size >= 3)
        event->tempo = (int32_t)(read_be16(data) << 8 | data[2]);
    if (event->size != 3)
        midi_file_note_flaw(reader->file, event->offset, "a tempo does not have 3 bytes");
}

static bool read_event(struct reader *reader, struct error *error)
{
    struct midi_event *event = &reader->event;
    uint32_t delay;
    uint8_t meta = 0;

    event->status = MIDI_META;
    event->kind = MIDI_IS_IGNORED;
    event->tempo = -1;
    event->bar_notes = 0;
    if (!read_quantity(reader, &delay, error))
        return false;
    event->tick += delay;
    if (!read_status(reader, &event->status, error))
        return false;

    const bool has_length = event->status == MIDI_META || event->status == MIDI_SYSEX ||
                            event->status == MIDI_SYSEX_END;

    event->size = (uint32_t)midi_message_size(event->status) - 1;
    if ((event->status == MIDI_META && !read_byte(reader, &meta, error)) ||
        (has_length && !read_quantity(reader, &event->size, error)) ||
        !has_bytes(reader, event->size, error))
        return false;
    event->offset = (uint32_t)reader->at;
    for (; reader->at < event->offset + event->size; reader->at++)
        if (!has_length && reader->data[reader->at] >= MIDI_NOTE_OFF)
            return fail(error, "a status byte comes in the middle of a message");
    if (event->status == MIDI_META)
        take_meta(reader, meta);
    else
        event->kind =
            (uint8_t)midi_classify(event->status, reader->data + event->offset, event->size);
    return true;
}

static bool keep_event(struct reader *reader, struct error *error)
{
    struct midi_file *file = reader->file;

    if (file->count == MAX_EVENTS)
        return fail(error, "more than %d events", MAX_EVENTS);
    file->events = grow(file->events, &file->capacity, file->count + 1, sizeof *file->events);
    file->events[file->count++] = reader->event;
    return true;
}

/* A track of type 2 is a piece of its own, so it starts a bar of 4/4 at the default tempo. */
static bool read_events(struct reader *reader, uint16_t track, struct error *error)
{
    const struct midi_file *file = reader->file;
    const bool follows = reader->is_sequential && file->count > 0;

    reader->event = (struct midi_event){.tick = follows ? file->events[file->count - 1].tick : 0,
                                        .offset = (uint32_t)reader->at,
                                        .tempo = DEFAULT_TEMPO,
                                        .track = track,
                                        .status = MIDI_META,
                                        .bar_notes = 4,
                                        .note_log2 = 2};
    reader->running = 0;
    reader->has_ended = reader->ran_out = false;
    if (follows && !keep_event(reader, error))
        return false;
    while (reader->at < reader->end && !reader->has_ended)
        if (!read_event(reader, error) || !keep_event(reader, error))
            return false;
    return true;
}

static bool is_track_at(const struct reader *reader, size_t at)
{
    return at + CHUNK_HEADER_BYTES <= reader->size && memcmp(reader->data + at, "MTrk", 4) == 0;
}

/* Whether a chunk of any kind starts here: it has a name in ASCII, and a length that fits. */
static bool is_chunk_at(const struct reader *reader, size_t at)
{
    if (at + CHUNK_HEADER_BYTES > reader->size)
        return false;
    for (size_t i = 0; i < 4; i++)
        if (reader->data[at + i] < ' ' || reader->data[at + i] > '~')
            return false;
    return is_track_at(reader, at) ||
           read_be32(reader->data + at + 4) <= reader->size - at - CHUNK_HEADER_BYTES;
}

static size_t next_track(const struct reader *reader, size_t at)
{
    while (at < reader->size && !is_track_at(reader, at))
        at++;
    return at;
}

/* Reads a track again, up to its End of Track, in case its chunk's length is too small. */
static bool read_past_end(struct reader *reader, size_t start, size_t count, uint16_t track)
{
    struct error unused;

    reader->file->count = count;
    reader->end = next_track(reader, reader->end);
    reader->at = start;
    return read_events(reader, track, &unused) && reader->has_ended;
}

/* Reads the track chunk at the reader's place, and leaves the reader after it. */
static bool read_track(struct reader *reader, uint16_t track, struct error *error)
{
    const size_t header = reader->at, start = header + CHUNK_HEADER_BYTES;
    const size_t stated = start + read_be32(reader->data + header + 4);
    const size_t end = MIN(stated, reader->size), count = reader->file->count;
    const bool is_bounded = stated == reader->size || is_chunk_at(reader, stated);

    reader->at = start;
    reader->end = end;

    bool ok = read_events(reader, track, error);

    if (!reader->has_ended && !is_bounded && stated < reader->size) {
        if (read_past_end(reader, start, count, track)) {
            midi_file_note_flaw(reader->file, header, "a track is longer than its chunk says");
            return true;
        }
        reader->file->count = count;
        reader->at = start;
        reader->end = end;
        ok = read_events(reader, track, error);
    }
    if (reader->has_ended) {
        if (stated > end || (reader->at < end && is_track_at(reader, reader->at)))
            midi_file_note_flaw(reader->file, header, "a track is shorter than its chunk says");
        else if (is_bounded)
            reader->at = end;
        return ok;
    }
    if (stated - end > END_OF_TRACK_BYTES && (ok || reader->ran_out)) {
        reader->at = header;
        return fail(error, "the file is truncated: a chunk is missing or cut off");
    }
    if (!ok && (!reader->ran_out || reader->event.status != MIDI_META))
        return false;
    midi_file_note_flaw(reader->file, end, "a track's End of Track is missing or cut off");
    reader->at = end;
    reader->event.offset = (uint32_t)end;
    return ok || keep_event(reader, error);
}

static bool read_tracks(struct reader *reader, uint32_t stated, struct error *error)
{
    uint32_t tracks = 0;

    while (reader->at < reader->size && tracks <= UINT16_MAX) {
        if (is_track_at(reader, reader->at)) {
            if (!read_track(reader, (uint16_t)tracks++, error))
                return false;
        } else if (is_chunk_at(reader, reader->at)) {
            reader->at += CHUNK_HEADER_BYTES + read_be32(reader->data + reader->at + 4);
        } else if (tracks >= stated) {
            break; /* padding, or the rest of a RIFF file */
        } else {
            midi_file_note_flaw(reader->file, reader->at, "bytes that belong to no chunk");
            reader->at = next_track(reader, reader->at);
        }
    }
    if (tracks == 0 && stated > 0)
        return fail(error, "the file is truncated: a chunk is missing or cut off");
    if (tracks != stated)
        midi_file_note_flaw(reader->file, reader->at,
                            tracks < stated ? "there are fewer tracks than the header says"
                                            : "there are more tracks than the header says");
    return true;
}

static bool read_chunks(struct reader *reader, struct error *error)
{
    const uint8_t *header = reader->data + reader->at;

    if (!is_chunk_at(reader, reader->at))
        return fail(error, "the file is truncated: a chunk is missing or cut off");
    reader->at += CHUNK_HEADER_BYTES;
    if (read_be32(header + 4) < 6)
        return fail(error, "the header is too short");

    const uint32_t type = read_be16(header + 8), division = read_be16(header + 12);

    if (type > 2)
        return fail(error, "a MIDI file of type %u cannot be played; save it as type 0 or 1", type);
    if ((division & 0x8000 ? division & 0xFF : division) == 0)
        return fail(error, "the header gives 0 ticks to a beat or frame");
    reader->file->division = division;
    reader->is_sequential = type == 2;
    reader->at += read_be32(header + 4);
    return read_tracks(reader, read_be16(header + 10), error);
}

bool midi_file_read(struct midi_file *file, const uint8_t *data, size_t start, size_t size,
                    struct error *error)
{
    struct reader reader = {.file = file, .data = data, .size = size, .at = start};

    *file = (struct midi_file){.data = data};

    const bool ok = read_chunks(&reader, error);

    file->at = reader.at;
    return ok;
}
