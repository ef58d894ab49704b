#include "control/commands/values.h"

#include <math.h>
#include <stdlib.h>

#include "control/commands/value_groups.h"
#include "control/model/patch.h"

static size_t own_keys(const struct value_group *group)
{
    size_t count = 0;

    while (group->keys[count].field)
        count++;
    return count;
}

static size_t all_keys(const struct value_group *group)
{
    return own_keys(group) + (group->table ? group->table().count : 0);
}

static struct value_key key_at(const struct value_group *group, size_t index)
{
    const size_t own = own_keys(group);

    return index < own ? group->keys[index]
                       : (struct value_key){&group->table().fields[index - own], group->setter,
                                            .is_named = true};
}

static size_t listed_in(const struct value_group *group)
{
    return all_keys(group) * MAX(group->count, 1);
}

size_t values_listed(void)
{
    size_t count = 0;

    for (const struct value_group *group = value_groups; group->name; group++)
        count += listed_in(group);
    return count;
}

struct value value_listed_at(size_t index)
{
    const struct value_group *group = value_groups;

    while (index >= listed_in(group))
        index -= listed_in(group++);

    const size_t keys = MAX(all_keys(group), 1);

    return (struct value){group, group->first + (uint32_t)(index / keys),
                          key_at(group, index % keys)};
}

static void replace_all(char *text, char from, char to)
{
    while ((text = strchr(text, from)))
        *text = to;
}

const char *value_address(const struct value *value, char text[MAX_ADDRESS_BYTES + 1])
{
    const char *group = value->group->name, *key = value->key.field->key;

    if (value->group->count > 0)
        snprintf(text, MAX_ADDRESS_BYTES + 1, "/%s/%u/%s", group, value->number, key);
    else
        snprintf(text, MAX_ADDRESS_BYTES + 1, "/%s/%s", group, key);
    replace_all(text, '.', '/');
    return text;
}

struct arg value_read(const struct value *value, const struct synth *synth)
{
    if (value->key.is_button)
        return arg_int(0);
    return value->key.read ? value->key.read(synth, value->number, value->key.field->key)
                           : value->group->read(synth, value->number, value->key.field);
}

static const struct value_group *group_of(const char *address)
{
    for (const struct value_group *group = value_groups; group->name; group++) {
        const size_t length = strlen(group->name);

        if (*address == '/' && strncmp(address + 1, group->name, length) == 0 &&
            address[1 + length] == '/')
            return group;
    }
    return NULL;
}

bool value_group_owns(const char *address)
{
    const struct value_group *group = group_of(address);

    return group && (group->count > 0 || group->table);
}

/* An address in its parts. The command checks the number's range, and a table's key. */
struct parts {
    const struct value_group *group;
    uint32_t number;
    char name[MAX_ADDRESS_BYTES + 1]; /* with dots for slashes */
    size_t key;                       /* for key_at(), or all_keys() if it is none of them */
};

static bool split(const char *address, struct parts *parts, struct error *error)
{
    const struct value_group *group = group_of(address);

    if (!group || strlen(address) > MAX_ADDRESS_BYTES)
        return fail(error, "unknown address");

    const char *rest = address + strlen(group->name) + 2;
    const size_t digits = strspn(rest, "0123456789");

    *parts = (struct parts){.group = group};
    if (group->count > 0) {
        if (digits == 0 || digits > 9 || rest[digits] != '/')
            return fail(error, "unknown address; expected /%s/NUMBER/KEY", group->name);
        parts->number = (uint32_t)strtoul(rest, NULL, 10);
        rest += digits + 1;
    }
    snprintf(parts->name, sizeof parts->name, "%s", rest);
    replace_all(parts->name, '/', '.');
    for (const size_t count = all_keys(group); parts->key < count; parts->key++)
        if (text_equals(key_at(group, parts->key).field->key, parts->name))
            break;
    return true;
}

bool value_find_listed(const char *address, size_t *index)
{
    struct parts parts;
    struct error unused;

    if (!split(address, &parts, &unused) || parts.key == all_keys(parts.group) ||
        parts.number - parts.group->first >= MAX(parts.group->count, 1))
        return false;
    *index = (parts.number - parts.group->first) * all_keys(parts.group) + parts.key;
    for (const struct value_group *group = value_groups; group < parts.group; group++)
        *index += listed_in(group);
    return true;
}

static bool find_key(const struct parts *parts, struct value_key *key, struct error *error)
{
    const struct value_group *group = parts->group;
    struct nearest nearest = {.typed = parts->name};

    *key = (struct value_key){.command = group->setter, .is_named = true};
    if (parts->key < all_keys(group))
        *key = key_at(group, parts->key);
    if (key->command)
        return true;
    for (const struct value_key *own = group->keys; own->field; own++)
        nearest_consider(&nearest, own->field->key);
    return fail(error, "unknown key; did you mean %s?", nearest.name);
}

struct call *value_call_create(const struct message *message, const struct settings *settings,
                               struct error *error)
{
    struct parts parts;
    struct value_key key;

    if (!split(message->address, &parts, error) || !find_key(&parts, &key, error))
        return NULL;
    if (message->count == 0 && !key.is_button) {
        error_set(error, "too few arguments (0); expected a value");
        return NULL;
    }
    const struct command *command = command_find(key.command, error);
    struct arg *args = allocate(message->count + 2, sizeof *args);
    size_t count = 0;

    if (parts.group->count > 0)
        args[count++] = arg_int(parts.number);
    if (key.is_named)
        args[count++] = arg_text(parts.name);
    for (size_t i = 0; i < message->count; i++)
        args[count++] = message->args[i];
    if (message->count == 1 && key.field && key.field->is_whole && !key.is_named)
        args[count - 1] = arg_rounded(args[count - 1]);

    /* The command of a row takes a list, which would run on into the next rows. */
    const bool is_list = command->list && (message->count > 1 || args[count - 1].type == ARG_BLOB);
    struct call *call = is_list
                            ? NULL
                            : call_create_for(command, &(struct message){key.command, args, count},
                                              settings, error);

    if (is_list)
        error_set(error, "expected one number; %s takes a list", key.command);
    free(args);
    return call;
}

/* Rules out most keys by the ends of the pattern, before it is tried with every number. */
static bool may_match(const char *pattern, const struct value *value)
{
    char address[MAX_ADDRESS_BYTES + 1], first[MAX_PATTERN_BYTES + 1];
    const char *second = strchr(pattern + 1, '/');

    value_address(value, address);
    if (!second || strcmp(address, value->key.command) == 0 ||
        !pattern_matches(strrchr(pattern, '/'), strrchr(address, '/')))
        return false;
    snprintf(first, sizeof first, "%.*s", (int)(second - pattern), pattern);
    address[1 + strlen(value->group->name)] = '\0';
    return second == pattern + 1 || pattern_matches(first, address);
}

bool values_match(const char *pattern, uint32_t rows, struct buffer *addresses, size_t *budget)
{
    char address[MAX_ADDRESS_BYTES + 1];

    for (const struct value_group *group = value_groups; group->name; group++) {
        const uint32_t count = group->is_of_bank ? rows : MAX(group->count, 1);

        for (size_t k = 0; k < all_keys(group); k++) {
            struct value value = {group, group->first, key_at(group, k)};

            if (!may_match(pattern, &value))
                continue;
            if (*budget < count * strlen(pattern))
                return false;
            *budget -= count * strlen(pattern);
            for (; value.number < group->first + count; value.number++)
                if (pattern_matches(pattern, value_address(&value, address)))
                    buffer_append(addresses, address, strlen(address) + 1);
        }
    }
    return true;
}
