#include "control/commands/matches.h"

#include <stdlib.h>

#include "control/commands/value_groups.h"

struct finder {
    struct matcher matcher;
    struct matches *matches;
    struct value value; /* the key whose numbers are being found */
    bool has_list;      /* its command sets consecutive numbers at once */
};

static void add(struct finder *finder, struct match match)
{
    struct matches *matches = finder->matches;

    matches->items = grow(matches->items, &matches->capacity, matches->count + 1, sizeof match);
    matches->items[matches->count++] = match;
    matcher_spend(&finder->matcher, MATCH_COST);
}

static void add_numbers(void *context, uint32_t first, uint32_t end)
{
    struct finder *finder = context;
    const struct matches *matches = finder->matches;
    struct match *last = matches->count > 0 ? &matches->items[matches->count - 1] : NULL;
    struct match match = {NULL, finder->value, finder->has_list ? end - first : 1};

    if (finder->has_list && last && last->value.group == match.value.group &&
        last->value.index == match.value.index && last->value.number + last->count == first) {
        last->count += match.count;
        return;
    }
    for (match.value.number = first; match.value.number < end; match.value.number += match.count)
        add(finder, match);
}

/* A value that has the address of its own command is matched as that command. */
static void add_group(struct finder *finder, const struct value_group *group, uint32_t rows)
{
    char prefix[MAX_ADDRESS_BYTES + 1], address[MAX_ADDRESS_BYTES + 1];
    const size_t length = (size_t)snprintf(prefix, sizeof prefix, "/%s/", group->name);
    struct value *value = &finder->value;

    if (!matcher_may_accept(&finder->matcher, prefix))
        return;
    for (size_t k = 0; (*value = value_at(group, group->first, k)).name; k++) {
        if (!value->key.command || strcmp(value_address(value, address), value->key.command) == 0)
            continue;
        finder->has_list = !value->key.is_named && command_named(value->key.command)->list == 1;
        if (group->count > 0)
            matcher_find_numbers(&finder->matcher,
                                 &(struct number_search){prefix, strchr(address + length, '/'),
                                                         group->first, value_group_end(group, rows),
                                                         add_numbers, finder});
        else if (matcher_accepts(&finder->matcher, address))
            add(finder, (struct match){NULL, *value, 1});
    }
}

bool matches_find(struct matches *matches, const char *pattern, uint32_t rows, size_t *budget,
                  struct error *error)
{
    struct finder finder = {.matches = matches};
    const struct command *command;

    *matches = (struct matches){.count = 0};
    if (!pattern_check(pattern, error))
        return false;
    matcher_open(&finder.matcher, pattern, *budget);
    for (size_t i = 0; (command = command_at(i)); i++)
        if (matcher_accepts(&finder.matcher, command->address))
            add(&finder, (struct match){command, .count = 1});
    for (const struct value_group *group = value_groups; *pattern == '/' && group->name; group++)
        add_group(&finder, group, rows);
    for (size_t i = 0; i < matches->count; i++)
        matcher_spend(&finder.matcher, matches->items[i].count / ROWS_PER_UNIT);
    *budget = finder.matcher.budget;
    matcher_close(&finder.matcher);
    if (*budget > 0)
        return matches->count > 0 || fail(error, "no address matches the pattern");
    free(matches->items);
    *matches = (struct matches){.count = 0};
    return fail(error, "the packet's patterns reach too many addresses; send a list instead");
}

const char *match_address(const struct match *match, uint32_t index,
                          char room[MAX_ADDRESS_BYTES + 1])
{
    struct value value = match->value;

    value.number += index;
    return match->command ? match->command->address : value_address(&value, room);
}

/* All of a list's entries have the same limits, so the first is checked and then repeated. */
struct call *match_call_create(const struct match *match, const struct message *message,
                               const struct settings *settings, struct error *error)
{
    char room[MAX_ADDRESS_BYTES + 1];
    struct call *call =
        call_create(&(struct message){match_address(match, 0, room), message->args, message->count},
                    settings, error);

    if (!call || match->count == 1)
        return call;

    const size_t size = sizeof *call + (1 + (size_t)match->count) * sizeof(double);

    call = grow(call, &(size_t){0}, size, 1);
    call->size = (uint32_t)size;
    call->count = 1 + match->count;

    const double number = call->numbers[1];

    for (size_t i = 2; i < call->count; i++)
        call->numbers[i] = number;
    return call;
}
