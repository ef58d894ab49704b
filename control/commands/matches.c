#include "control/commands/matches.h"

#include "control/commands/value_groups.h"

/* Rules out most keys by the ends of the pattern, before it is tried with every number. */
static bool may_match(const char *pattern, const struct value *value)
{
    char address[MAX_ADDRESS_BYTES + 1], first[MAX_PATTERN_BYTES + 1];
    const char *second = strchr(pattern + 1, '/');

    value_address(value, address);
    if (!second || !value->key.command || strcmp(address, value->key.command) == 0 ||
        !pattern_matches(strrchr(pattern, '/'), strrchr(address, '/')))
        return false;
    snprintf(first, sizeof first, "%.*s", (int)(second - pattern), pattern);
    address[1 + strlen(value->group->name)] = '\0';
    return second == pattern + 1 || pattern_matches(first, address);
}

static void add(struct matches *matches, const char *address)
{
    buffer_append(&matches->addresses, address, strlen(address) + 1);
    matches->count++;
}

/* Counts the work of comparing off `*budget`, and fails if that runs out. */
static bool add_values(struct matches *matches, const char *pattern, uint32_t rows, size_t *budget)
{
    char address[MAX_ADDRESS_BYTES + 1];
    struct value value;

    for (const struct value_group *group = value_groups; group->name; group++) {
        const uint32_t end = value_group_end(group, rows);
        const size_t work = (end - group->first) * strlen(pattern);

        for (size_t k = 0; (value = value_at(group, group->first, k)).name; k++) {
            if (!may_match(pattern, &value))
                continue;
            if (*budget < work)
                return false;
            for (*budget -= work; value.number < end; value.number++)
                if (pattern_matches(pattern, value_address(&value, address)))
                    add(matches, address);
        }
    }
    return true;
}

bool matches_find(struct matches *matches, const char *pattern, uint32_t rows, size_t *budget,
                  struct error *error)
{
    const struct command *command;

    *matches = (struct matches){.count = 0};
    if (!pattern_check(pattern, error))
        return false;
    for (size_t i = 0; (command = command_next_match(pattern, &i));)
        add(matches, command->address);
    if (*pattern == '/' && !add_values(matches, pattern, rows, budget)) {
        buffer_free(&matches->addresses);
        return fail(error, "the packet's patterns reach too many addresses; send a list instead");
    }
    return matches->count > 0 || fail(error, "no address matches the pattern");
}

const char *matches_next(const struct matches *matches, const char *previous)
{
    const char *all = (const char *)matches->addresses.data;
    const size_t offset = previous ? (size_t)(previous - all) + strlen(previous) + 1 : 0;

    return offset < matches->addresses.size ? all + offset : NULL;
}
