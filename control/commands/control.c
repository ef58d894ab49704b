#include "control/commands/control.h"

#include <math.h>
#include <string.h>

#include "control/base/log.h"

enum {
    /* A /sync costs the engine nothing, but charging for it bounds the list of waiters. */
    SYNC_WORK = 4
};

static void send_switches(struct control *control)
{
    struct switches *switches =
        link_add(&control->synth.link, (struct op){OP_SWITCHES, .count = 1}, sizeof *switches);

    *switches = (struct switches){control->settings->limiter, control->settings->shed};
}

/* Gives the list for the new text, with NaN for each entry that has stayed the same. */
static void changed_outputs(const char *now, const char *before, int first, double *list)
{
    double old[OUTPUT_LIST_SIZE];
    struct error unused;

    output_list_parse(now, first, MAX_OUTPUTS, list, &unused);
    output_list_parse(before, first, MAX_OUTPUTS, old, &unused);
    for (size_t i = 0; i < OUTPUT_LIST_SIZE; i++)
        list[i] = list[i] == old[i] ? NAN : list[i];
}

static void follow_mix(struct synth *synth, const struct settings *now,
                       const struct settings *before)
{
    const struct field_table table = reverb_table();
    struct reverb_values reverb = synth->reverb;
    double outputs[OUTPUT_LIST_SIZE];

    changed_outputs(now->channel_outputs, before ? before->channel_outputs : "", 1, outputs);
    for (uint32_t c = 0; c < CHANNELS; c++)
        if (!isnan(outputs[c]))
            synth->ensemble.channels[c].output = outputs[c];
    changed_outputs(now->slot_outputs, before ? before->slot_outputs : "", 0, outputs);
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++) {
        struct player_values values = players_values(&synth->players, slot);

        values.output = outputs[slot];
        if (!isnan(values.output))
            players_change(&synth->players, slot, values);
    }
    if (!before)
        return;
    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (field_get(field, &now->reverb) != field_get(field, &before->reverb))
            field_copy(field, &reverb, &now->reverb);
    synth_set_reverb(synth, reverb, CHANGE_SECONDS);
}

static void follow_clock(struct beat_clock *clock, const struct settings *now,
                         const struct settings *before)
{
    struct error error;

    clock->source = (enum clock_source)now->clock_source;
    if ((!before || now->tempo != before->tempo) &&
        !beat_clock_set_tempo(clock, now->tempo, &error))
        log_line(LOG_WARNING, "clock.tempo has no effect now: %s", error.text);
}

/*
 * Applies the settings that differ from `before`, or all if that is NULL. A value that a message
 * has set therefore survives a reload, unless its own setting has changed.
 */
static void follow_settings(struct control *control, const struct settings *before)
{
    const struct settings *now = control->settings;
    const struct presets *presets = control->presets;
    struct ensemble *ensemble = &control->synth.ensemble;

    if (!before || now->bank_smoothing != before->bank_smoothing)
        control->synth.rows.smoothing = now->bank_smoothing;
    if (!before || now->gain != before->gain)
        synth_set_gain(&control->synth, now->gain, control->synth.rows.smoothing);
    if (!before || strcmp(now->scale, before->scale) != 0 ||
        strcmp(now->keymap, before->keymap) != 0)
        ensemble->tuning = presets->tuning;
    for (uint32_t c = 0; c < CHANNELS; c++) {
        if (!before || strcmp(now->patch, before->patch) != 0)
            ensemble_set_patch(ensemble, c, presets->patch);
        if (now->bend_range != ensemble->default_bend_range && ensemble->channels[c].manager == c)
            ensemble->channels[c].bend_range = now->bend_range;
    }
    follow_mix(&control->synth, now, before);
    follow_clock(&control->synth.clock, now, before);
    ensemble->default_bend_range = now->bend_range;
    for (size_t p = 0; p < ALL_PROGRAMS; p++)
        ensemble_set_program(ensemble, p, presets->programs[p]);
    midi_set_general(&control->synth.midi, settings_general(now));
}

void control_open(struct control *control, const struct settings *settings,
                  const struct presets *presets, const struct engine_config *config,
                  struct control_host host)
{
    *control = (struct control){settings, presets, .host = host};
    synth_init(&control->synth, settings, config);
    follow_settings(control, NULL);
    if (settings->mpe != MPE_OFF)
        ensemble_set_zone(&control->synth.ensemble, settings->mpe == MPE_LOWER ? 0 : CHANNELS - 1,
                          CHANNELS - 1);
}

void control_reconfigure(struct control *control, const struct settings *before)
{
    follow_settings(control, before);
    send_switches(control);
    ensemble_refresh_all(&control->synth.ensemble);
}

void control_attach(struct control *control, struct engine *engine,
                    const struct engine_config *config)
{
    link_attach(&control->synth.link, engine, config);
    send_switches(control);
    synth_resend(&control->synth);
    link_flush(&control->synth.link);
}

void control_close(struct control *control)
{
    spectrum_plan_free(&control->spectrum_plan);
    feed_forget(&control->subscribers.feed);
    synth_free(&control->synth);
    buffer_free(&control->waiters);
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        buffer_free(&control->uploads[slot].bytes);
}

void control_expect(const struct control *control, const struct call *call)
{
    const struct parameter *first = call->command->parameters[0];

    if (first && first->kind == PARAMETER_ROW) {
        const struct row_values *values = &control->synth.rows.values[(size_t)call->numbers[0]];

        __builtin_prefetch(&values->freq_hz);
        __builtin_prefetch(&values->from_amp);
    }
}

void control_run(struct control *control, const struct call *call, const struct peer *sender)
{
    control->sender = *sender;
    call->command->run(control, call);
    control->counters.applied++;
}

void control_reclaim(struct control *control)
{
    const struct sync_waiter *waiters = (const void *)control->waiters.data;
    size_t done = 0;

    link_reclaim(&control->synth.link);
    for (; done < control->waiters.size / sizeof *waiters; done++) {
        const struct arg id = {.type = ARG_INT, .number = waiters[done].id};

        if (waiters[done].batch >= control->synth.link.reclaimed)
            break;
        report_send(control, &waiters[done].peer, "/synced", &id, 1);
    }
    buffer_drop_front(&control->waiters, done * sizeof *waiters);
}

void control_note_refusal(struct control *control, const char *address, const char *cause)
{
    struct refusal *refusal = &control->refusals[control->refusal_count++ % KEPT_REFUSALS];

    refusal->seconds = control->synth.link.seconds;
    error_set(&refusal->error, "%s: %s", address, cause);
}

bool control_has_lost(const struct control *control, const struct peer *peer)
{
    return control->host.has_left && control->host.has_left(control->host.context, peer);
}

bool control_has_calls_from(const struct control *control, const struct peer *peer)
{
    return control->host.has_calls_from &&
           control->host.has_calls_from(control->host.context, peer);
}

void control_refuse(struct control *control, const char *address, const char *cause)
{
    control->counters.applied--;
    control->counters.rejected++;
    control->host.refuse(control->host.context, &control->sender, address, cause);
}

void control_submit(struct control *control, const struct job_kind *kind, const struct call *call,
                    void *payload)
{
    struct job *job = allocate(1, sizeof *job);

    job->kind = kind;
    job->library = library_copy(&control->presets->library);
    job->call = call ? duplicate(call, call->size) : NULL;
    job->sender = control->sender;
    job->payload = payload;
    if (call)
        control->submitted = job;
    if (control->host.submit) {
        control->host.submit(control->host.context, job);
    } else {
        job_work(job);
        control_finish(control, job);
    }
}

void control_finish(struct control *control, struct job *job)
{
    if (job->ok && job->kind->finish)
        job->kind->finish(job, control);
    if (job->call) {
        const struct arg address = arg_text(job->call->command->address);

        if (control->submitted == job)
            control->submitted = NULL;
        control->sender = job->sender;
        if (job->ok)
            control_reply(control, "/done", &address, 1);
        else
            control_refuse(control, address.text, job->error.text);
    }
    job_free(job);
}

void control_reply(struct control *control, const char *address, const struct arg *args,
                   size_t count)
{
    report_send(control, &control->sender, address, args, count);
}

void control_sync(struct control *control, int32_t id)
{
    const struct sync_waiter waiter = {control->synth.link.sent, control->sender, id};

    link_charge(&control->synth.link, SYNC_WORK);
    link_batch(&control->synth.link)->wake = true;
    buffer_append(&control->waiters, &waiter, sizeof waiter);
}
