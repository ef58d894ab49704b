#include "control/hosts/web/readings.h"

/* The block starts with one of these for each value, and the texts follow. */
struct reading {
    double number;
    uint32_t type; /* enum arg_type */
    uint32_t text; /* its offset in the block */
};

static enum arg_type type_of(const struct field *field, struct arg arg)
{
    if (arg.type == ARG_TEXT)
        return ARG_TEXT;
    if (field->type == FIELD_SWITCH)
        return ARG_SWITCH;
    return field->type == FIELD_WHOLE || field->is_whole ? ARG_INT : ARG_FLOAT;
}

void readings_take(struct buffer *readings, const struct synth *synth)
{
    const size_t count = values_listed();

    readings->size = count * sizeof(struct reading);
    readings->data = grow(readings->data, &readings->capacity, readings->size, 1);
    for (size_t i = 0; i < count; i++) {
        const struct value value = value_listed_at(i);
        const struct arg arg = value_read(&value, synth);
        const struct reading reading = {arg.number, type_of(value.key.field, arg),
                                        (uint32_t)readings->size};

        memcpy(readings->data + i * sizeof reading, &reading, sizeof reading);
        if (arg.type == ARG_TEXT)
            buffer_append(readings, arg.text, strlen(arg.text) + 1);
    }
}

struct arg readings_at(const uint8_t *readings, size_t index)
{
    struct reading reading;

    memcpy(&reading, readings + index * sizeof reading, sizeof reading);
    if (reading.type == ARG_TEXT)
        return arg_text((const char *)readings + reading.text);
    return (struct arg){.type = (enum arg_type)reading.type, .number = reading.number};
}

bool readings_differ_at(const uint8_t *a, const uint8_t *b, size_t index)
{
    const struct arg one = readings_at(a, index), other = readings_at(b, index);

    return one.type == ARG_TEXT ? strcmp(one.text, other.text) != 0 : one.number != other.number;
}
