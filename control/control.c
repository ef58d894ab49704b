#include "control/control.h"

enum {
    SYNC_WORK = 4 /* not the engine's, but it bounds the list of waiters */
};

bool control_open(struct control *control, const struct settings *settings,
                  const struct engine_config *config, struct control_host host, struct error *error)
{
    *control = (struct control){.settings = settings, .host = host, .gain = settings->gain};
    if (!link_open(&control->link, config))
        return fail(error, "not enough memory for a bank.size of %u", config->rows);
    rows_init(&control->rows, &control->link, settings->bank_smoothing);
    return true;
}

void control_close(struct control *control)
{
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
