/*
 * Merges the tracks of a MIDI file into one stream. Tracks know nothing of each other, so the order
 * of a tick's events, and notes that share a key, need care that live MIDI does not.
 */
#include <stdlib.h>
#include <string.h>

#include "control/base/limits.h"
#include "control/base/memory.h"
#include "control/model/tuning.h"
#include "control/score/midi_file.h"

enum {
    KEY_COUNT = MIDI_PORTS * CHANNELS * KEYS,
    MOST_OVERLAPS = 8, /* notes on one key at once; a further one ends the oldest */
};

static size_t key_of(const struct midi_file *file, const struct midi_event *event)
{
    return ((size_t)event->port * CHANNELS + (event->status & 0x0F)) * KEYS +
           file->data[event->offset];
}

/* Only ports with channel messages count. System messages for any other go to the first. */
static void number_ports(struct midi_file *file)
{
    bool used[UINT8_MAX + 1] = {false};
    uint8_t numbers[UINT8_MAX + 1];
    size_t count = 0;

    for (size_t i = 0; i < file->count; i++)
        used[file->events[i].port] |= file->events[i].status < MIDI_SYSEX;
    for (size_t port = 0; port <= UINT8_MAX; port++)
        numbers[port] = used[port] ? (uint8_t)(count++ % MIDI_PORTS) : 0;
    if (count > MIDI_PORTS)
        midi_file_note_flaw(file, 0, "there are more than 16 ports, so some share their channels");
    for (size_t i = 0; i < file->count; i++)
        file->events[i].port = numbers[file->events[i].port];
}

static int compare_events(const void *left, const void *right)
{
    const struct midi_event *a = left;
    const struct midi_event *b = right;

    if (a->tick != b->tick)
        return a->tick < b->tick ? -1 : 1;
    if (a->order != b->order)
        return a->order < b->order ? -1 : 1;
    if (a->offset != b->offset)
        return a->offset < b->offset ? -1 : 1;
    return (a->status == MIDI_META) - (b->status == MIDI_META);
}

/* A reset, with what its own track has before it, goes ahead of the other tracks in its tick. */
static void put_resets_first(struct midi_file *file)
{
    const struct midi_event *reset = NULL;

    for (size_t i = file->count; i-- > 0;) {
        struct midi_event *event = &file->events[i];

        if (event->kind == MIDI_IS_GENERAL_RESET)
            reset = event;
        event->order = !reset || reset->track != event->track || reset->tick != event->tick;
    }
}

/*
 * Moves the note-offs among a tick's events ahead of its first note-on. One that ends a note of the
 * same tick stays behind. `open` counts the notes on each key that began in earlier ticks.
 */
static void put_offs_first(const struct midi_file *file, struct midi_event *events, size_t count,
                           uint32_t *open)
{
    bool has_begun = false, has_moved = false;

    for (struct midi_event *event = events; event < events + count; event++) {
        has_begun |= event->kind == MIDI_IS_PRESS;

        const bool ends = event->kind == MIDI_IS_LIFT && open[key_of(file, event)] > 0;

        if (ends)
            open[key_of(file, event)]--;
        event->order = (uint32_t)(event - events) + (has_begun && !ends ? (uint32_t)count : 0);
        has_moved |= has_begun && ends;
    }
    for (const struct midi_event *event = events; event < events + count; event++) {
        if (event->order < count)
            continue;
        if (event->kind == MIDI_IS_PRESS)
            open[key_of(file, event)]++;
        else if (event->kind == MIDI_IS_LIFT && open[key_of(file, event)] > 0)
            open[key_of(file, event)]--;
    }
    if (has_moved)
        qsort(events, count, sizeof *events, compare_events);
}

/* The notes that are on on one key, oldest first. */
struct overlap {
    uint16_t tracks[MOST_OVERLAPS];
    uint8_t velocities[MOST_OVERLAPS];
    uint8_t count;
};

static void end_note(struct overlap *key, size_t index)
{
    key->count--;
    for (size_t i = index; i < key->count; i++) {
        key->tracks[i] = key->tracks[i + 1];
        key->velocities[i] = key->velocities[i + 1];
    }
}

/* A note-off ends its track's oldest note. Returns the highest velocity of those left, or 0. */
static uint8_t take_off(struct overlap *key, uint16_t track)
{
    size_t index = 0;
    uint8_t loudest = 0;

    while (index < key->count && key->tracks[index] != track)
        index++;
    if (key->count > 0)
        end_note(key, index < key->count ? index : 0);
    for (size_t i = 0; i < key->count; i++)
        loudest = MAX(loudest, key->velocities[i]);
    return loudest;
}

/*
 * Turns a note-off into a hold where another note on its key goes on. That note must have a
 * note-off of its own to come, or a note-on that a file merely repeats would never end.
 */
static void pair_notes(struct midi_file *file, uint32_t *spare_offs)
{
    struct overlap *keys = allocate(KEY_COUNT, sizeof *keys);

    for (size_t i = file->count; i-- > 0;) {
        struct midi_event *event = &file->events[i];

        if (event->kind == MIDI_IS_LIFT)
            event->hold = spare_offs[key_of(file, event)]++ > 0;
        else if (event->kind == MIDI_IS_PRESS && spare_offs[key_of(file, event)] > 0)
            spare_offs[key_of(file, event)]--;
    }
    for (struct midi_event *event = file->events; event < file->events + file->count; event++) {
        if (event->kind != MIDI_IS_PRESS && event->kind != MIDI_IS_LIFT)
            continue;

        struct overlap *key = &keys[key_of(file, event)];

        if (event->kind == MIDI_IS_PRESS) {
            if (key->count == MOST_OVERLAPS)
                end_note(key, 0);
            key->tracks[key->count] = event->track;
            key->velocities[key->count++] = file->data[event->offset + 1];
        } else if (event->hold) {
            event->hold = take_off(key, event->track);
        } else {
            key->count = 0;
        }
    }
    free(keys);
}

void midi_file_arrange(struct midi_file *file)
{
    if (file->count == 0)
        return;

    uint32_t *counts = allocate(KEY_COUNT, sizeof *counts);

    number_ports(file);
    put_resets_first(file);
    qsort(file->events, file->count, sizeof *file->events, compare_events);
    for (size_t first = 0, end = 0; first < file->count; first = end) {
        while (end < file->count && file->events[end].tick == file->events[first].tick)
            end++;
        put_offs_first(file, &file->events[first], end - first, counts);
    }
    memset(counts, 0, KEY_COUNT * sizeof *counts);
    pair_notes(file, counts);
    free(counts);
}
