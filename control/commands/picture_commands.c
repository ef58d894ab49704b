/* The queries from which a display draws a patch's partials and a slot's tracks. */
#include <stdlib.h>

#include "control/commands/control.h"
#include "control/model/measured_table.h"
#include "control/model/partial_table.h"
#include "engine/shared/contours.h"

enum {
    MOST_PARTIALS = 256,
    USUAL_TRACKS = 1024,
    MOST_TRACKS = 4096,
    MOST_POINTS = 16384, /* of all lines together, apart from their ends */
};

/* Returns the greatest amplitude that a measured row reaches, at its loudest dynamic. */
static float contour_peak(const struct partial_table *table, size_t end, uint32_t row)
{
    const struct contour *contour = &table->contours->ends[table->contours->morphs ? end : 0];
    const size_t loudest = (size_t)(contour->dynamics_count - 1) * contour->points;
    float root = 0;

    for (size_t point = 0; point < contour->points; point++)
        root = fmaxf(root, contour->levels[(loudest + point) * table->count + row]);
    return root * root * root * root;
}

static float amp_at(const struct partial_table *table, uint32_t frame, size_t end, uint32_t row)
{
    const uint32_t number = (uint32_t)partial_table_column(table, PARTIAL_NUMBER)[row];

    if (table->contours)
        return contour_peak(table, end, row);
    if (partial_table_column(table, end ? PARTIAL_TARGET_FRAMED : PARTIAL_FRAMED)[row] != 0)
        return table->frames.amps[(size_t)frame * table->frames.harmonics + number - 1];
    return partial_table_column(table, end ? PARTIAL_TARGET_AMP : PARTIAL_AMP)[row];
}

static void append_partials(struct buffer *args, const struct patch *patch, double hz)
{
    struct partial_table *table = patch_is_measured(patch)
                                      ? measured_table_build(patch, &patch->values, hz, 0.8)
                                      : partial_table_build(patch, &patch->values);
    const uint32_t frame = partial_table_first_frame(patch, &patch->values);

    for (uint32_t row = 0, count = 0; row < table->count && count < MOST_PARTIALS; row++) {
        if (table->contours && table->contours->noise_pace[row] != 0)
            continue;

        const struct arg partial[] = {
            arg_int((uint64_t)partial_table_column(table, PARTIAL_NUMBER)[row]),
            arg_float(partial_table_column(table, PARTIAL_RATIO)[row]),
            arg_float(amp_at(table, frame, 0, row)),
            arg_float(partial_table_column(table, PARTIAL_TARGET_RATIO)[row]),
            arg_float(amp_at(table, frame, 1, row)),
        };

        buffer_append(args, partial, sizeof partial);
        count++;
    }
    free(table);
}

static const char *source_of(const struct patch *patch)
{
    if (patch->layers.count > 0)
        return "layers";
    if (patch->tracks.set)
        return "tracks";
    return patch_is_measured(patch) ? "instrument" : "partials";
}

static void run_partials(struct control *control, const struct call *call)
{
    const uint32_t number = (uint32_t)call->numbers[0];
    const struct patch *patch =
        ensemble_manager(&control->synth.ensemble, MAX(number, 1) - 1)->patch;
    const double key = call->count > 1 ? call->numbers[1] : 60;
    const struct arg head[] = {arg_int(number), arg_text(source_of(patch))};
    struct buffer args = {0};

    buffer_append(&args, head, sizeof head);
    if (patch->layers.count == 0 && !patch->tracks.set)
        append_partials(&args, patch, 440 * exp2((key - 69) / 12));
    control_reply(control, call->command->reply, (const void *)args.data,
                  args.size / sizeof(struct arg));
    buffer_free(&args);
}

struct ranked_track {
    double weight;
    uint32_t index;
};

struct outline {
    struct track_set *set; /* NULL for an empty slot */
    struct ranked_track *tracks;
    size_t count;
};

static void free_outline(void *payload)
{
    struct outline *outline = payload;

    asset_release(outline->set);
    free(outline->tracks);
    free(outline);
}

static int heaviest_first(const void *left, const void *right)
{
    const struct ranked_track *a = left, *b = right;

    return (a->weight < b->weight) - (a->weight > b->weight);
}

/* The root of the amplitude lets quiet passages keep some of their tracks. */
static bool rank_tracks(struct job *job, struct error *error)
{
    struct outline *outline = job->payload;
    const struct track_set *set = outline->set;
    const size_t wanted = job->call->count > 1 ? (size_t)job->call->numbers[1] : USUAL_TRACKS;
    size_t capacity = 0;

    if (!set)
        return true;
    if (!TRY_GROW(outline->tracks, &capacity, (size_t)set->count + 1, error))
        return false;
    for (uint32_t i = 0; i < set->count; i++) {
        const struct track *track = &set->tracks[i];
        double sum = 0;

        for (uint32_t p = 0; p < track->count; p++)
            sum += sqrtf(fabsf(set->points[track->first + p].amp));
        if (!track_is_detail(set, i))
            outline->tracks[outline->count++] =
                (struct ranked_track){sum / track->count * track->length, i};
    }
    qsort(outline->tracks, outline->count, sizeof *outline->tracks, heaviest_first);
    outline->count = MIN(outline->count, wanted);
    return true;
}

static void append_line(struct buffer *args, const struct track_set *set, uint32_t index,
                        size_t stride)
{
    const struct track *track = &set->tracks[index];

    for (size_t p = 0; p < track->count - 1 + stride; p += stride) {
        const struct breakpoint *point = &set->points[track->first + MIN(p, track->count - 1)];
        const struct arg three[] = {arg_float(track->start + point->time), arg_float(point->freq),
                                    arg_float(point->amp)};

        buffer_append(args, three, sizeof three);
    }
}

static void finish_outline(struct job *job, struct control *control)
{
    const struct outline *outline = job->payload;
    const struct arg slot = arg_int((uint64_t)job->call->numbers[0]);
    struct buffer args = {0};
    size_t points = 0, longest = 0;

    for (size_t i = 0; i < outline->count; i++) {
        points += outline->set->tracks[outline->tracks[i].index].count;
        longest = MAX(longest, outline->set->tracks[outline->tracks[i].index].count);
    }
    /* A line has to fit a datagram. */
    const size_t stride = 1 + MAX(points / MOST_POINTS, longest / 2048);

    for (size_t i = 0; i < outline->count; i++) {
        args.size = 0;
        buffer_append(&args, &slot, sizeof slot);
        append_line(&args, outline->set, outline->tracks[i].index, stride);
        report_send(control, &job->sender, job->call->command->reply, (const void *)args.data,
                    args.size / sizeof slot);
    }
    buffer_free(&args);
}

static void run_outline(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {rank_tracks, finish_outline, free_outline};
    struct outline *outline = allocate(1, sizeof *outline);

    outline->set = asset_retain(control->synth.players.slots[(size_t)call->numbers[0]].tracks.set);
    control_submit(control, &kind, call, outline);
}

static const struct parameter channel = {"channel", PARAMETER_WHOLE, .low = 0, .high = CHANNELS};
static const struct parameter key = {"key", PARAMETER_NUMBER, .low = 0, .high = KEYS - 1,
                                     .unit = UNIT_KEY};
static const struct parameter slot = {"slot", PARAMETER_WHOLE, .low = 0, .high = TRACK_SLOTS - 1};
static const struct parameter tracks = {"tracks", PARAMETER_WHOLE, .low = 1, .high = MOST_TRACKS};

/* clang-format off */
const struct command picture_commands[] = {
    {"/patch/partials", run_partials, {&channel, &key}, .optional = 1,
     .reply = "/patch/partials.reply", .touches = TOUCHES_CHANNEL,
     .help = "Ask for the ratios and amplitudes of a patch's partials"},
    {"/track/outline", run_outline, {&slot, &tracks}, .optional = 1,
     .reply = "/track/line", .many_replies = true, .touches = TOUCHES_SLOT, .file = LOADS_IN_TURN,
     .help = "Ask for a slot's strongest tracks, as lines to draw"},
    {0},
};
/* clang-format on */
