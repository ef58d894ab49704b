#include "control/commands/values.h"

#include <stdlib.h>

#include "control/commands/value_groups.h"

struct value value_at(const struct value_group *group, uint32_t number, size_t index)
{
    struct value value = {group, number,
                          .key = {NULL, group->setter, group->reply, .is_named = true}, index};

    if (index < group->key_count)
        value.key = group->keys[index];
    else if (group->table && index - group->key_count < group->table().count)
        value.key.field = &group->table().fields[index - group->key_count];
    value.name = value.key.field ? value.key.field->key : NULL;
    return value;
}

struct value value_named(const struct value_group *group, uint32_t number, const char *name)
{
    struct value value = value_at(group, number, 0);

    while (value.name && !text_equals(value.name, name))
        value = value_at(group, number, value.index + 1);
    value.name = value.name ? value.name : name;
    return value;
}

static void replace_all(char *text, char from, char to)
{
    while ((text = strchr(text, from)))
        *text = to;
}

const char *value_address(const struct value *value, char text[MAX_ADDRESS_BYTES + 1])
{
    const char *group = value->group->name;

    if (value->group->count > 0)
        snprintf(text, MAX_ADDRESS_BYTES + 1, "/%s/%u/%s", group, value->number, value->name);
    else
        snprintf(text, MAX_ADDRESS_BYTES + 1, "/%s/%s", group, value->name);
    replace_all(text, '.', '/');
    return text;
}

struct arg value_in(const struct value *value, const void *reading)
{
    const struct field *field = value->key.field;
    const enum arg_type type = field->type == FIELD_WHOLE || field->is_whole ? ARG_INT : ARG_FLOAT;

    if (field->type == FIELD_TEXT || field->type == FIELD_CHOICE)
        return arg_text(field_format(field, reading, NULL));
    return (struct arg){field->type == FIELD_SWITCH ? ARG_SWITCH : type,
                        .number = field_get(field, reading)};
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

bool value_find(const char *address, struct value *value, char room[MAX_ADDRESS_BYTES + 1],
                struct error *error)
{
    const struct value_group *group = group_of(address);
    struct nearest nearest = {.typed = room};

    if (!group || strlen(address) > MAX_ADDRESS_BYTES)
        return fail(error, "unknown address");

    const char *rest = address + strlen(group->name) + 2;
    const size_t digits = strspn(rest, "0123456789");

    if (group->count > 0 && (digits == 0 || digits > 9 || rest[digits] != '/'))
        return fail(error, "unknown address; expected /%s/NUMBER/KEY", group->name);
    snprintf(room, MAX_ADDRESS_BYTES + 1, "%s", group->count > 0 ? rest + digits + 1 : rest);
    replace_all(room, '/', '.');
    *value = value_named(group, group->count > 0 ? (uint32_t)strtoul(rest, NULL, 10) : 0, room);
    if (value->key.field || group->setter)
        return true;
    for (size_t i = 0; i < group->key_count; i++)
        nearest_consider(&nearest, group->keys[i].field->key);
    return fail(error, "unknown key; did you mean %s?", nearest.name);
}

struct call *value_call_create(const struct message *message, const struct settings *settings,
                               struct error *error)
{
    char name[MAX_ADDRESS_BYTES + 1];
    struct value value;

    if (!value_find(message->address, &value, name, error))
        return NULL;

    const struct value_key *key = &value.key;

    if (!key->command || (message->count == 0 && !key->is_button)) {
        error_set(error, key->command ? "too few arguments (0); expected a value"
                                      : "it can only be read, which /value/get does");
        return NULL;
    }
    const struct command *command = command_named(key->command);
    struct arg *args = allocate(message->count + 2, sizeof *args);
    struct call *call = NULL;
    size_t count = 0;

    if (value.group->count > 0)
        args[count++] = arg_int(value.number);
    if (key->is_named)
        args[count++] = arg_text(name);
    for (size_t i = 0; i < message->count; i++)
        args[count++] = message->args[i];
    if (message->count == 1 && key->field && key->field->is_whole && !key->is_named)
        args[count - 1] = arg_rounded(args[count - 1]);

    /* The command of a row or a key takes a list, which would run on into the next ones. */
    if (command->list && (message->count > 1 || args[count - 1].type == ARG_BLOB))
        error_set(error, "expected one number; %s takes a list", key->command);
    else
        call =
            call_create_for(command, &(struct message){key->command, args, count}, settings, error);
    free(args);
    return call;
}
