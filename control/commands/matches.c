#include "control/commands/matches.h"

#include "control/commands/values.h"

static void add_value(void *addresses, const struct value *value, const char *address)
{
    if (value->key.command)
        buffer_append(addresses, address, strlen(address) + 1);
}

bool matches_find(struct matches *matches, const char *pattern, uint32_t rows, size_t *budget,
                  struct error *error)
{
    const struct command *command;

    *matches = (struct matches){.count = 0};
    if (!pattern_check(pattern, error))
        return false;
    for (size_t i = 0; (command = command_next_match(pattern, &i));)
        buffer_append(&matches->addresses, command->address, strlen(command->address) + 1);
    if (!values_match(pattern, rows, budget, add_value, &matches->addresses)) {
        buffer_free(&matches->addresses);
        return fail(error, "the packet's patterns reach too many addresses; send a list instead");
    }
    for (const char *address = NULL; (address = matches_next(matches, address));)
        matches->count++;
    return matches->count > 0 || fail(error, "no address matches the pattern");
}

const char *matches_next(const struct matches *matches, const char *previous)
{
    const char *all = (const char *)matches->addresses.data;
    const size_t offset = previous ? (size_t)(previous - all) + strlen(previous) + 1 : 0;

    return offset < matches->addresses.size ? all + offset : NULL;
}
