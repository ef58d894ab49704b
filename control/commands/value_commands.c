/* The queries that read the registry of values. */
#include <stdlib.h>

#include "control/commands/control.h"
#include "control/commands/matches.h"

static const struct parameter note = {"key", PARAMETER_WHOLE, .low = 0, .high = KEYS - 1,
                                      .unit = UNIT_KEY};
static const struct parameter address = {"address", .kind = PARAMETER_TEXT};

/*
 * Finds the value that a getter asks for. /value/get names any by its address. The others name a
 * key of the group that has their reply, and know only the keys that have it too.
 */
static bool find_asked(const struct call *call, struct value *value, char *room,
                       struct error *error)
{
    const char *reply = call->command->reply;
    const struct value_group *group = value_groups;

    if (call->command->parameters[0] == &address)
        return value_find(call_text(call, 0), value, room, error) &&
               (!value->key.is_button || fail(error, "a button has no value"));
    while (!group->reply || strcmp(group->reply, reply) != 0)
        group++;
    *value = value_at(group, group->count > 0 ? (uint32_t)call->numbers[0] : 0, 0);
    if (!group->table)
        return true;
    *value = value_named(group, value->number, call_text(call, call->count - 1));
    return (value->key.reply && strcmp(value->key.reply, reply) == 0) ||
           field_find(group->table(), value->name, error);
}

/* Only a channel has keys that are not listed. As in the commands, channel 0 may be asked for. */
static bool check_get(const struct settings *settings, const struct call *call, struct error *error)
{
    char room[MAX_ADDRESS_BYTES + 1];
    struct value value;

    if (!find_asked(call, &value, room, error) ||
        !number_check(value.number, 0, value_group_end(value.group, settings->bank_size) - 1, true,
                      error))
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
    char room[MAX_ADDRESS_BYTES + 1];
    union any_reading reading;
    struct value value;
    struct error unused;

    if (!find_asked(call, &value, room, &unused))
        return;

    const uint32_t number = MAX(value.number, value.group->first);
    struct ensemble *ensemble = &control->synth.ensemble;
    char *line = value.key.field ? NULL
                                 : patch_value(ensemble_manager(ensemble, number - 1)->patch,
                                               value.name, &unused);

    value.group->read(control, number, &reading);

    const struct arg now =
        value.key.field ? value_in(&value, &reading) : arg_text(line ? line : "none");

    if (call->command->parameters[0] == &address)
        control_reply(control, call->command->reply,
                      (struct arg[]){arg_text(call_text(call, 0)), report_arg(&value, now)}, 2);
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
        const char *text_range = step_list_named(value.name) < LFOS
                                     ? "at most 64 numbers, or none"
                                     : "a name in the library, or none";
        const struct arg args[] = {
            arg_int(number), arg_text(value.name), report_arg(&value, value_in(&value, &reading)),
            arg_text(field->type == FIELD_TEXT ? text_range : field_range(field, range)),
            arg_text(field->help)};

        if (value.key.is_named && strcmp(value.name, "patch.description") != 0)
            control_reply(control, call->command->reply, args, COUNT_OF(args));
    }
    reply_done(control, call);
}

/* Finds what /help lists: the commands that a pattern matches, or else the values. */
static bool find_help(const struct settings *settings, const struct call *call,
                      struct matches *found, struct error *error)
{
    *found = (struct matches){.count = 0};
    if (call->count == 0)
        return true;
    if (!matches_find(found, call_text(call, 0), MIN(settings->bank_size, LISTED_ROWS),
                      &(size_t){PATTERN_BUDGET}, error))
        return !pattern_is_wild(call_text(call, 0)) && command_find(call_text(call, 0), error);
    while (found->items->command && !found->items[found->count - 1].command)
        found->count--;
    return true;
}

static bool check_help(const struct settings *settings, const struct call *call,
                       struct error *error)
{
    struct matches found;
    const bool ok = find_help(settings, call, &found, error);

    free(found.items);
    return ok;
}

static void reply_help(struct control *control, const char *of, const char *usage, const char *help)
{
    const struct arg args[] = {arg_text(of), arg_text(usage), arg_text(help)};

    control_reply(control, "/help.reply", args, COUNT_OF(args));
}

static void run_help(struct control *control, const struct call *call)
{
    char usage[MAX_ADDRESS_BYTES + 8], room[MAX_ADDRESS_BYTES + 1];
    const struct command *command;
    struct matches found;
    struct error unused;

    for (size_t i = 0; call->count == 0 && (command = command_at(i)); i++)
        reply_help(control, command->address, command_usage(command, usage, sizeof usage),
                   command->help);
    find_help(control->settings, call, &found, &unused);
    for (size_t m = 0; m < found.count; m++) {
        const struct value_key *key = &found.items[m].value.key;

        if ((command = found.items[m].command))
            reply_help(control, command->address, command_usage(command, usage, sizeof usage),
                       command->help);
        for (uint32_t i = 0; !command && i < found.items[m].count; i++) {
            const char *at = match_address(&found.items[m], i, room);

            snprintf(usage, sizeof usage, "%s%s", at, key->is_button ? "" : " value");
            reply_help(control, at, usage, key->field->help);
        }
    }
    free(found.items);
    reply_done(control, call);
}

/* clang-format off */
const struct command value_commands[] = {
    {"/patch/get", run_get, {&any_channel, &any_key}, .check = check_get, .reply = "/patch/value",
     .touches = TOUCHES_CHANNEL,
     .help = "Ask for the value of a key"},
    {"/track/get", run_get, {&any_slot, &any_key}, .check = check_get,
     .reply = "/track/value", .touches = TOUCHES_SLOT,
     .help = "Ask for a key of a slot, or for name, duration, tracks, playing or analysed"},
    {"/reverb/get", run_get, {&any_key}, .check = check_get, .reply = "/reverb/value",
     .touches = TOUCHES_BANK,
     .help = "Ask for a key of the reverb"},
    {"/clock/get", run_get, {&any_key}, .check = check_get, .reply = "/clock/value",
     .touches = TOUCHES_CLOCK,
     .help = "Ask for the clock's tempo, beat or source"},
    {"/tuning/get", run_get, {&note}, .reply = "/tuning/value", .touches = TOUCHES_TUNING,
     .help = "Ask for the frequency of a key"},
    {"/value/get", run_get, {&address}, .check = check_get, .reply = "/value",
     .touches = TOUCHES_SOUND,
     .help = "Ask for any value by its address, such as /output/gain or /channel/1/output"},
    {"/patch/describe", run_describe, {&any_channel}, .reply = "/patch/parameter",
     .touches = TOUCHES_CHANNEL,
     .help = "Ask for every key of a patch, with its value, range and meaning"},
    {"/help", run_help, {&address}, .optional = 1, .check = check_help,
     .reply = "/help.reply", .touches = TOUCHES_NOTHING,
     .help = "Ask what the messages are, or the messages or values that match a pattern"},
    {0},
};
/* clang-format on */
