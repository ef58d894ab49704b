/* The /track/... commands, which load and play the track slots. */
#include <stdlib.h>

#include "control/base/free_memory.h"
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
    struct analysis_progress *progress;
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

    if (!track_file_sniff(load->uploaded.data, load->uploaded.size) &&
        upload_analyse(&load->uploaded, load->progress, error) == UPLOAD_FAILED)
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

static bool upload_fits(const struct players *players, const struct call *call, struct error *error)
{
    const size_t arrived = players->slots[slot_of(call)].upload.size;
    size_t total = call_bytes_size(call, 3);

    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        total += players->slots[slot].upload.size;
    if (call->numbers[1] != (double)arrived)
        return fail(error, "expected the piece at offset %zu, or at 0 to start again", arrived);
    if (arrived == 0 && (size_t)call->numbers[2] > SMALL_UPLOAD &&
        !free_memory_allows((size_t)call->numbers[2], error))
        return false;
    return total <= UPLOAD_LIMIT ||
           fail(error, "unfinished uploads are past the limit of %d MiB", UPLOAD_LIMIT >> 20);
}

static void run_upload(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {load_uploaded, finish_load, free_load};
    struct buffer *upload = &control->synth.players.slots[slot_of(call)].upload;
    struct error error;

    if (call->numbers[1] == 0)
        buffer_free(upload);
    if (!upload_fits(&control->synth.players, call, &error)) {
        control_refuse(control, call->command->address, error.text);
        return;
    }
    if (!TRY_GROW(upload->data, &upload->capacity, upload->size + call_bytes_size(call, 3),
                  &error)) {
        buffer_free(upload);
        control_refuse(control, call->command->address, error.text);
        return;
    }
    buffer_append(upload, call_text(call, 3), call_bytes_size(call, 3));
    if ((double)upload->size == call->numbers[2]) {
        struct load *load = duplicate(&(struct load){.uploaded = *upload}, sizeof *load);

        load->progress = &control->analyses[slot_of(call)];
        *upload = (struct buffer){0};
        control_submit(control, &kind, call, load);
    }
}

static void run_clear(struct control *control, const struct call *call)
{
    struct player *player = &control->synth.players.slots[slot_of(call)];

    players_load(&control->synth.players, slot_of(call), &(struct file_ref){.set = NULL});

    const double output = player->values.output;

    field_set_defaults(player_table(), &player->values);
    player->values.output = output;
    buffer_free(&player->upload);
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
    {"/track/stop", run_stop, {&any_slot}, .touches = TOUCHES_SLOT,
     .help = "Stop a slot where it is"},
    {"/track/set", run_set, {&any_slot, &any_key, &value}, .check = check_set, .touches = TOUCHES_SLOT,
     .help = "Set speed, position, transpose, gain, pan, loop, loop_start, loop_end, "
             "keep_formants, formant_shift, reverb or output"},
    {"/track/clear", run_clear, {&any_slot}, .touches = TOUCHES_SLOT,
     .help = "Empty a slot and restore its defaults, all but its output"},
    {0},
};
/* clang-format on */
