#include "control/formats/tracks/chords.h"

#include <math.h>
#include <stdlib.h>

#include "control/base/field.h"
#include "control/base/free_memory.h"
#include "control/base/limits.h"
#include "control/base/memory.h"

enum {
    STRETCH = 1 << 16 /* marks between checks of the free memory */
};

/* The marks from `first` up to `end`. */
struct span {
    const struct chord_mark *first, *end;
};

bool chords_add(struct chords *chords, struct chord_mark mark, struct error *error)
{
    if (!isfinite(mark.id))
        return fail(error, "the index is not a finite number");
    if (!number_check(mark.point.time, -MAX_SECONDS, MAX_SECONDS, false, error))
        return fail_at(error, "time");
    if (chords->count == MAX_CHORD_MARKS)
        return fail(error, "more markers and partials than the limit of %d", MAX_CHORD_MARKS);
    /* Sorting may take a copy of all the marks. */
    if ((chords->count + 1) % STRETCH == 0 &&
        !free_memory_allows((chords->count + 2 * (size_t)STRETCH) * sizeof mark, error))
        return false;
    chords->marks = grow(chords->marks, &chords->capacity, chords->count + 1, sizeof mark);
    mark.order = chords->count;
    chords->marks[chords->count++] = mark;
    return true;
}

void chords_end_frame(struct chords *chords)
{
    size_t begun = 0;
    double id = 0;

    for (size_t i = chords->frame_start; i < chords->count; i++) {
        if (chords->marks[i].kind == MARK_BEGIN) {
            id = chords->marks[i].id;
            begun++;
        }
    }
    for (size_t i = chords->frame_start; begun == 1 && i < chords->count; i++)
        if (chords->marks[i].kind == MARK_PARTIAL)
            chords->marks[i].id = id;
    chords->frame_start = chords->count;
}

static bool is_same_segment(const struct chord_mark *a, const struct chord_mark *b)
{
    return a->stream == b->stream && a->id == b->id;
}

static int compare_marks(const void *left, const void *right)
{
    const struct chord_mark *a = left;
    const struct chord_mark *b = right;

    if (a->stream != b->stream)
        return a->stream < b->stream ? -1 : 1;
    if (a->id != b->id)
        return a->id < b->id ? -1 : 1;
    if (a->point.time != b->point.time)
        return a->point.time < b->point.time ? -1 : 1;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

/* Takes the marks of one kind that share the segment and the time of `like` off `rest`. */
static struct span take_marks(struct span *rest, const struct chord_mark *like, enum mark_kind kind)
{
    const struct chord_mark *first = rest->first;

    while (rest->first < rest->end && rest->first->kind == kind &&
           is_same_segment(rest->first, like) && rest->first->point.time == like->point.time)
        rest->first++;
    return (struct span){first, rest->first};
}

static bool has_marks(struct span span)
{
    return span.first != span.end;
}

/* Adds the tracks of the partials that sound, which end at `time`, and empties the span. */
static bool end_partials(struct span *sounding, double time, struct track_builder *builder,
                         struct error *error)
{
    for (; has_marks(*sounding); sounding->first++) {
        const struct chord_mark *mark = sounding->first;
        struct file_point last = mark->point;

        last.time = time;
        if (!((time > mark->point.time || fail(error, "it never ends")) &&
              builder_add(builder, true, mark->point, error) &&
              builder_add(builder, false, last, error)))
            return fail_at(error, "at %g s: partial %.15g", mark->point.time, mark->id);
    }
    return true;
}

bool chords_build(struct chords *chords, struct track_builder *builder, struct error *error)
{
    double latest = -INFINITY;

    if (chords->count == 0)
        return true;
    for (size_t i = 0; i < chords->count; i++)
        latest = fmax(latest, chords->marks[i].point.time);
    qsort(chords->marks, chords->count, sizeof *chords->marks, compare_marks);

    struct span rest = {chords->marks, chords->marks + chords->count};
    struct span sounding = {NULL, NULL};

    while (has_marks(rest)) {
        const struct chord_mark *mark = rest.first;
        const bool was_sounding = has_marks(sounding);
        const bool ends = has_marks(take_marks(&rest, mark, MARK_END));
        const bool begins = has_marks(take_marks(&rest, mark, MARK_BEGIN));
        const struct span partials = take_marks(&rest, mark, MARK_PARTIAL);

        if (!end_partials(&sounding, mark->point.time, builder, error))
            return false;
        /* Beside an end, a partial only sounds if its number is being used again. */
        if (!ends || (begins && was_sounding))
            sounding = partials;
        if (!(has_marks(rest) && is_same_segment(rest.first, mark)) &&
            !end_partials(&sounding, latest, builder, error))
            return false;
    }
    return true;
}

void chords_free(struct chords *chords)
{
    free(chords->marks);
    *chords = (struct chords){0};
}
