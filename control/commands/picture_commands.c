/* The queries from which a display draws a patch's partials and filter, and a slot's tracks. */
#include <stdlib.h>

#include "control/commands/control.h"
#include "control/model/measured/measured_table.h"
#include "control/model/patch/partial_table.h"
#include "engine/shared/contours.h"
#include "engine/shared/shaping.h"

enum {
    MOST_PARTIALS = 256,
    DRAWN_PARTIALS = 64, /* under the curve of the filter */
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

/* A partial at both ends of the morph. */
struct drawn {
    uint32_t number;
    float ratio, amp, target_ratio, target_amp;
};

/* Fills in the partials of a key, and returns how many. Layers and tracks have none. */
static size_t list_partials(struct drawn list[MOST_PARTIALS], const struct patch *patch, double key)
{
    if (patch->layers.count > 0 || patch->tracks.set)
        return 0;

    struct partial_table *table =
        patch_is_measured(patch)
            ? measured_table_build(patch, &patch->values, equal_tempered_hz(key), 0.8)
            : partial_table_build(patch, &patch->values);
    const uint32_t frame = partial_table_first_frame(patch, &patch->values);
    size_t count = 0;

    for (uint32_t row = 0; row < table->count && count < MOST_PARTIALS; row++)
        if (!table->contours || table->contours->noise_pace[row] == 0)
            list[count++] = (struct drawn){
                (uint32_t)partial_table_column(table, PARTIAL_NUMBER)[row],
                partial_table_column(table, PARTIAL_RATIO)[row], amp_at(table, frame, 0, row),
                partial_table_column(table, PARTIAL_TARGET_RATIO)[row],
                amp_at(table, frame, 1, row)};
    free(table);
    return count;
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
    struct drawn list[MOST_PARTIALS];
    const size_t count = list_partials(list, patch, call->count > 1 ? call->numbers[1] : 60);
    struct arg args[2 + 5 * MOST_PARTIALS] = {arg_int(number), arg_text(source_of(patch))};

    for (size_t i = 0; i < count; i++) {
        const struct arg five[] = {arg_int(list[i].number), arg_float(list[i].ratio),
                                   arg_float(list[i].amp), arg_float(list[i].target_ratio),
                                   arg_float(list[i].target_amp)};

        memcpy(&args[2 + 5 * i], five, sizeof five);
    }
    control_reply(control, call->command->reply, args, 2 + 5 * count);
}

/* Gives each number up to DRAWN_PARTIALS + 1 its ratio and its amplitude before the filters. */
static void shape_partials(float *ratios, float *amps, const struct patch *patch, double key,
                           const float *values)
{
    const float morph = values[VOICE_MORPH], lowest = patch_is_measured(patch) ? 0 : -INFINITY;
    struct drawn list[MOST_PARTIALS];
    const struct drawn *next = list, *end = list + list_partials(list, patch, key);

    for (uint32_t n = 1; n <= DRAWN_PARTIALS + 1; n++) {
        const struct drawn partial =
            next < end && next->number == n ? *next++ : (struct drawn){n, (float)n, 0, (float)n, 0};

        ratios[n] =
            stretched_ratio(mix(partial.ratio, partial.target_ratio, morph), values[VOICE_STRETCH]);
        amps[n] = coloured_amp(colour_of(values), mix(partial.amp, partial.target_amp, morph),
                               partial.ratio, at_least(quick_log2(ratios[n]), lowest)) *
                  (n <= DRAWBARS ? values[VOICE_DRAWBAR + n - 1] : 1);
    }
}

static void run_response(struct control *control, const struct call *call)
{
    struct ensemble *ensemble = &control->synth.ensemble;
    const uint32_t number = (uint32_t)call->numbers[0];
    const struct patch *patch = ensemble_manager(ensemble, MAX(number, 1) - 1)->patch;
    const double key = call->count > 1 ? call->numbers[1] : 60;
    const float hz =
        (float)fmax(tuning_hz(&ensemble->tuning, key) * exp2(patch->values.transpose / 12), 1e-3);
    float values[VOICE_PARAMETERS], ratios[DRAWN_PARTIALS + 2] = {0},
                                                            amps[DRAWN_PARTIALS + 2] = {0};
    struct arg args[1 + 5 * (4 * DRAWN_PARTIALS + 1)] = {arg_int(number)};

    voice_values(values, &patch->values, 1);
    shape_partials(ratios, amps, patch, key, values);

    const struct filter filter = filter_of(values);
    const struct vowel vowel = vowel_of(values, hz);
    const float held = aims_of(values, hz, 0, values[VOICE_FILTER_SUSTAIN], 0).of[AIM_CUTOFF],
                peak = aims_of(values, hz, 0, 1, 0).of[AIM_CUTOFF];

    for (size_t i = 0, quarter = 2; i <= 4 * DRAWN_PARTIALS; i++, quarter++) {
        const float ratio =
            mix(ratios[quarter / 4], ratios[quarter / 4 + 1], (float)(quarter % 4) / 4);
        const float octaves = quick_log2(ratio), formants = vowel_gain(&vowel, octaves);
        const struct arg five[] = {arg_float((double)quarter / 4), arg_float(hz * ratio),
                                   arg_float(quarter % 4 == 0 ? amps[quarter / 4] : 0),
                                   arg_float(formants * filter_gain(&filter, octaves - held)),
                                   arg_float(formants * filter_gain(&filter, octaves - peak))};

        memcpy(&args[1 + 5 * i], five, sizeof five);
    }
    control_reply(control, call->command->reply, args, COUNT_OF(args));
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

static const struct parameter key = {"key", PARAMETER_NUMBER, .low = 0, .high = KEYS - 1,
                                     .unit = UNIT_KEY};
static const struct parameter tracks = {"tracks", PARAMETER_WHOLE, .low = 1, .high = MOST_TRACKS};

/* clang-format off */
const struct command picture_commands[] = {
    {"/patch/partials", run_partials, {&any_channel, &key}, .optional = 1,
     .reply = "/patch/partials.reply", .touches = TOUCHES_CHANNEL,
     .help = "Ask for the ratios and amplitudes of a patch's partials"},
    {"/patch/response", run_response, {&any_channel, &key}, .optional = 1,
     .reply = "/patch/response.reply", .touches = TOUCHES_CHANNEL,
     .help = "Ask what the filter, the formants and the tilt do to a patch's partials"},
    {"/track/outline", run_outline, {&any_slot, &tracks}, .optional = 1,
     .reply = "/track/line", .touches = TOUCHES_SLOT, .file = LOADS_IN_TURN,
     .file_kind = LIBRARY_TRACKS,
     .help = "Ask for a slot's strongest tracks, as lines to draw"},
    {0},
};
/* clang-format on */
