/* The commands for the synthesizer as a whole: gain, panic, saved states, /sync and /status. */
#include "control/base/free_memory.h"
#include "control/base/log.h"
#include "control/commands/control.h"
#include "control/state/state.h"
#include "control/synth/keyboard.h"

static void run_gain(struct control *control, const struct call *call)
{
    const double level = call->numbers[0];

    if (level < -1 && control->synth.gain >= -1)
        log_line(LOG_WARNING, "/output/gain: " NEGATIVE_GAIN, level, level);
    synth_set_gain(&control->synth, level, control->synth.rows.smoothing);
}

static void run_panic(struct control *control, const struct call *call)
{
    (void)call;
    rows_silence(&control->synth.rows);
    keyboard_panic(&control->synth.ensemble);
    players_stop_all(&control->synth.players);
    synth_clear_reverb(&control->synth);
    beat_clock_end_file(&control->synth.clock);
    if (control->host.drop_scheduled)
        control->host.drop_scheduled(control->host.context);
}

static void run_sync(struct control *control, const struct call *call)
{
    control_sync(control, (int32_t)call->numbers[0]);
}

static void run_status(struct control *control, const struct call *call)
{
    (void)call;
    report_status(control, &control->sender);
}

static bool save_state(struct job *job, struct error *error)
{
    struct error missing;

    return state_save(job->payload, &job->library, call_text(job->call, 0), &missing, error) &&
           (!*missing.text ||
            fail(error, "saved, but not all of the state's files are there: %s", missing.text));
}

static void run_save(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {save_state, NULL, snapshot_free};
    struct error error;

    if (state_has_memory_to_save(&control->synth, &error))
        control_submit(control, &kind, call, snapshot_capture(&control->synth));
    else
        control_refuse(control, call->command->address, error.text);
}

/* A file that is missing does not stop the load. The job's error keeps the list until the end. */
static bool load_state(struct job *job, struct error *error)
{
    if (!state_load(job->payload, &job->library, call_text(job->call, 0), error))
        return false;
    state_load_files(job->payload, &job->library, &job->error);
    return true;
}

/* Leaves a state as /panic would. */
static void silence(struct snapshot *snapshot)
{
    for (size_t row = 0; row < snapshot->row_count; row++)
        snapshot->rows[row].amp = snapshot->rows[row].from_amp = 0;
    while (snapshot->note_count > 0)
        asset_release(snapshot->notes[--snapshot->note_count].patch);
    for (struct channel *c = snapshot->channels; c < snapshot->channels + CHANNELS; c++)
        c->playing.controllers[CC_SUSTAIN] = c->playing.controllers[CC_SOSTENUTO] = 0;
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        snapshot->players[slot].values.playing = false;
}

/* About what the copies and the engine's commands take while a state is restored. */
static size_t restoring_bytes(const struct snapshot *snapshot)
{
    size_t bytes = 2 * snapshot->row_count * sizeof *snapshot->rows;

    for (size_t slot = 0; slot < TABLE_SLOTS; slot++)
        bytes += snapshot->tables[slot] ? snapshot->tables[slot]->length * sizeof(float) : 0;
    return bytes;
}

static void finish_load(struct job *job, struct control *control)
{
    job->ok = address_space_allows(restoring_bytes(job->payload), &job->error);
    if (!job->ok)
        return;
    if (job->is_silenced)
        silence(job->payload);
    snapshot_restore(job->payload, &control->synth);
    if (*job->error.text)
        job->ok = fail_at(&job->error, STATE_LACKS_FILES);
}

static void run_load(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {load_state, finish_load, snapshot_free};

    control_submit(control, &kind, call,
                   state_prepare(&control->synth.link.config, control->presets));
}

static const struct parameter gain = {"gain", PARAMETER_LEVEL, .low = -MAX_AMP, .high = MAX_AMP,
                                      .unit = UNIT_GAIN};
static const struct parameter id = {"id", PARAMETER_WHOLE, .low = INT32_MIN, .high = INT32_MAX};

/* clang-format off */
const struct command global_commands[] = {
    {"/output/gain", run_gain, {&gain}, .effect = EFFECT_SMOOTHED, .touches = TOUCHES_BANK,
     .help = "Set the master gain"},
    {"/panic", run_panic, .effect = EFFECT_DROPS_SCHEDULE, .touches = TOUCHES_NOTHING,
     .help = "Silence everything and drop what is scheduled"},
    {"/state/save", run_save, {&any_name},
     .touches = TOUCHES_SOUND, .file = SAVES_FILE, .file_kind = LIBRARY_STATE,
     .help = "Save all that it takes to sound the same again"},
    {"/state/load", run_load, {&any_name},
     .touches = TOUCHES_SOUND, .file = LOADS_BY_NAME, .file_kind = LIBRARY_STATE,
     .help = "Go back to a saved state"},
    {"/sync", run_sync, {&id}, .observes = true, .reply = "/synced",
     .effect = EFFECT_SYNCS, .touches = TOUCHES_NOTHING,
     .help = "Ask for /synced once all earlier untimed messages have acted"},
    {"/status", run_status, .observes = true, .reply = "/status.reply",
     .effect = EFFECT_REPORTS_AT_ONCE, .touches = TOUCHES_NOTHING,
     .help = "Ask for the daemon's state and counters"},
    {0},
};
/* clang-format on */
