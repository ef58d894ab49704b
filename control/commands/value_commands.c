/* The queries that read values. */
#include "control/commands/control.h"

static bool check_patch_get(const struct settings *settings, const struct call *call,
                            struct error *error)
{
    (void)settings;
    return patch_is_text(call_text(call, 1)) ||
           field_find(patch_table(), call_text(call, 1), error);
}

static void run_patch_get(struct control *control, const struct call *call)
{
    struct error unused;
    const struct field *field = field_find(patch_table(), call_text(call, 1), &unused);
    const struct patch *patch =
        ensemble_manager(&control->synth.ensemble, (uint32_t)MAX(call->numbers[0], 1) - 1)->patch;

    report_value(control, &control->sender, call->command->reply, (uint32_t)call->numbers[0],
                 field ? field->key : call_text(call, 1),
                 field ? report_field(field, &patch->values)
                       : arg_text(patch_text(patch, call_text(call, 1))));
}

/* The read-only keys of /track/get, which also knows those of /track/set. */
static const char *const facts[] = {"name", "duration", "tracks", "playing"};

static size_t find_fact(const char *key)
{
    size_t fact = 0;

    while (fact < COUNT_OF(facts) && !text_equals(key, facts[fact]))
        fact++;
    return fact;
}

static bool check_get(const struct settings *settings, const struct call *call, struct error *error)
{
    (void)settings;
    return find_fact(call_text(call, 1)) < COUNT_OF(facts) ||
           field_find(player_table(), call_text(call, 1), error);
}

static void run_get(struct control *control, const struct call *call)
{
    const struct file_ref *tracks =
        &control->synth.players.slots[(uint32_t)call->numbers[0]].tracks;
    const struct player_values values =
        players_values(&control->synth.players, (uint32_t)call->numbers[0]);
    const struct arg answers[COUNT_OF(facts)] = {
        arg_text(tracks->name),
        arg_float(tracks->set ? tracks->set->duration : 0),
        arg_int(tracks->set ? tracks->set->count : 0),
        arg_int(values.playing),
    };
    const size_t fact = find_fact(call_text(call, 1));
    struct error unused;
    const struct field *field = field_find(player_table(), call_text(call, 1), &unused);

    report_value(control, &control->sender, call->command->reply, (uint32_t)call->numbers[0],
                 field ? field->key : facts[fact],
                 field ? report_field(field, &values) : answers[fact]);
}

static const struct parameter channel = {"channel", PARAMETER_WHOLE, .low = 0, .high = CHANNELS};
static const struct parameter slot = {"slot", PARAMETER_WHOLE, .low = 0, .high = TRACK_SLOTS - 1};
static const struct parameter key = {"key", .kind = PARAMETER_TEXT};

/* clang-format off */
const struct command value_commands[] = {
    {"/patch/get", run_patch_get, {&channel, &key}, .check = check_patch_get, .reply = "/patch/value",
     .touches = TOUCHES_CHANNEL,
     .help = "Ask for the value of a key"},
    {"/track/get", run_get, {&slot, &key}, .check = check_get,
     .reply = "/track/value", .touches = TOUCHES_SLOT,
     .help = "Ask for one of those, or for name, duration, tracks or playing"},
    {0},
};
/* clang-format on */
