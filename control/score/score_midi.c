/* Standard MIDI Files as scores of /midi messages. */
#include <stdlib.h>
#include <string.h>

#include "control/score/midi_file.h"
#include "control/score/score.h"

/* With its top bit set, the division is SMPTE frames a second, negated, and ticks a frame. */
static double tick_seconds(uint32_t division, uint32_t tempo)
{
    const uint32_t frames = 256 - (division >> 8);

    if (division & 0x8000)
        return 1 / ((frames == 29 ? 30000 / 1001.0 : frames) * (division & 0xFF));
    return tempo * 1e-6 / division;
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

static bool read_midi_score(struct score *score, const uint8_t *data, size_t size,
                            const struct settings *settings, struct error *error)
{
    struct midi_file file;
    uint32_t tempo = DEFAULT_TEMPO;
    uint64_t tempo_tick = 0;
    double tempo_time = 0;
    bool ok = midi_file_read(&file, data, header_offset(data, size), size, error);

    score->binary = true;
    if (ok)
        midi_file_arrange(&file);
    ok = ok && offer_general(score, &file, settings, error);
    for (size_t i = 0; ok && i < file.count; i++) {
        const struct midi_event *event = &file.events[i];
        const double time =
            tempo_time + (double)(event->tick - tempo_tick) * tick_seconds(file.division, tempo);

        if (event->tempo >= 0) {
            tempo = (uint32_t)event->tempo;
            tempo_tick = event->tick;
            tempo_time = time;
        }
        file.at = event->offset;
        ok = add_event(score, time, event, data, settings, error);
    }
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
