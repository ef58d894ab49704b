/* The queries that read the registry of values. */
#include <stdlib.h>

#include "control/commands/control.h"
#include "control/commands/matches.h"

static const struct parameter channel = {"channel", PARAMETER_WHOLE, .low = 0, .high = CHANNELS};
static const struct parameter slot = {"slot", PARAMETER_WHOLE, .low = 0, .high = TRACK_SLOTS - 1};
static const struct parameter note = {"key", PARAMETER_WHOLE, .low = 0, .high = KEYS - 1,
                                      .unit = UNIT_KEY};
static const struct parameter key = {"key", .kind = PARAMETER_TEXT};
static const struct parameter address = {"address", .kind = PARAMETER_TEXT};

/*
 * Finds the value that a getter asks for. /value/get names any by its address. The others name a
 * key of the group that has their reply, and know only the keys that have it too.
 */
static bool find_asked(const struct settings *settings, const struct call *call,
                       struct value *value, char room[MAX_ADDRESS_BYTES + 1], struct error *error)
{
    const struct command *command = call->command;
    const struct value_group *group = value_groups;

    if (command->parameters[0] == &address)
        return value_find(call_text(call, 0), value, room, error) &&
               (!value->key.is_button || fail(error, "a button has no value")) &&
               number_check(value->number, value->group->first,
                            (value->group->is_of_bank ? settings->bank_size
                                                      : value_group_end(value->group)) -
                                1,
                            true, error);
    while (!group->reply || strcmp(group->reply, command->reply) != 0)
        group++;
    *value = value_at(group, group->count > 0 ? (uint32_t)call->numbers[0] : 0, 0);
    if (group->table)
        *value = value_named(group, value->number, call_text(call, call->count - 1));
    return (value->key.reply && strcmp(value->key.reply, command->reply) == 0) ||
           field_find(group->table(), value->name, error);
}

static bool check_get(const struct settings *settings, const struct call *call, struct error *error)
{
    char room[MAX_ADDRESS_BYTES + 1];
    struct value value;

    if (!find_asked(settings, call, &value, room, error))
        return false;
    if (value.key.field || value.group != value_groups)
        return value.key.field || field_find(value.group->table(), value.name, error);

    struct patch *plain = patch_create();
    char *line = patch_value(plain, value.name, error);
    const bool is_known = line != NULL;

    free(line);
    asset_release(plain);
    return is_known;
}

static void run_get(struct control *control, const struct call *call)
{
    char room[MAX_ADDRESS_BYTES + 1], *line = NULL;
    struct value value;
    union any_reading reading;
    struct error unused;

    if (!find_asked(control->settings, call, &value, room, &unused))
        return;

    const uint32_t number = MAX(value.number, value.group->first); /* channel 0 means 1 here */

    if (value.key.field)
        value.group->read(control, number, &reading);
    else
        line = patch_value(ensemble_manager(&control->synth.ensemble, number - 1)->patch,
                           value.name, &unused);

    const struct arg now =
        value.key.field ? value_in(&value, &reading) : arg_text(line ? line : "none");

    if (call->command->parameters[0] == &address)
        control_reply(control, call->command->reply,
                      (const struct arg[]){arg_text(call_text(call, 0)), report_arg(&value, now)},
                      2);
    else
        report_value(control, &control->sender, &value, now);
    free(line);
}

static void reply_done(struct control *control, const struct call *call)
{
    control_reply(control, "/done", (const struct arg[]){arg_text(call->command->address)}, 1);
}

/* It leaves out the description, which is the one key of a patch that does not shape the sound. */
static void run_describe(struct control *control, const struct call *call)
{
    const uint32_t number = (uint32_t)call->numbers[0];
    char range[FIELD_RANGE_SIZE];
    union any_reading reading;
    struct value value;

    value_groups->read(control, MAX(number, 1), &reading);
    for (size_t k = 0; (value = value_at(value_groups, number, k)).name; k++) {
        const struct field *field = value.key.field;
        const struct arg args[] = {
            arg_int(number), arg_text(value.name), report_arg(&value, value_in(&value, &reading)),
            arg_text(field->type == FIELD_TEXT ? "a name in the library, or none"
                                               : field_range(field, range)),
            arg_text(field->help)};

        if (value.key.is_named && strcmp(value.name, "patch.description") != 0)
            control_reply(control, call->command->reply, args, COUNT_OF(args));
    }
    reply_done(control, call);
}

static void count_value(void *count, const struct value *value, const char *its_address)
{
    (void)value;
    (void)its_address;
    ++*(size_t *)count;
}

/* Visits the values that /help lists, which it does only for a pattern that matches no command. */
static bool visit_help(const struct settings *settings, const char *pattern, value_visitor *visit,
                       void *context, struct error *error)
{
    if (command_count_matches(pattern, error) > 0)
        return true;
    if (pattern_check(pattern, error))
        values_match(pattern, MIN(settings->bank_size, LISTED_ROWS), &(size_t){PATTERN_BUDGET},
                     visit, context);
    return false;
}

static bool check_help(const struct settings *settings, const struct call *call,
                       struct error *error)
{
    size_t values = 0;

    return call->count == 0 ||
           visit_help(settings, call_text(call, 0), count_value, &values, error) || values > 0;
}

static void reply_help(struct control *control, const char *of, const char *usage, const char *help)
{
    control_reply(control, "/help.reply",
                  (const struct arg[]){arg_text(of), arg_text(usage), arg_text(help)}, 3);
}

static void help_with_value(void *control, const struct value *value, const char *its_address)
{
    char *usage = format_text(!value->key.command    ? "/value/get %s"
                              : value->key.is_button ? "%s"
                                                     : "%s value",
                              its_address);

    reply_help(control, its_address, usage, value->key.field->help);
    free(usage);
}

static void run_help(struct control *control, const struct call *call)
{
    const struct command *command;
    struct error unused;
    char usage[128];

    for (size_t i = 0; (command = command_at(i)); i++)
        if (call->count == 0 || pattern_matches(call_text(call, 0), command->address))
            reply_help(control, command->address, command_usage(command, usage, sizeof usage),
                       command->help);
    if (call->count > 0)
        visit_help(control->settings, call_text(call, 0), help_with_value, control, &unused);
    reply_done(control, call);
}

/* clang-format off */
const struct command value_commands[] = {
    {"/patch/get", run_get, {&channel, &key}, .check = check_get, .reply = "/patch/value",
     .touches = TOUCHES_CHANNEL,
     .help = "Ask for the value of a key"},
    {"/track/get", run_get, {&slot, &key}, .check = check_get,
     .reply = "/track/value", .touches = TOUCHES_SLOT,
     .help = "Ask for a key of a slot, or for name, duration, tracks, playing or analysed"},
    {"/reverb/get", run_get, {&key}, .check = check_get, .reply = "/reverb/value",
     .touches = TOUCHES_BANK,
     .help = "Ask for a key of the reverb"},
    {"/tuning/get", run_get, {&note}, .reply = "/tuning/value", .touches = TOUCHES_TUNING,
     .help = "Ask for the frequency of a key"},
    {"/value/get", run_get, {&address}, .check = check_get, .reply = "/value",
     .touches = TOUCHES_SOUND,
     .help = "Ask for any value by its address, such as /output/gain or /channel/1/output"},
    {"/patch/describe", run_describe, {&channel}, .reply = "/patch/parameter", .many_replies = true,
     .touches = TOUCHES_CHANNEL,
     .help = "Ask for every key of a patch, with its value, range and meaning"},
    {"/help", run_help, {&address}, .optional = 1, .check = check_help,
     .reply = "/help.reply", .many_replies = true,
     .help = "Ask what the messages are, or the messages or values that match a pattern"},
    {0},
};
/* clang-format on */
