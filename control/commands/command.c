#include "control/commands/command.h"

#include <string.h>

#include "control/model/step_calculator.h"
#include "control/osc/pattern.h"

const struct parameter any_channel = {"channel", PARAMETER_WHOLE, .low = 0, .high = CHANNELS};
const struct parameter any_slot = {"slot", PARAMETER_WHOLE, .low = 0, .high = TRACK_SLOTS - 1};
const struct parameter any_key = {"key", .kind = PARAMETER_TEXT};
const struct parameter any_name = {"name", .kind = PARAMETER_NAME};
const struct parameter any_freq = {"freq", PARAMETER_NUMBER, .low = 0, .high = MAX_FREQ_HZ,
                                   .unit = UNIT_HZ};

static const struct command *const subjects[] = {
    bank_commands,   modulation_commands, note_commands,  patch_commands,
    tuning_commands, track_commands,      value_commands, mix_commands,
    clock_commands,  global_commands,     query_commands, picture_commands};

const struct command *command_at(size_t index)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        for (const struct command *command = subjects[i]; command->address; command++)
            if (index-- == 0)
                return command;
    return NULL;
}

const struct command *command_named(const char *address)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        for (const struct command *command = subjects[i]; command->address; command++)
            if (strcmp(address, command->address) == 0)
                return command;
    return NULL;
}

const struct command *command_find(const char *address, struct error *error)
{
    const struct command *command = command_named(address);
    struct nearest nearest = {.typed = address};

    if (command)
        return command;
    for (size_t i = 0; command_at(i); i++)
        nearest_consider(&nearest, command_at(i)->address);
    error_set(error, "unknown address; did you mean %s?", nearest.name);
    return NULL;
}

const struct command *command_next_match(const char *pattern, size_t *index)
{
    const struct command *command = command_at((*index)++);
    struct matcher matcher;

    matcher_open(&matcher, pattern, SIZE_MAX);
    while (command && !matcher_accepts(&matcher, command->address))
        command = command_at((*index)++);
    matcher_close(&matcher);
    return command;
}

size_t command_count_matches(const char *pattern, struct error *error)
{
    size_t index = 0, count = 0;

    if (!pattern_is_wild(pattern))
        return command_find(pattern, error) != NULL;
    if (!pattern_check(pattern, error))
        return 0;
    while (command_next_match(pattern, &index))
        count++;
    if (count == 0)
        error_set(error, "no address matches the pattern");
    return count;
}

size_t command_parameter_count(const struct command *command)
{
    size_t count = 0;

    while (count < MAX_PARAMETERS && command->parameters[count])
        count++;
    return count;
}

const struct parameter *command_parameter_at(const struct command *command, size_t index)
{
    const size_t count = command_parameter_count(command);

    if (index < count)
        return command->parameters[index];
    return command
        ->parameters[command->list > 1 ? count - command->list + (index - count) % command->list
                                       : count - 1];
}

const char *command_usage(const struct command *command, char *text, size_t size)
{
    const size_t count = command_parameter_count(command);

    snprintf(text, size, "%s", command->address);
    for (size_t i = 0; i < count; i++) {
        const size_t used = strlen(text);
        const bool optional = i + command->optional >= count;

        snprintf(text + used, size - used, optional ? " [%s]%s" : " %s%s",
                 command->parameters[i]->name, command->list && i + 1 == count ? "..." : "");
    }
    return text;
}
