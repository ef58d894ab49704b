#include "control/model/tracks/track_store.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/model/tracks/track_pitches.h"

/* The set comes first, so that a pointer to it can be cast to a pointer to the whole. */
struct stored_set {
    struct track_set set;
    struct track_source source;
};

static int compare_tracks(const void *left, const void *right)
{
    const struct track *a = left;
    const struct track *b = right;

    if (a->start != b->start)
        return a->start < b->start ? -1 : 1;
    return (a->first > b->first) - (a->first < b->first);
}

static void sort_tracks(struct track_set *set)
{
    for (uint32_t i = 1; i < set->count; i++) {
        if (set->tracks[i].start < set->tracks[i - 1].start) {
            qsort(set->tracks, set->count, sizeof *set->tracks, compare_tracks);
            return;
        }
    }
}

/* Builds `latest_end`, the tree by which the engine skips tracks that have already ended. */
static void index_ends(struct track_set *set)
{
    set->leaves = 1;
    while (set->leaves * TRACKS_PER_LEAF < set->count)
        set->leaves *= 2;

    double *ends = allocate(2 * (size_t)set->leaves, sizeof *ends);

    for (uint32_t leaf = 0; leaf < set->leaves; leaf++)
        ends[set->leaves + leaf] = -INFINITY;
    for (uint32_t i = 0; i < set->count; i++) {
        double *end = &ends[set->leaves + i / TRACKS_PER_LEAF];

        *end = MAX(*end, track_end(&set->tracks[i]));
    }
    for (size_t node = set->leaves - 1; node > 0; node--)
        ends[node] = MAX(ends[2 * node], ends[2 * node + 1]);
    set->latest_end = ends;
    set->duration = MAX(ends[1], 0);
}

/* heap_push() and heap_pop() keep a binary heap that has its least value first. */
static void heap_push(double *heap, uint32_t *count, double value)
{
    uint32_t at = (*count)++;

    for (; at > 0 && heap[(at - 1) / 2] > value; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = value;
}

static void heap_pop(double *heap, uint32_t *count)
{
    const double last = heap[--*count];
    uint32_t at = 0;

    for (uint32_t child = 1; child < *count; at = child, child = 2 * at + 1) {
        child += child + 1 < *count && heap[child + 1] < heap[child];
        if (heap[child] >= last)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
}

/* Sets `most_at_once`, with fades counted in, and fails if that is past MAX_TRACKS_AT_ONCE. */
static bool count_overlap(struct track_set *set, struct error *error)
{
    double *ends = allocate(MAX_TRACKS_AT_ONCE + 1, sizeof *ends);
    const struct track *track = set->tracks;
    uint32_t count = 0;

    for (; track < set->tracks + set->count && count <= MAX_TRACKS_AT_ONCE; track++) {
        while (count > 0 && ends[0] + 2 * TRACK_FADE_SECONDS < track->start)
            heap_pop(ends, &count);
        heap_push(ends, &count, track_end(track));
        set->most_at_once = MAX(set->most_at_once, count);
    }
    free(ends);
    return count <= MAX_TRACKS_AT_ONCE ||
           fail(error, "at %g s: more tracks at once than the limit of %d", track[-1].start,
                MAX_TRACKS_AT_ONCE);
}

/* Sets `level` from the tracks that sound at the time of the loudest breakpoint. */
static void measure_level(struct track_set *set)
{
    struct reading *readings = allocate(MAX_TRACKS_AT_ONCE, sizeof *readings);
    double loudest = 0, when = 0, energy = 0;

    for (const struct track *track = set->tracks; track < set->tracks + set->count; track++) {
        for (const struct breakpoint *point = &set->points[track->first];
             point < &set->points[track->first + track->count]; point++) {
            if (fabsf(point->amp) > loudest) {
                loudest = fabsf(point->amp);
                when = track->start + point->time;
            }
        }
    }
    for (uint32_t i = track_set_read(set, when, 0, readings); i-- > 0;)
        energy += (double)readings[i].amp * readings[i].amp;
    set->level = fmax(sqrt(energy), loudest);
    free(readings);
}

static void empty_set(void *asset)
{
    struct stored_set *stored = asset;

    buffer_free(&stored->source.bytes);
    free(stored->set.tracks);
    free(stored->set.points);
    free(stored->set.latest_end);
    free(stored->set.attacks);
    free(stored->set.pitches);
}

struct track_set *track_set_create(struct track_set parts, struct error *error)
{
    struct stored_set *stored = asset_create(sizeof *stored, empty_set);
    struct track_set *set = &stored->set;

    *set = parts;
    sort_tracks(set);
    if (!count_overlap(set, error)) {
        asset_release(set);
        return NULL;
    }
    index_ends(set);
    measure_level(set);
    if (set->kind == TRACKS_MEASURED)
        track_pitches_find(set);
    return set;
}

void track_set_keep_source(struct track_set *set, struct buffer *bytes)
{
    struct track_source *source = &((struct stored_set *)set)->source;
    uint64_t hash = UINT64_C(0xCBF29CE484222325); /* FNV-1a */

    for (size_t i = 0; i < bytes->size; i++)
        hash = (hash ^ bytes->data[i]) * UINT64_C(0x100000001B3);
    snprintf(source->digest, sizeof source->digest, "%016" PRIx64, hash);
    source->bytes = *bytes;
    *bytes = (struct buffer){0};
}

const struct track_source *track_set_source(const struct track_set *set)
{
    const struct stored_set *stored = (const struct stored_set *)set;

    return stored && stored->source.bytes.data ? &stored->source : NULL;
}
