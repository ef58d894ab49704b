#include "control/score/score.h"

#include <stdlib.h>
#include <string.h>

#include "control/commands/matches.h"
#include "control/osc/pattern.h"

extern const struct file_format text_score_format, midi_score_format, osc_score_format;

const struct file_format *const score_formats[] = {
    &text_score_format,
    &midi_score_format,
    &osc_score_format,
    NULL,
};

void score_locate(const struct score *score, size_t place, struct error *error)
{
    error_locate(error, score->binary ? "%s: byte %zu" : "%s:%zu", score->name, place);
}

/*
 * Moves a call into the score's storage. Packed into a few large blocks, calls take less memory and
 * cause far fewer page faults.
 */
static struct call *shelve(struct score *score, struct call *call)
{
    const size_t size = (call->size + sizeof(double) - 1) / sizeof(double) * sizeof(double);
    struct buffer *shelf = score->shelves + score->shelf_count;

    if (score->shelf_count == 0 || shelf[-1].size + size > shelf[-1].capacity) {
        shelf->data = grow(NULL, &shelf->capacity,
                           MAX(size, score->shelf_count ? 2 * shelf[-1].capacity : 4096), 1);
        score->shelf_count++;
    } else {
        shelf--;
    }
    struct call *copy = memcpy(shelf->data + shelf->size, call, call->size);

    shelf->size += size;
    free(call);
    return copy;
}

static void add_call(struct score *score, double time, size_t place, struct call *call)
{
    if (call_is_button_release(call)) {
        free(call);
        return;
    }
    score->is_shuffled |= score->count > 0 && time < score->events[score->count - 1].time;
    score->events = grow(score->events, &score->capacity, score->count + 1, sizeof *score->events);
    score->events[score->count] =
        (struct score_event){time, (uint32_t)place, (uint32_t)score->count, shelve(score, call)};
    score->count++;
}

bool score_add(struct score *score, double time, size_t place, const struct message *message,
               const struct settings *settings, struct error *error)
{
    struct matches matches;
    size_t budget = PATTERN_BUDGET;
    char room[MAX_ADDRESS_BYTES + 1];
    bool ok = true;

    if (!number_check(time, 0, MAX_SECONDS, false, error))
        return fail_at(error, "time");
    score->end = MAX(score->end, time);
    if (!message)
        return true;
    if (!pattern_is_wild(message->address)) {
        struct call *call = call_create(message, settings, error);

        if (!call)
            return fail_at(error, "%.64s", message->address);
        add_call(score, time, place, call);
        return true;
    }
    if (!matches_find(&matches, message->address, settings->bank_size, &budget, error))
        return fail_at(error, "%.64s", message->address);
    for (size_t i = 0; ok && i < matches.count; i++) {
        struct call *call = match_call_create(&matches.items[i], message, settings, error);

        if (call)
            add_call(score, time, place, call);
        else
            ok = fail_at(error, "%.64s", match_address(&matches.items[i], 0, room));
    }
    free(matches.items);
    return ok;
}

static int compare_events(const void *left, const void *right)
{
    const struct score_event *a = left;
    const struct score_event *b = right;

    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

static bool read_any(struct score *score, const uint8_t *data, size_t size,
                     const struct settings *settings, struct error *error)
{
    const struct file_format *found =
        format_detect(score_formats, FILE_SCORE, score->name, data, size);
    const struct file_format *named = format_by_ending(score_formats, FILE_SCORE, score->name);

    if (found->read.score(score, data, size, settings, error))
        return true;
    /* A damaged MIDI file is taken for text, and an error about its first line would mislead. */
    if (score->count == 0 && !found->sniff && named && named->signature)
        error_set(error, "%s: byte 0: not a %s file, which starts with %s", score->name,
                  named->name, named->signature);
    return false;
}

bool score_parse(struct score *score, const char *name, const uint8_t *data, size_t size,
                 const struct settings *settings, struct error *error)
{
    /*
     * Reserving room by the file's size saves reallocation, and pages that are never used cost
     * nothing.
     */
    *score = (struct score){.name = name, .shelf_count = 1};
    score->events = grow(NULL, &score->capacity, size / 24, sizeof *score->events);
    score->shelves[0].data = grow(NULL, &score->shelves[0].capacity, size + 4096, 1);

    const bool ok = read_any(score, data, size, settings, error);

    if (ok && score->is_shuffled)
        qsort(score->events, score->count, sizeof *score->events, compare_events);
    return ok;
}

void score_free(struct score *score)
{
    for (size_t i = 0; i < score->shelf_count; i++)
        buffer_free(&score->shelves[i]);
    free(score->events);
    *score = (struct score){0};
}
