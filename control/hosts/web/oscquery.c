#include "control/hosts/web/oscquery.h"

#include <float.h>
#include <jansson.h>
#include <math.h>

#include "control/commands/value_groups.h"

enum access {
    ACCESS_NONE,
    ACCESS_READ,
    ACCESS_WRITE,
};

static const char *const core_attributes[] = {"FULL_PATH", "CONTENTS", "TYPE", NULL};
static const char *const extensions[] = {"ACCESS", "VALUE", "RANGE",         "DESCRIPTION",
                                         "TAGS",   "UNIT",  "EXTENDED_TYPE", NULL};
static const char *const own_attributes[] = {"HELP", "DEFAULT", "LIMITS", "CURVE", NULL};
static const char *const curves[] = {"linear", "square", "cube", "geometric"};

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names != NULL;
}

/* JSON must be valid UTF-8, which a file's name need not be. */
static json_t *text_json(const char *text)
{
    char safe[FIELD_TEXT_SIZE];

    text_escape(safe, sizeof safe, text);
    return json_string(safe);
}

static json_t *number_json(double number, bool is_whole)
{
    return is_whole ? json_integer((json_int_t)number) : json_real(number);
}

static json_t *arg_json(struct arg arg)
{
    if (arg.type == ARG_TEXT)
        return text_json(arg.text);
    return arg.type == ARG_SWITCH ? json_boolean(arg.number != 0)
                                  : number_json(arg.number, arg.type == ARG_INT);
}

static json_t *range_json(double low, double high, bool is_whole)
{
    if (low <= -FLT_MAX || high >= FLT_MAX)
        return json_null();
    return json_pack("{so so}", "MIN", number_json(low, is_whole), "MAX",
                     number_json(high, is_whole));
}

static void set_single(json_t *node, const char *attribute, json_t *item)
{
    json_object_set_new(node, attribute, json_pack("[o]", item));
}

/* Returns the node of an address, or NULL. With `makes`, it adds the nodes that are missing. */
static json_t *descend(json_t *node, const char *address, bool makes)
{
    for (size_t end = 0; node && address[end] == '/';) {
        const size_t start = end + 1;
        char part[MAX_ADDRESS_BYTES + 1];

        end = start + strcspn(address + start, "/");
        snprintf(part, sizeof part, "%.*s", (int)(end - start), address + start);
        if (makes && !json_object_get(node, "CONTENTS"))
            json_object_set_new(node, "CONTENTS", json_object());

        json_t *contents = json_object_get(node, "CONTENTS");

        if (makes && !json_object_get(contents, part))
            json_object_set_new(
                contents, part,
                json_pack("{ss# si}", "FULL_PATH", address, (int)end, "ACCESS", ACCESS_NONE));
        node = json_object_get(contents, part);
    }
    return node;
}

static bool is_within(const char *address, const char *path)
{
    const size_t length = strlen(path);

    return strncmp(address, path, length) == 0 && (!address[length] || address[length] == '/');
}

static char type_tag(const struct parameter *parameter)
{
    if (parameter_is_text(parameter))
        return parameter->kind == PARAMETER_BLOB ? 'b' : 's';
    return parameter->kind == PARAMETER_NUMBER || parameter->kind == PARAMETER_LEVEL ? 'f' : 'i';
}

static json_t *parameter_range(const struct query_facts *facts, const struct parameter *parameter)
{
    if (parameter_is_text(parameter))
        return json_null();
    if (parameter->kind == PARAMETER_ROW)
        return range_json(parameter->low, facts->rows - 1, true);
    if (parameter->kind == PARAMETER_OUTPUT)
        return range_json(parameter->low, facts->outputs - 1, true);
    return range_json(parameter->low, parameter->high, type_tag(parameter) == 'i');
}

/* A type cannot say "optional" or "any number", so it has what is needed, and a list's first entry.
 */
static void describe_command(json_t *node, const struct query_facts *facts,
                             const struct command *command)
{
    const size_t count = command_parameter_count(command) - command->optional;
    char usage[128], tags[MAX_PARAMETERS + 1] = "";

    json_object_set_new(node, "ACCESS", json_integer(ACCESS_WRITE));
    json_object_set_new(node, "DESCRIPTION",
                        json_string(command_usage(command, usage, sizeof usage) + 1));
    json_object_set_new(node, "HELP", json_string(command->help));
    if (count == 0)
        return;

    json_t *ranges = json_array(), *units = json_array();

    for (size_t i = 0; i < count; i++) {
        tags[i] = type_tag(command->parameters[i]);
        json_array_append_new(ranges, parameter_range(facts, command->parameters[i]));
        json_array_append_new(units,
                              json_pack("s?", unit_names[command->parameters[i]->unit].standard));
    }
    json_object_set_new(node, "TYPE", json_string(tags));
    json_object_set_new(node, "RANGE", ranges);
    json_object_set_new(node, "UNIT", units);
}

static void describe_number(json_t *node, const struct query_facts *facts,
                            const struct field *field, bool is_whole)
{
    const double high = text_equals(field->key, "output") ? facts->outputs - 1 : field_high(field);
    const struct range useful = field_useful_range(field);
    double initial;

    json_object_set_new(node, "TYPE", json_string(is_whole ? "i" : "f"));
    set_single(node, "RANGE", range_json(useful.low, fmin(useful.high, high), is_whole));
    set_single(node, "LIMITS", range_json(field->low, high, is_whole));
    set_single(node, "CURVE", json_string(curves[field->curve]));
    set_single(node, "UNIT", json_pack("s?", unit_names[field->unit].standard));
    if (unit_names[field->unit].word)
        set_single(node, "EXTENDED_TYPE", json_string(unit_names[field->unit].word));
    if (field->curve == CURVE_GEOMETRIC)
        set_single(node, "TAGS", json_string("logarithmic"));
    if (field->initial && text_to_number(field->initial, &initial))
        set_single(node, "DEFAULT", number_json(initial, is_whole));
}

/* Some clients label a control with its description, so that is only the key's name, in words. */
static void describe_value(json_t *node, const struct query_facts *facts, const struct value *value,
                           struct arg reading)
{
    const struct field *field = value->key.field;
    char words[MAX_ADDRESS_BYTES + 1];

    snprintf(words, sizeof words, "%s", value->name);
    for (char *mark = words; (mark = strpbrk(mark, "._"));)
        *mark = ' ';
    json_object_set_new(node, "DESCRIPTION", json_string(words));
    json_object_set_new(node, "HELP", json_string(field->help));
    json_object_set_new(node, "ACCESS",
                        json_integer((value->key.is_button ? 0 : ACCESS_READ) |
                                     (value->key.command ? ACCESS_WRITE : 0)));
    if (value->key.is_button)
        return;
    set_single(node, "VALUE", arg_json(reading));
    if (reading.type == ARG_INT || reading.type == ARG_FLOAT)
        describe_number(node, facts, field, reading.type == ARG_INT);
    else
        json_object_set_new(node, "TYPE", json_string(reading.type == ARG_TEXT ? "s" : "T"));
    if (field->type == FIELD_CHOICE) {
        json_t *choices = json_array();

        for (const char *const *choice = field->choices; *choice; choice++)
            json_array_append_new(choices, json_string(*choice));
        set_single(node, "RANGE", json_pack("{so}", "VALS", choices));
    }
}

/* Builds the root with only what lies at or under the path, which is empty for everything. */
static json_t *build_tree(const struct query_facts *facts, const uint8_t *readings,
                          const char *path)
{
    json_t *root =
        json_pack("{ss si ss}", "FULL_PATH", "/", "ACCESS", ACCESS_NONE, "DESCRIPTION", "partiald");
    const struct command *command;
    struct value value;
    char address[MAX_ADDRESS_BYTES + 1];

    for (size_t i = 0; (command = command_at(i)); i++)
        if (is_within(command->address, path))
            describe_command(descend(root, command->address, true), facts, command);
    for (const struct value_group *group = value_groups; group->name; group++) {
        const uint32_t end = value_group_end(group, MIN(facts->rows, LISTED_ROWS));

        for (uint32_t number = group->first; number < end; number++)
            for (size_t k = 0; (value = value_at(group, number, k)).name; k++)
                if (is_within(value_address(&value, address), path))
                    describe_value(descend(root, address, true), facts, &value,
                                   value_in(&value, readings + reading_offset(group, number)));
    }
    return root;
}

static json_t *host_info(const struct query_facts *facts)
{
    json_t *supported = json_pack("{sb}", "LISTEN", true);

    for (const char *const *name = extensions; *name; name++)
        json_object_set_new(supported, *name, json_true());
    return json_pack("{so si ss so}", "NAME", text_json(facts->name), "OSC_PORT", (int)facts->port,
                     "OSC_TRANSPORT", "UDP", "EXTENSIONS", supported);
}

/* Drops the reference to `answer`. */
static enum response_status append_json(json_t *answer, struct buffer *json)
{
    char *text = json_dumps(answer, JSON_COMPACT | JSON_REAL_PRECISION(12));

    if (!text)
        out_of_memory();
    buffer_append(json, text, strlen(text));
    free(text);
    json_decref(answer);
    return STATUS_OK;
}

static enum response_status answer_node(json_t *node, const char *attribute, struct buffer *json)
{
    if (!node)
        return STATUS_NOT_FOUND;
    if (!*attribute)
        return append_json(json_incref(node), json);

    json_t *found = json_object_get(node, attribute);

    if (found)
        return append_json(json_pack("{sO}", attribute, found), json);
    return strcmp(attribute, "VALUE") == 0 ? STATUS_NO_CONTENT : append_json(json_object(), json);
}

enum response_status oscquery_answer(const struct query_facts *facts, const uint8_t *readings,
                                     const char *path, const char *attribute, struct buffer *json)
{
    char address[MAX_ADDRESS_BYTES + 1];
    size_t length = strlen(path);

    if (strcmp(attribute, "HOST_INFO") == 0)
        return append_json(host_info(facts), json);
    if (*attribute && !is_among(attribute, core_attributes) && !is_among(attribute, extensions) &&
        !is_among(attribute, own_attributes))
        return STATUS_BAD_REQUEST;
    if (*path != '/' || length > MAX_ADDRESS_BYTES)
        return STATUS_NOT_FOUND;
    length -= path[length - 1] == '/';
    snprintf(address, sizeof address, "%.*s", (int)length, path);

    json_t *root = build_tree(facts, readings, address);
    const enum response_status status = answer_node(descend(root, address, false), attribute, json);

    json_decref(root);
    return status;
}
