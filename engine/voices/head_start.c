#include "engine/voices/head_start.h"

enum {
    NARROW_COLUMNS = 8, /* of floats, apart from the ratios; the ranks need no copy */
    HOLD_OFFS_A_SECOND = 25,
    MOST_UNDONE_IN =
        4, /* once one voice in this many has been withdrawn, all are dropped instead */
};

_Static_assert(sizeof(struct voice_rows) == (NARROW_COLUMNS + 5) * sizeof(void *),
               "copy_columns() and head_start_size() must know every column that a span changes");

size_t head_start_size(uint32_t partials, uint32_t copies)
{
    return (size_t)partials * (NARROW_COLUMNS * sizeof(float) + (copies + 1) * sizeof(uint64_t));
}

static char *copy_column(char *saved, void *column, size_t size, bool restores)
{
    memcpy(restores ? column : saved, restores ? saved : column, size);
    return saved + size;
}

static void copy_columns(char *saved, const struct voice *voice, bool restores)
{
    const struct voice_rows *rows = &voice->rows;
    const size_t narrow_size = voice->partials.count * sizeof(float);
    void *const narrow[NARROW_COLUMNS] = {
        rows->octaves,      rows->gain,        rows->decay_speed, rows->attack_scale,
        rows->attack_level, rows->decay_level, rows->from,        rows->to};

    for (size_t i = 0; i < NARROW_COLUMNS; i++)
        saved = copy_column(saved, narrow[i], narrow_size, restores);
    if (voice->glides) {
        saved = copy_column(saved, rows->ratio_from, narrow_size, restores);
        saved = copy_column(saved, rows->ratio_to, narrow_size, restores);
    } else {
        saved = copy_column(saved, rows->ratio, 2 * narrow_size, restores);
    }
    copy_column(saved, rows->offset,
                (size_t)voice->partials.count * voice->copies * sizeof *rows->offset, restores);
}

static void restore(struct head_start *head_start, struct voice *voices, uint32_t index)
{
    struct saved_voice *saved = &head_start->saved[index];

    memcpy(&voices[index], &saved->voice, offsetof(struct voice, ramps));
    copy_columns(saved->columns, &voices[index], true);
    saved->is_ahead = false;
    head_start->ahead--;
}

/* Dropping all head starts costs nothing now, and at most one rendering of the voices later. */
static void drop_all(struct head_start *head_start, struct voice *voices, struct mixer *mixer)
{
    for (uint32_t v = 0; v < head_start->count; v++)
        if (head_start->saved[v].is_ahead)
            restore(head_start, voices, v);
    mixer_finish(mixer);
    timeline_truncate(&mixer->layers[PROVISIONAL_LAYER], 0);
    head_start->undone = 0;
}

void head_start_undo(struct head_start *head_start, struct voice *voices, uint32_t index,
                     uint64_t frame, struct mixer *mixer)
{
    if (frame > head_start->frame)
        head_start_commit(head_start, mixer);
    if (index >= head_start->count || !head_start->saved[index].is_ahead)
        return;
    if (++head_start->undone * MOST_UNDONE_IN > head_start->ahead) {
        drop_all(head_start, voices, mixer);
        return;
    }
    voice_sound(&voices[index],
                window_between(head_start->frame, voices[index].now, PROVISIONAL_LAYER, true),
                mixer);
    restore(head_start, voices, index);
}

void head_start_hold_off(struct head_start *head_start, uint32_t index, uint64_t frame,
                         uint32_t rate)
{
    if (index < head_start->count)
        head_start->saved[index].busy_until = frame + rate / HOLD_OFFS_A_SECOND;
}

void head_start_commit(struct head_start *head_start, struct mixer *mixer)
{
    if (head_start->ahead == 0 || head_start->frame >= mixer_end(mixer))
        return;
    if (head_start->undone > 0)
        mixer_finish(mixer);
    timeline_merge(&mixer->layers[0], &mixer->layers[PROVISIONAL_LAYER]);
    for (uint32_t v = 0; v < head_start->count; v++)
        head_start->saved[v].is_ahead = false;
    head_start->ahead = head_start->undone = 0;
}

/* How many frames before its window a voice's turn comes. The golden ratio spreads any run evenly.
 */
static uint32_t lead_of(uint32_t index)
{
    return 1 + index * 79 % BLOCK_FRAMES;
}

/* Whether copy_columns() covers all that a span changes in the voice, and has room for it. */
static bool can_be_saved(const struct head_start *head_start, const struct voice *voice)
{
    return !voice->partials.come_and_go && !voice->partials.glide &&
           head_start_size(voice->partials.count, voice->copies) <= head_start->room;
}

void head_start_give(struct head_start *head_start, struct voice *voices,
                     const struct voice_context *context)
{
    const uint64_t end = mixer_end(context->mixer);
    const uint64_t frame = (end + BLOCK_FRAMES - 1) / BLOCK_FRAMES * BLOCK_FRAMES;

    context->mixer->is_provisional = true;
    for (uint32_t v = 0; v < head_start->count; v++) {
        struct saved_voice *saved = &head_start->saved[v];
        struct voice *voice = &voices[v];

        if (frame >= end + lead_of(v) || saved->is_ahead || saved->busy_until > end ||
            voice->now != frame || voice->end <= frame || !can_be_saved(head_start, voice))
            continue;
        memcpy(&saved->voice, voice, offsetof(struct voice, ramps));
        copy_columns(saved->columns, voice, false);
        saved->is_ahead = true;
        head_start->frame = frame;
        head_start->ahead++;
        voice_render(voice, frame + 1, context);
    }
    context->mixer->is_provisional = false;
}
