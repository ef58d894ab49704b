#include "control/commands/reports.h"

#include "control/commands/control.h"

void report_send(struct control *control, const struct peer *peer, const char *address,
                 const struct arg *args, size_t count)
{
    control->host.reply(control->host.context, peer, &(struct message){address, args, count});
}

bool report_autosaves(const struct control *control)
{
    return control->saves.is_daemon && *control->settings->state_name &&
           control->settings->state_interval > 0;
}

double report_save_age(const struct control *control)
{
    const struct save_status *saves = &control->saves;

    return saves->has_saved ? MAX(control->synth.link.seconds - saves->saved_seconds, 0) : -1;
}

void report_status(struct control *control, const struct peer *peer)
{
    const struct engine_config *config = &control->synth.link.config;
    const struct engine_stats engine = link_stats(&control->synth.link);
    const struct host_status host = control->host.status(control->host.context);
    const struct counters *counters = &control->counters;
    const struct clock_reading clock = beat_clock_read(&control->synth.clock);
    const struct {
        const char *key;
        struct arg value;
    } pairs[] = {
        {"version", arg_text(PARTIALD_VERSION)},
        {"jack", arg_int(host.connected)},
        {"rate", arg_int(config->design.rate)},
        {"period", arg_int(host.period)},
        {"kernel", arg_text(engine_kernel_name(config))},
        {"channels", arg_int(config->outputs)},
        {"rows", arg_int(config->rows)},
        {"active", arg_int(engine.active)},
        {"voices", arg_int(engine.voices)},
        {"shed", arg_int(engine.shed)},
        {"load", arg_float(host.load)},
        {"xruns", arg_int(host.xruns)},
        {"scheduled", arg_int(host.scheduled)},
        {"applied", arg_int(counters->applied)},
        {"late", arg_int(counters->late + engine.late)},
        {"dropped", arg_int(counters->dropped + host.overflows + control->synth.link.lost_notes)},
        {"rejected", arg_int(counters->rejected)},
        {"tracks", arg_int(players_playing(&control->synth.players))},
        {"yielded", arg_int(engine.yielded)},
        {"threads", arg_int(engine.threads)},
        {"autosave", arg_int(report_autosaves(control))},
        {"save_age", arg_float(report_save_age(control))},
        {"save_error", arg_text(control->saves.failure.text)},
        {"unrestored", arg_text(control->saves.unrestored.text)},
        {"loading", arg_int(host.loading)},
        {"waiting", arg_int(host.waiting)},
        {"far", arg_int(host.far)},
        {"tempo", arg_float(clock.tempo)},
        {"beat", arg_float(clock.beat)},
        {"clock", arg_text(clock_leader_names[clock.leader])},
    };
    struct arg args[2 * COUNT_OF(pairs)];

    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        args[2 * i] = arg_text(pairs[i].key);
        args[2 * i + 1] = pairs[i].value;
    }
    report_send(control, peer, "/status.reply", args, COUNT_OF(args));
}

void report_meters(struct control *control, const struct peer *peer)
{
    const struct engine_link *link = &control->synth.link;
    struct arg args[MAX_OUTPUTS][2];

    for (uint32_t c = 0; c < link->config.outputs; c++) {
        const struct meter meter =
            link->engine ? monitor_meter(engine_monitor(link->engine), c) : (struct meter){0};

        args[c][0] = arg_float(meter.peak);
        args[c][1] = arg_float(meter.rms);
    }
    report_send(control, peer, "/meters.reply", (const void *)args,
                2 * (size_t)link->config.outputs);
}

struct arg report_arg(const struct value *value, struct arg now)
{
    if (now.type == ARG_INT || now.type == ARG_SWITCH)
        now.type = value->key.command ? ARG_FLOAT : ARG_INT;
    return now;
}

void report_value(struct control *control, const struct peer *peer, const struct value *value,
                  struct arg now)
{
    struct arg args[3];
    size_t count = 0;

    if (value->group->count > 0)
        args[count++] = arg_int(value->number);
    if (!value->key.is_bare)
        args[count++] = arg_text(value->name);
    args[count++] = report_arg(value, now);
    report_send(control, peer, value->key.reply, args, count);
}
