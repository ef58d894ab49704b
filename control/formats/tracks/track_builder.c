#include "control/formats/tracks/track_builder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/field.h"
#include "control/base/free_memory.h"
#include "control/base/limits.h"
#include "control/model/tracks/track_store.h"

#define MAX_TRACK_HZ 1e6

enum {
    STRETCH = 1 << 18 /* breakpoints between checks of the free memory */
};

struct open_track {
    double index;
    uint32_t stream;
    uint32_t frame; /* the last frame with this index, from 1; 0 in an empty entry */
    uint32_t track;
};

static bool check_point(const struct file_point *point, struct error *error)
{
    if (fabs(point->time) <= MAX_SECONDS && point->freq >= 0 && point->freq <= MAX_TRACK_HZ &&
        fabs(point->amp) <= MAX_AMP && isfinite(point->phase) && isfinite(point->noise))
        return true;
    if (!number_check(point->time, -MAX_SECONDS, MAX_SECONDS, false, error))
        return fail_at(error, "time");
    if (!number_check(point->freq, 0, MAX_TRACK_HZ, false, error))
        return fail_at(error, "frequency");
    if (!number_check(point->amp, -MAX_AMP, MAX_AMP, false, error))
        return fail_at(error, "amplitude");
    return fail(error, "the %s is not a finite number",
                isfinite(point->phase) ? "bandwidth" : "phase");
}

static bool start_track(struct track_builder *builder, const struct file_point *point,
                        struct error *error)
{
    struct track_set *set = &builder->set;

    if (set->count == MAX_TRACKS)
        return fail(error, "more tracks than the limit of %d", MAX_TRACKS);
    if (!TRY_GROW(set->tracks, &builder->track_capacity, set->count + 1, error))
        return false;
    set->tracks[set->count++] =
        (struct track){point->time, .phase = (float)(point->phase - floor(point->phase))};
    return true;
}

/*
 * Returns the most memory that the next STRETCH breakpoints can take, allowing for a larger table
 * of indices and for the final sort.
 */
static size_t memory_ahead(const struct track_builder *builder)
{
    return STRETCH * (sizeof(struct breakpoint) + sizeof(uint32_t) + sizeof(struct track)) +
           2 * builder->open_capacity * sizeof(struct open_track) +
           builder->set.count * sizeof(struct track);
}

static bool extend_track(struct track_builder *builder, uint32_t index,
                         const struct file_point *point, struct error *error)
{
    struct track_set *set = &builder->set;
    struct track *track = &set->tracks[index];
    const float time = (float)(point->time - track->start);
    const size_t count = set->point_count + 1;

    if (time < track->length)
        return fail(error, "the time goes back, from %g to %g", track->start + track->length,
                    point->time);
    if (count > MAX_BREAKPOINTS)
        return fail(error, "more breakpoints than the limit of %d", MAX_BREAKPOINTS);
    if (count % STRETCH == 0 && !free_memory_allows(memory_ahead(builder), error))
        return false;
    if (!TRY_GROW(set->points, &builder->point_capacity, count, error) ||
        !TRY_GROW(builder->owners, &builder->owner_capacity, count, error))
        return false;
    builder->owners[set->point_count] = index;
    set->points[set->point_count++] = (struct breakpoint){
        time, (float)point->freq, (float)point->amp, (float)CLAMP(point->noise, 0, 1),
        .phase =
            (uint16_t)(uint32_t)((point->phase - floor(point->phase)) * (double)PHASE_STEPS + 0.5)};
    track->length = time;
    track->count++;
    return true;
}

bool builder_add(struct track_builder *builder, bool is_first, struct file_point point,
                 struct error *error)
{
    return check_point(&point, error) && (!is_first || start_track(builder, &point, error)) &&
           extend_track(builder, builder->set.count - 1, &point, error);
}

bool builder_begin_frame(struct track_builder *builder, uint32_t stream, double time, bool has_gaps,
                         struct error *error)
{
    struct track_stream *known = builder->streams;

    while (known < builder->streams + builder->stream_count &&
           (known->id != stream || known->has_gaps != has_gaps))
        known++;
    if (known == builder->streams + MAX_TRACK_STREAMS)
        return fail(error, "more streams than the limit of %d", MAX_TRACK_STREAMS);
    if (!number_check(time, -MAX_SECONDS, MAX_SECONDS, false, error))
        return fail_at(error, "time");
    if (known->frames > 0 && time < known->time && !has_gaps)
        return fail(error, "the time goes back, from %g to %g", known->time, time);
    *known = (struct track_stream){stream, known->frames + 1, time, has_gaps};
    builder->stream = (uint32_t)(known - builder->streams);
    builder->stream_count = MAX(builder->stream_count, builder->stream + 1);
    return true;
}

/* Returns the hash table's entry for an index, or the empty entry where it belongs. */
static struct open_track *find_open(const struct track_builder *builder, uint32_t stream,
                                    double index)
{
    uint64_t hash;

    memcpy(&hash, &index, sizeof hash);
    hash = (hash ^ hash >> 32 ^ stream) * UINT64_C(0x9E3779B97F4A7C15);
    for (hash >>= 32;; hash++) {
        struct open_track *entry = &builder->open[hash & (builder->open_capacity - 1)];

        if (entry->frame == 0 || (entry->index == index && entry->stream == stream))
            return entry;
    }
}

static bool goes_on(const struct track_builder *builder, const struct open_track *entry)
{
    const struct track_stream *stream = &builder->streams[entry->stream];

    return entry->frame > 0 && (stream->has_gaps || entry->frame + 1 >= stream->frames);
}

/*
 * Rebuilds the hash table without the tracks that have ended, so that it stays about the size of a
 * frame.
 */
static void renew_open(struct track_builder *builder)
{
    struct open_track *old = builder->open;
    const size_t old_capacity = builder->open_capacity;

    builder->open_count = 0;
    for (size_t i = 0; i < old_capacity; i++)
        builder->open_count += goes_on(builder, &old[i]);
    builder->open_capacity = 1024;
    while (builder->open_capacity < 3 * builder->open_count)
        builder->open_capacity *= 2;
    builder->open = allocate(builder->open_capacity, sizeof *old);
    for (size_t i = 0; i < old_capacity; i++)
        if (goes_on(builder, &old[i]))
            *find_open(builder, old[i].stream, old[i].index) = old[i];
    free(old);
}

bool builder_add_indexed(struct track_builder *builder, double index, struct file_point point,
                         struct error *error)
{
    const struct track_stream *stream = &builder->streams[builder->stream];

    if (!isfinite(index))
        return fail(error, "the index is not a finite number");
    if (!check_point(&point, error))
        return false;
    if (2 * builder->open_count >= builder->open_capacity) {
        if (builder->open_capacity > 1024 &&
            !address_space_allows(2 * builder->open_capacity * sizeof(struct open_track), error))
            return false;
        renew_open(builder);
    }

    struct open_track *entry = find_open(builder, builder->stream, index);

    /* Some writers fill a frame up with silent rows. */
    if (entry->frame == stream->frames && !stream->has_gaps)
        return point.amp == 0 || fail(error, "the index %.15g is in this frame twice", index);
    if (!goes_on(builder, entry)) {
        builder->open_count += entry->frame == 0;
        *entry = (struct open_track){index, builder->stream, .track = builder->set.count};
        if (!start_track(builder, &point, error))
            return false;
    }
    entry->frame = stream->frames;
    return extend_track(builder, entry->track, &point, error);
}

void builder_add_attack(struct track_builder *builder, double time)
{
    struct track_set *set = &builder->set;

    if (set->attack_count > 0 && time <= set->attacks[set->attack_count - 1])
        return;
    set->attacks =
        grow(set->attacks, &builder->attack_capacity, set->attack_count + 1, sizeof *set->attacks);
    set->attacks[set->attack_count++] = time;
}

/*
 * Groups the points by track. It works in place, since a copy would double the memory that a large
 * file needs.
 */
static void group_points(struct track_set *set, uint32_t *places)
{
    uint32_t first = 0;

    for (struct track *track = set->tracks; track < set->tracks + set->count; track++) {
        track->first = first;
        first += track->count;
        track->count = 0;
    }
    for (uint32_t i = 0; i < set->point_count; i++) {
        struct track *track = &set->tracks[places[i]];

        places[i] = track->first + track->count++;
    }
    for (uint32_t i = 0; i < set->point_count; i++) {
        struct breakpoint carried = set->points[i];

        for (uint32_t place = places[i]; place != i;) {
            const struct breakpoint displaced = set->points[place];
            const uint32_t next = places[place];

            set->points[place] = carried;
            places[place] = place;
            carried = displaced;
            place = next;
        }
        set->points[i] = carried;
    }
}

struct track_set *builder_finish(struct track_builder *builder, struct error *error)
{
    struct track_set set = builder->set;

    if (set.count == 0) {
        error_set(error, "the file has no partials in it");
        return NULL;
    }
    if (!address_space_allows(set.count * sizeof(struct track), error)) /* to sort and index them */
        return NULL;
    group_points(&set, builder->owners);
    builder->set = (struct track_set){0};
    builder_free(builder);
    return track_set_create(set, error);
}

void builder_free(struct track_builder *builder)
{
    free(builder->set.tracks);
    free(builder->set.points);
    free(builder->set.attacks);
    free(builder->owners);
    free(builder->open);
    *builder = (struct track_builder){0};
}
