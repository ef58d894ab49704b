/* Questions that a display or a control surface asks. None of them changes the sound. */
#include <stdlib.h>
#include <string.h>

#include "control/commands/control.h"
#include "control/commands/spectrum_meter.h"
#include "control/library/listing.h"
#include "control/model/phase_design.h"

static double number_or(const struct call *call, size_t index, double otherwise)
{
    return index < call->count ? call->numbers[index] : otherwise;
}

static void run_meters(struct control *control, const struct call *call)
{
    (void)call;
    report_meters(control, &control->sender);
}

static struct spectrum_meter meter_of(const struct call *call)
{
    return (struct spectrum_meter){number_or(call, 1, 20), number_or(call, 2, 20000),
                                   .count = (uint32_t)number_or(call, 0, 64)};
}

static bool check_spectrum(const struct settings *settings, const struct call *call,
                           struct error *error)
{
    (void)settings;
    return meter_of(call).low_hz < meter_of(call).high_hz || fail(error, "low is not below high");
}

static void run_spectrum(struct control *control, const struct call *call)
{
    const struct engine_link *link = &control->synth.link;
    struct spectrum_meter meter = meter_of(call);
    struct arg args[2 + MAX_BANDS] = {arg_float(meter.low_hz), arg_float(meter.high_hz)};

    if (link->engine)
        spectrum_meter_measure(&meter, &control->spectrum_plan, engine_monitor(link->engine),
                               link->config.design.rate);
    for (uint32_t i = 0; i < meter.count; i++)
        args[2 + i] = arg_float(meter.amps[i]);
    control_reply(control, call->command->reply, args, 2 + meter.count);
}

static void run_voices(struct control *control, const struct call *call)
{
    struct buffer args = {0};

    (void)call;
    EACH_VOICE (slot, &control->synth.ensemble.voices) {
        const struct arg voice[] = {
            arg_int(slot->note.channel % CHANNELS + 1),
            arg_float(freq_from_scaled(slot->sent_freq, &control->synth.link.config.design)),
            arg_float(127 * slot->note.velocity),
            arg_int(slot->state == VOICE_RELEASED),
        };

        buffer_append(&args, voice, sizeof voice);
    }
    control_reply(control, call->command->reply, (const void *)args.data,
                  args.size / sizeof(struct arg));
    buffer_free(&args);
}

static void run_sources(struct control *control, const struct call *call)
{
    struct buffer names = {0};
    char safe[MAX_MIDI_SOURCES][256];
    struct arg args[MAX_MIDI_SOURCES];
    size_t count = 0;

    (void)call;
    if (control->host.midi_sources)
        control->host.midi_sources(control->host.context, &names);
    for (size_t at = 0; at < names.size && count < MAX_MIDI_SOURCES; count++) {
        const char *name = (const char *)names.data + at;

        text_escape(safe[count], sizeof safe[count], name);
        args[count] = arg_text(safe[count]);
        at += strlen(name) + 1;
    }
    control_reply(control, call->command->reply, args, count);
    buffer_free(&names);
}

static void run_connections(struct control *control, const struct call *call)
{
    struct buffer list = {0};
    char safe[MAX_OUTPUT_CONNECTIONS][256];
    struct arg args[2 * MAX_OUTPUT_CONNECTIONS];
    size_t count = 0;

    if (control->host.connections)
        control->host.connections(control->host.context, &list);
    for (uint32_t output = 0; output < control->synth.link.config.outputs; output++) {
        for (size_t at = 0; at < list.size && count < MAX_OUTPUT_CONNECTIONS;) {
            const char *name = (const char *)list.data + at + 1;

            if (list.data[at] == output) {
                text_escape(safe[count], sizeof safe[count], name);
                args[2 * count] = arg_int(output);
                args[2 * count + 1] = arg_text(safe[count]);
                count++;
            }
            at += strlen(name) + 2;
        }
    }
    control_reply(control, call->command->reply, args, 2 * count);
    buffer_free(&list);
}

static void run_patch_names(struct control *control, const struct call *call)
{
    struct arg args[CHANNELS];

    for (uint32_t c = 0; c < CHANNELS; c++)
        args[c] = arg_text(ensemble_manager(&control->synth.ensemble, c)->patch->name);
    control_reply(control, call->command->reply, args, COUNT_OF(args));
}

static void run_errors(struct control *control, const struct call *call)
{
    const uint64_t total = control->refusal_count;
    struct arg args[2 * KEPT_REFUSALS];
    size_t count = 0;

    (void)call;
    for (uint64_t i = total - MIN(total, KEPT_REFUSALS); i < total; i++) {
        const struct refusal *refusal = &control->refusals[i % KEPT_REFUSALS];

        args[count++] = arg_float(control->synth.link.seconds - refusal->seconds);
        args[count++] = arg_text(refusal->error.text);
    }
    control_reply(control, call->command->reply, args, count);
}

static const char *const kind_names[] = {
    [LIBRARY_PATCH] = "patch",           [LIBRARY_SCALE] = "tuning",
    [LIBRARY_KEYMAP] = "keymap",         [LIBRARY_STATE] = "state",
    [LIBRARY_TABLE] = "table",           [LIBRARY_TRACKS] = "track",
    [LIBRARY_INSTRUMENT] = "instrument", NULL,
};

static bool kind_of(const struct call *call, uint32_t *kind, struct error *error)
{
    static const struct field field = {"kind", FIELD_CHOICE, .choices = kind_names};

    return field_parse(&field, kind, call_text(call, 0), error);
}

static bool check_list(const struct settings *settings, const struct call *call,
                       struct error *error)
{
    (void)settings;
    return kind_of(call, &(uint32_t){0}, error);
}

static bool make_list(struct job *job, struct error *error)
{
    uint32_t kind = 0;

    kind_of(job->call, &kind, error);
    *error->text = '\0';
    listing_make(job->payload, &job->library, kind, error);
    return true;
}

static void finish_list(struct job *job, struct control *control)
{
    const struct listing *listing = job->payload;
    uint32_t kind = 0;

    job->ok = !*job->error.text; /* a list that is too long is sent as far as it goes, and fails */
    kind_of(job->call, &kind, &(struct error){""});
    for (size_t i = 0; i < listing->count; i++) {
        const struct listed *item = &listing->items[i];
        const struct arg args[] = {arg_text(kind_names[kind]), arg_text(item->name),
                                   arg_text(item->description)};

        report_send(control, &job->sender, job->call->command->reply, args, COUNT_OF(args));
    }
}

static void free_list(void *listing)
{
    listing_free(listing);
    free(listing);
}

static void run_list(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {make_list, finish_list, free_list};

    control_submit(control, &kind, call, allocate(1, sizeof(struct listing)));
}

static struct peer destination(struct control *control, double port)
{
    const struct control_host *host = &control->host;

    return host->destination ? host->destination(host->context, &control->sender, (uint32_t)port)
                             : control->sender;
}

static void run_subscribe(struct control *control, const struct call *call)
{
    const double shortest_interval = 0.02;
    const double seconds = number_or(call, 0, 10);
    const double interval = number_or(call, 1, 0.25);
    const struct peer peer = destination(control, number_or(call, 2, 0));

    if (subscribers_add(control, &peer, seconds,
                        interval > 0 ? fmax(interval, shortest_interval) : 0))
        report_send(control, &peer, call->command->reply, (const struct arg[]){arg_float(seconds)},
                    1);
    else
        control_refuse(control, call->command->address,
                       "there are too many subscribers; try again when one has lapsed");
}

static void run_unsubscribe(struct control *control, const struct call *call)
{
    (void)call;

    const struct peer peer = destination(control, 0);

    subscribers_remove(control, &peer);
}

static const struct parameter bands = {"bands", PARAMETER_WHOLE, .low = 1, .high = MAX_BANDS};
static const struct parameter low = {"low", PARAMETER_NUMBER, .low = 1, .high = 1e6,
                                     .unit = UNIT_HZ};
static const struct parameter high = {"high", PARAMETER_NUMBER, .low = 1, .high = 1e6,
                                      .unit = UNIT_HZ};
static const struct parameter kind = {"kind", .kind = PARAMETER_TEXT};
static const struct parameter seconds = {"seconds", PARAMETER_NUMBER, .low = 0, .high = 60,
                                         .unit = UNIT_SECONDS};
static const struct parameter interval = {"interval", PARAMETER_NUMBER, .low = 0, .high = 60,
                                          .unit = UNIT_SECONDS};
static const struct parameter port = {"port", PARAMETER_WHOLE, .low = 0, .high = 65535};

/* clang-format off */
const struct command query_commands[] = {
    {"/meters", run_meters, .observes = true, .reply = "/meters.reply",
     .touches = TOUCHES_NOTHING,
     .help = "Ask for the peak and RMS level of each output"},
    {"/spectrum", run_spectrum, {&bands, &low, &high}, .optional = 3, .observes = true,
     .reply = "/spectrum.reply",
     .check = check_spectrum, .touches = TOUCHES_NOTHING,
     .help = "Ask for the strongest sine of the outputs in each of some bands"},
    {"/voice/list", run_voices, .observes = true, .reply = "/voice/list.reply",
     .touches = TOUCHES_NOTHING,
     .help = "Ask for the notes that are sounding"},
    {"/midi/sources", run_sources, .reply = "/midi/sources.reply", .touches = TOUCHES_NOTHING,
     .help = "Ask for the MIDI ports that are connected"},
    {"/output/connections", run_connections, .reply = "/output/connections.reply",
     .touches = TOUCHES_NOTHING,
     .help = "Ask for the ports that the outputs are connected to"},
    {"/patch/names", run_patch_names, .reply = "/patch/names.reply", .touches = TOUCHES_NOTHING,
     .help = "Ask for the name of each channel's patch"},
    {"/errors", run_errors, .reply = "/errors.reply", .touches = TOUCHES_NOTHING,
     .help = "Ask for the last refusals"},
    {"/library/list", run_list, {&kind}, .check = check_list,
     .reply = "/library/entry",
     .touches = TOUCHES_LIBRARY, .file = LOADS_IN_TURN,
     .help = "Ask for the names of one kind: patch, tuning, keymap, table, track, instrument or state"},
    {"/subscribe", run_subscribe, {&seconds, &interval, &port}, .optional = 3,
     .reply = "/subscribed", .touches = TOUCHES_NOTHING,
     .help = "Hear of the status, the meters and changes for some seconds"},
    {"/unsubscribe", run_unsubscribe, .touches = TOUCHES_NOTHING,
     .help = "Stop hearing of them"},
    {0},
};
/* clang-format on */
