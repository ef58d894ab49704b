/* The /track/... commands, which load and play the track slots. */
#include <stdlib.h>

#include "control/base/text.h"
#include "control/commands/control.h"
#include "control/formats/tracks/track_file.h"

static uint32_t slot_of(const struct call *call)
{
    return (uint32_t)call->numbers[0];
}

struct load {
    struct buffer uploaded;
    struct file_ref tracks;
    struct analysis_progress *progress; /* NULL unless the upload needs an analysis */
};

static void free_load(void *payload)
{
    struct load *load = payload;

    buffer_free(&load->uploaded);
    asset_release(load->tracks.set);
    free(load);
}

static bool load_named(struct job *job, struct error *error)
{
    struct load *load = job->payload;

    return file_ref_name(&load->tracks, call_text(job->call, 1), error) &&
           library_load_ref(&job->library, LIBRARY_TRACKS, 0, &load->tracks, error);
}

static bool load_uploaded(struct job *job, struct error *error)
{
    struct load *load = job->payload;

    if (load->progress && upload_analyse(&load->uploaded, load->progress, error) == UPLOAD_FAILED)
        return false;
    load->tracks.set = track_file_adopt("upload", &load->uploaded, error);
    return load->tracks.set != NULL;
}

static void finish_load(struct job *job, struct control *control)
{
    const struct load *load = job->payload;

    job->ok = players_have_room(&control->synth.players, slot_of(job->call), load->tracks.set,
                                &job->error);
    if (job->ok)
        players_load(&control->synth.players, slot_of(job->call), &load->tracks);
}

static void run_load(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {load_named, finish_load, free_load};

    control_submit(control, &kind, call, allocate(1, sizeof(struct load)));
}

static bool check_upload(const struct settings *settings, const struct call *call,
                         struct error *error)
{
    (void)settings;
    return call->numbers[1] + (double)call_bytes_size(call, 3) <= call->numbers[2] ||
           fail(error, "the piece goes past the size of the file");
}

/* Hands the bytes of a whole upload to a job. */
static void submit_upload(struct control *control, const struct call *call, struct buffer *bytes)
{
    static const struct job_kind kind = {load_uploaded, finish_load, free_load};
    struct load *load = duplicate(&(struct load){.uploaded = *bytes}, sizeof *load);
    const bool is_analysis = !track_file_sniff(bytes->data, bytes->size);

    *bytes = (struct buffer){0};
    if (is_analysis) {
        load->progress = &control->analyses[slot_of(call)];
        load->progress->is_cancelled = false;
    }
    control_submit(control, &kind, call, load);
    if (control->submitted)
        control->submitted->is_analysis = is_analysis;
}

static void run_upload(struct control *control, const struct call *call)
{
    struct buffer *bytes = &control->uploads[slot_of(call)].bytes;
    const size_t file_size = (size_t)call->numbers[2];
    struct error error;

    if (!uploads_add(control, slot_of(call), (size_t)call->numbers[1], file_size,
                     call_text(call, 3), call_bytes_size(call, 3), &error))
        control_refuse(control, call->command->address, error.text);
    else if (bytes->size == file_size)
        submit_upload(control, call, bytes);
}

static void run_clear(struct control *control, const struct call *call)
{
    struct player *player = &control->synth.players.slots[slot_of(call)];

    players_load(&control->synth.players, slot_of(call), &(struct file_ref){.set = NULL});

    const double output = player->values.output;

    field_set_defaults(player_table(), &player->values);
    player->values.output = output;
    buffer_free(&control->uploads[slot_of(call)].bytes);
}

static void set_playing(struct control *control, const struct call *call, bool playing)
{
    struct player_values values = players_values(&control->synth.players, slot_of(call));

    values.playing = playing;
    players_change(&control->synth.players, slot_of(call), values);
}

static void run_play(struct control *control, const struct call *call)
{
    if (control->synth.players.slots[slot_of(call)].tracks.set)
        set_playing(control, call, true);
    else
        control_refuse(control, call->command->address, "the slot is empty; /track/load fills it");
}

static void run_stop(struct control *control, const struct call *call)
{
    set_playing(control, call, false);
}

static bool check_set(const struct settings *settings, const struct call *call, struct error *error)
{
    struct player_values values = {0};

    return field_assign(player_table(), &values, call_text(call, 1), call_text(call, 2), error) &&
           output_check(values.output, settings->channels, error);
}

static void run_set(struct control *control, const struct call *call)
{
    struct player_values values = players_values(&control->synth.players, slot_of(call));
    struct error unused;

    field_assign(player_table(), &values, call_text(call, 1), call_text(call, 2), &unused);
    players_change(&control->synth.players, slot_of(call), values);
}

static const struct parameter value = {"value", PARAMETER_TEXT, .keys = player_table};
static const struct parameter offset = {"offset", PARAMETER_WHOLE, .low = 0, .high = UPLOAD_LIMIT};
static const struct parameter size = {"size", PARAMETER_WHOLE, .low = 1, .high = UPLOAD_LIMIT};
static const struct parameter blob = {"blob", .kind = PARAMETER_BLOB};

/* clang-format off */
const struct command track_commands[] = {
    {"/track/load", run_load, {&any_slot, &any_name}, .not_fixed = true,
     .touches = TOUCHES_SLOT, .file = LOADS_BY_NAME, .file_kind = LIBRARY_TRACKS,
     .help = "Load a partial-track file from the library"},
    {"/track/upload", run_upload, {&any_slot, &offset, &size, &blob}, .not_fixed = true,
     .check = check_upload, .touches = TOUCHES_SLOT, .file = LOADS_IN_TURN,
     .file_kind = LIBRARY_TRACKS,
     .help = "Send a piece of a track file, or of a recording to analyse"},
    {"/track/play", run_play, {&any_slot}, .effect = EFFECT_STARTS_SLOT, .touches = TOUCHES_SLOT,
     .help = "Play a slot from its position"},
    {"/track/stop", run_stop, {&any_slot}, .effect = EFFECT_STOPS_SLOT, .touches = TOUCHES_SLOT,
     .help = "Stop a slot where it is"},
    {"/track/set", run_set, {&any_slot, &any_key, &value}, .check = check_set, .touches = TOUCHES_SLOT,
     .help = "Set speed, position, transpose, gain, pan, loop, loop_start, loop_end, "
             "keep_formants, formant_shift, reverb or output"},
    {"/track/clear", run_clear, {&any_slot}, .effect = EFFECT_CLEARS_SLOT, .touches = TOUCHES_SLOT,
     .help = "Empty a slot and restore its defaults, all but its output"},
    {0},
};
/* clang-format on */
