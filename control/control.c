#include "control/control.h"

enum {
    SYNC_WORK = 4 /* not the engine's, but it bounds the list of waiters */
};

bool control_open(struct control *control, const struct settings *settings,
                  const struct presets *presets, const struct engine_config *config,
                  struct control_host host, struct error *error)
{
    *control = (struct control){
        .settings = settings, .presets = presets, .host = host, .gain = settings->gain};
    if (!link_open(&control->link, config))
        return fail(error, "not enough memory for this bank.size and these voices");
    rows_init(&control->rows, &control->link, settings->bank_smoothing);
    instrument_init(&control->instrument, &control->link, settings->bend_range);
    midi_receiver_init(&control->midi, &control->instrument);
    control->instrument.tuning = presets->tuning;
    for (uint32_t c = 0; c < CHANNELS; c++)
        instrument_set_patch(&control->instrument, c, presets->patch);
    for (size_t p = 0; p < PROGRAMS; p++)
        instrument_set_program(&control->instrument, p, presets->programs[p]);
    if (settings->mpe != MPE_OFF)
        instrument_set_zone(&control->instrument, settings->mpe == MPE_LOWER ? 0 : CHANNELS - 1,
                            CHANNELS - 1);
    return true;
}

void control_close(struct control *control)
{
    instrument_free(&control->instrument);
    link_close(&control->link);
    rows_free(&control->rows);
    buffer_free(&control->waiters);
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

    link_reclaim(&control->link);
    for (; done < control->waiters.size / sizeof *waiters; done++) {
        const struct arg id = {.type = ARG_INT, .number = waiters[done].id};

        if (waiters[done].batch >= control->link.reclaimed)
            break;
        control->host.reply(control->host.context, &waiters[done].peer,
                            &(struct message){"/synced", &id, 1});
    }
    buffer_drop_front(&control->waiters, done * sizeof *waiters);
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
    control->loading |= call != NULL;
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

        control->loading = false;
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
    control->host.reply(control->host.context, &control->sender,
                        &(struct message){address, args, count});
}

void control_sync(struct control *control, int32_t id)
{
    const struct sync_waiter waiter = {control->link.sent, control->sender, id};

    link_charge(&control->link, SYNC_WORK);
    link_batch(&control->link)->wake = true;
    buffer_append(&control->waiters, &waiter, sizeof waiter);
}

void control_set_gain(struct control *control, double gain, double seconds)
{
    const struct op op = {OP_GAIN, .count = 1, .frames = link_frames(&control->link, seconds)};

    *(double *)link_add(&control->link, op, sizeof gain) = gain;
    control->gain = gain;
}
