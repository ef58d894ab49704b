#include "control/osc/message.h"

#include <lo/lo.h>
#include <math.h>
#include <stdlib.h>

#include "control/base/bytes.h"
#include "control/base/text.h"

struct arg arg_from_word(const char *word)
{
    const char *digits = word + (*word == '+' || *word == '-');
    const char *end = digits + strspn(digits, "0123456789");
    double number;

    if (!text_to_number(word, &number))
        return arg_text(word);
    return (struct arg){.type = *end == '\0' && fabs(number) <= INT32_MAX ? ARG_INT : ARG_DOUBLE,
                        .number = number,
                        .text = word};
}

bool arg_to_number(const struct arg *arg, double *number)
{
    *number = arg->number;
    if (arg->type == ARG_TEXT)
        return text_to_number(arg->text, number);
    return arg->type == ARG_INT || arg->type == ARG_FLOAT || arg->type == ARG_DOUBLE ||
           arg->type == ARG_SWITCH;
}

struct arg arg_rounded(struct arg arg)
{
    double number;

    if (!arg_to_number(&arg, &number) || !isfinite(number) || number == round(number))
        return arg;
    return (struct arg){.type = ARG_DOUBLE, .number = floor(number + 0.5)};
}

/* Returns less than 0 if liblo runs out of memory. */
static int add_argument(lo_message built, const struct arg *arg)
{
    if (arg->type == ARG_TEXT)
        return lo_message_add_string(built, arg->text);
    if (arg->type == ARG_SWITCH)
        return arg->number != 0 ? lo_message_add_true(built) : lo_message_add_false(built);
    if (arg->type == ARG_FLOAT)
        return lo_message_add_float(built, (float)arg->number);
    if (arg->type == ARG_DOUBLE)
        return lo_message_add_double(built, arg->number);
    return lo_message_add_int32(built, (int32_t)arg->number);
}

void message_encode(const struct message *message, struct buffer *packet)
{
    lo_message built = lo_message_new();

    if (!built)
        out_of_memory();
    for (size_t i = 0; i < message->count; i++)
        if (add_argument(built, &message->args[i]) < 0)
            out_of_memory();

    size_t size = lo_message_length(built, message->address);

    packet->data = grow(packet->data, &packet->capacity, packet->size + size, 1);
    lo_message_serialise(built, message->address, packet->data + packet->size, &size);
    packet->size += size;
    lo_message_free(built);
}

/* Prints the text, in quotes if it would not otherwise read back the same. */
static void print_text(const char *text, FILE *stream)
{
    const size_t size = 4 * strlen(text) + sizeof "\\xNN";
    char *safe = allocate(size, 1);

    text_escape(safe, size, text);
    if (*safe && !strpbrk(safe, " \"#")) {
        fputs(safe, stream);
    } else {
        fputc('"', stream);
        for (const char *c = safe; *c; c++) {
            if (*c == '"' || *c == '\\')
                fputc('\\', stream);
            fputc(*c, stream);
        }
        fputc('"', stream);
    }
    free(safe);
}

void arg_print(const struct arg *arg, FILE *stream)
{
    char room[NUMBER_SIZE];

    if (arg->type == ARG_TEXT)
        print_text(arg->text, stream);
    else if (arg->type == ARG_BLOB || arg->type == ARG_MIDI)
        fprintf(stream, "(%u bytes)", arg->size);
    else
        fputs(text_from_number(room, arg->number), stream);
}

void message_print(const struct message *message, FILE *stream)
{
    print_text(message->address, stream);
    for (size_t i = 0; i < message->count; i++) {
        fputc(' ', stream);
        arg_print(&message->args[i], stream);
    }
}

/* Returns a string's size with its terminator and padding, or more than `size` if it is cut off. */
static size_t string_size(const uint8_t *data, size_t size)
{
    return strnlen((const char *)data, size) / 4 * 4 + 4;
}

/* Returns an argument's size in bytes, which is more than `size` if it is cut off. */
static size_t argument_size(char type, const uint8_t *data, size_t size)
{
    switch (type) {
    case LO_TRUE:
    case LO_FALSE:
    case LO_NIL:
    case LO_INFINITUM:
    case '[':
    case ']':
        return 0;
    case LO_INT64:
    case LO_DOUBLE:
        return 8;
    case LO_STRING:
    case LO_SYMBOL:
        return string_size(data, size);
    case LO_BLOB:
        return size < 4 ? 4 : 4 + ((size_t)read_be32(data) + 3) / 4 * 4;
    default:
        return 4;
    }
}

/*
 * Checks the arguments' sizes before liblo sees them. liblo 0.31 reads a blob's length without
 * checking that it is there, and its error codes do not say which argument is wrong. The check ends
 * at a type that is not known, and then `*unknown` is its place.
 */
static bool check_layout(const uint8_t *data, size_t size, size_t *unknown, struct error *error)
{
    const char *types = (const char *)data;
    size_t used = string_size(data, size);

    if (used > size || types[0] != ',')
        return fail(error, "malformed: the type tags are missing or cut off");
    for (size_t i = 1; types[i]; i++) {
        if (!strchr("ihfdTFsSbmIN[]", types[i])) {
            *unknown = i;
            return true;
        }
        used += argument_size(types[i], data + used, size - used);
        if (used > size)
            return fail(error, "malformed: argument %zu is truncated", i);
    }
    return used == size || fail(error, "malformed: %zu bytes after the arguments", size - used);
}

/* liblo's arguments are aligned to four bytes only, so each value is copied out. */
static struct arg convert(char type, const uint8_t *data)
{
    union {
        int32_t i;
        int64_t h;
        float f;
        double d;
    } value;

    if (type == LO_TRUE || type == LO_FALSE)
        return (struct arg){.type = ARG_SWITCH, .number = type == LO_TRUE};
    if (type == LO_NIL || type == LO_INFINITUM)
        return (struct arg){.type = ARG_PRESS};
    memcpy(&value, data, type == LO_INT64 || type == LO_DOUBLE ? 8 : 4);
    switch (type) {
    case LO_INT32:
        return (struct arg){.type = ARG_INT, .number = value.i};
    case LO_INT64:
        return (struct arg){.type = ARG_INT, .number = (double)value.h};
    case LO_FLOAT:
        return arg_float(value.f);
    case LO_DOUBLE:
        return (struct arg){.type = ARG_DOUBLE, .number = value.d};
    case LO_BLOB:
        return (struct arg){.type = ARG_BLOB,
                            .size = (uint32_t)value.i,
                            .bytes = data + offsetof(lo_arg, blob.data)};
    case LO_MIDI:
        return (struct arg){.type = ARG_MIDI, .size = 4, .bytes = data};
    default:
        return arg_text((const char *)data);
    }
}

/*
 * liblo promises nothing for an address without a leading slash, and 0.32 refuses it. sclang ends
 * its scores with one, so liblo is given such a message under the address "/". Nor does it know
 * arrays, so their brackets are taken out.
 */
static lo_message deserialise(const uint8_t *data, size_t address_size, size_t size)
{
    const char *types = (const char *)data + address_size;
    const size_t head_size = address_size + string_size(data + address_size, size - address_size);
    struct buffer renamed = {0};

    if (*data == '/' && !strpbrk(types, "[]"))
        return lo_message_deserialise((void *)data, size, NULL);
    buffer_append(&renamed, "/\0\0", 4);
    for (; *types; types++)
        if (*types != '[' && *types != ']')
            buffer_append(&renamed, types, 1);
    buffer_append(&renamed, "\0\0\0", 4 - renamed.size % 4);
    buffer_append(&renamed, data + head_size, size - head_size);

    lo_message source = lo_message_deserialise(renamed.data, renamed.size, NULL);

    buffer_free(&renamed);
    return source;
}

bool message_decode(struct decoder *decoder, const uint8_t *data, size_t size,
                    struct message *message, struct error *error)
{
    const size_t address_size = string_size(data, size);
    size_t unknown = 0;

    *message = (struct message){.address = ""};
    if (address_size > size)
        return fail(error, "malformed: the address is truncated");
    message->address = (const char *)data;
    if (address_size == size) /* early senders leave out an empty list of types */
        return true;
    if (!check_layout(data + address_size, size - address_size, &unknown, error))
        return false;
    if (unknown > 0) {
        decoder->args = grow(decoder->args, &decoder->capacity, 1, sizeof(struct arg));
        *decoder->args =
            (struct arg){ARG_UNKNOWN, data[address_size + unknown], .number = (double)unknown};
        *message = (struct message){message->address, decoder->args, 1};
        return true;
    }
    if (decoder->source)
        lo_message_free(decoder->source);
    decoder->source = deserialise(data, address_size, size);
    if (!decoder->source)
        return fail(error, "malformed: padding that is not zero");

    const char *types = lo_message_get_types(decoder->source);
    lo_arg **values = *types ? lo_message_get_argv(decoder->source) : NULL;

    if (*types && !values)
        out_of_memory();
    message->count = strlen(types);
    decoder->args = grow(decoder->args, &decoder->capacity, message->count, sizeof(struct arg));
    for (size_t i = 0; types[i]; i++)
        decoder->args[i] = convert(types[i], (const uint8_t *)values[i]);
    message->args = decoder->args;
    return true;
}

void decoder_free(struct decoder *decoder)
{
    if (decoder->source)
        lo_message_free(decoder->source);
    free(decoder->args);
    *decoder = (struct decoder){0};
}
