#include "control/commands/command.h"

#include <stdlib.h>

#include "control/base/bytes.h"

static const struct command *const subjects[] = {bank_commands, daemon_commands};

const struct command *command_at(size_t index)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        for (const struct command *command = subjects[i]; command->address; command++)
            if (index-- == 0)
                return command;
    return NULL;
}

const struct command *command_find(const char *address, struct error *error)
{
    struct nearest nearest = {.typed = address};

    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        for (const struct command *command = subjects[i]; command->address; command++)
            if (strcmp(address, command->address) == 0)
                return command;
    for (size_t i = 0; command_at(i); i++)
        nearest_consider(&nearest, command_at(i)->address);
    error_set(error, "unknown address; did you mean %s?", nearest.name);
    return NULL;
}

static size_t parameter_count(const struct command *command)
{
    size_t count = 0;

    while (count < MAX_PARAMETERS && command->parameters[count])
        count++;
    return count;
}

const char *command_usage(const struct command *command, char *text, size_t size)
{
    const size_t count = parameter_count(command);

    snprintf(text, size, "%s", command->address);
    for (size_t i = 0; i < count; i++) {
        const size_t used = strlen(text);
        const bool optional = i + command->optional >= count;

        snprintf(text + used, size - used, optional ? " [%s]%s" : " %s%s",
                 command->parameters[i]->name, command->list && i + 1 == count ? "..." : "");
    }
    return text;
}

static bool check_count(const struct command *command, size_t given, struct error *error)
{
    const size_t count = parameter_count(command);
    const bool too_few = given + command->optional + command->list < count;
    char usage[128];

    if (!too_few && (given <= count || command->list))
        return true;
    return fail(error, "too %s arguments (%zu); expected %s", too_few ? "few" : "many", given,
                command_usage(command, usage, sizeof usage));
}

static bool check_number(const struct parameter *parameter, double number,
                         const struct settings *settings, struct error *error)
{
    double high = parameter->high;

    if (parameter->kind == PARAMETER_ROW)
        high = settings->bank_size - 1;
    if (parameter->kind == PARAMETER_OUTPUT)
        high = settings->channels - 1;
    return number_check(number, parameter->low, high, parameter->kind != PARAMETER_NUMBER, error);
}

static bool read_number(const struct arg *arg, double *number, struct error *error)
{
    if (arg->type == ARG_TEXT)
        return text_parse_number(arg->text, number, error) &&
               fail(error, "expected a number, not the string '%.64s'", arg->text);
    if (arg->type == ARG_BLOB || arg->type == ARG_MIDI || arg->type == ARG_SWITCH)
        return fail(error, "expected a number, not %s",
                    arg->type == ARG_SWITCH ? "true or false" : "bytes");
    *number = arg->number;
    return true;
}

/* The blob that stands for the whole list, if there is one. */
static const struct arg *list_blob(const struct command *command, const struct message *message)
{
    if (!command->list || message->count != parameter_count(command))
        return NULL;
    return message->args[message->count - 1].type == ARG_BLOB ? &message->args[message->count - 1]
                                                              : NULL;
}

static bool read_arguments(struct call *call, const struct message *message,
                           const struct settings *settings, struct error *error)
{
    const struct command *command = call->command;
    const struct arg *blob = list_blob(command, message);
    const size_t last = parameter_count(command) - 1;

    for (size_t i = 0; i < call->count; i++) {
        const struct parameter *parameter = command->parameters[MIN(i, last)];
        bool ok = true;

        if (blob && i >= last)
            call->numbers[i] = read_be_float(blob->bytes + 4 * (i - last));
        else
            ok = read_number(&message->args[i], &call->numbers[i], error);
        if (ok && check_number(parameter, call->numbers[i], settings, error))
            continue;
        if (command->list && i >= last)
            return fail_at(error, "%s %zu of the list", parameter->name, i - last + 1);
        return fail_at(error, "%s", parameter->name);
    }
    return true;
}

bool command_check_rows(const struct settings *settings, double first, double count,
                        struct error *error)
{
    return first + count <= settings->bank_size ||
           fail(error, "%.0f rows from row %.0f are out of range (bank.size is %u)", count, first,
                settings->bank_size);
}

static bool check_rows(const struct call *call, const struct settings *settings,
                       struct error *error)
{
    const struct command *command = call->command;
    const size_t listed = call->count + 1 - parameter_count(command);

    return !command->list || command->parameters[0]->kind != PARAMETER_ROW ||
           command_check_rows(settings, call->numbers[0], (double)listed, error);
}

struct call *call_create(const struct message *message, const struct settings *settings,
                         struct error *error)
{
    const struct command *command = command_find(message->address, error);

    if (!command || !check_count(command, message->count, error))
        return NULL;

    const struct arg *blob = list_blob(command, message);
    const size_t count = blob ? message->count - 1 + blob->size / 4 : message->count;
    const size_t size = sizeof(struct call) + count * sizeof(double);

    if (blob && blob->size % 4 != 0) {
        error_set(error, "a blob of %u bytes is not a whole number of float32", blob->size);
        return NULL;
    }
    struct call *call = allocate(1, size);

    *call = (struct call){.command = command, .size = (uint32_t)size, .count = (uint32_t)count};
    if (read_arguments(call, message, settings, error) && check_rows(call, settings, error) &&
        (!command->check || command->check(settings, call, error)))
        return call;
    free(call);
    return NULL;
}
