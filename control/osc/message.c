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

static struct arg convert(char type, const uint8_t *data)
{
    switch (type) {
    case LO_TRUE:
    case LO_FALSE:
        return (struct arg){.type = ARG_SWITCH, .number = type == LO_TRUE};
    case LO_NIL:
    case LO_INFINITUM:
        return (struct arg){.type = ARG_PRESS};
    case LO_INT32:
        return (struct arg){.type = ARG_INT, .number = (int32_t)read_be32(data)};
    case LO_INT64:
        return (struct arg){.type = ARG_INT, .number = (double)(int64_t)read_be64(data)};
    case LO_FLOAT:
        return arg_float(read_be_float(data));
    case LO_DOUBLE:
        return (struct arg){.type = ARG_DOUBLE, .number = read_be_double(data)};
    case LO_BLOB:
        return (struct arg){.type = ARG_BLOB, .size = read_be32(data), .bytes = data + 4};
    case LO_MIDI:
        return (struct arg){.type = ARG_MIDI, .size = 4, .bytes = data};
    default:
        return arg_text((const char *)data);
    }
}

/* Whether the bytes that fill a string or a blob up to its `size` are zero. */
static bool is_padded(char type, const uint8_t *data, size_t size)
{
    size_t at = type == LO_BLOB ? 4 + (size_t)read_be32(data) : size;

    if (type == LO_STRING || type == LO_SYMBOL)
        at = strlen((const char *)data);
    while (at < size && data[at] == 0)
        at++;
    return at == size;
}

/*
 * liblo 0.31 reads a blob's length without checking that it is there, knows no arrays, and does not
 * say which argument is wrong. So it only writes messages, and they are read here.
 */
bool message_decode(struct decoder *decoder, const uint8_t *data, size_t size,
                    struct message *message, struct error *error)
{
    const size_t address_size = string_size(data, size);
    size_t count = 0;

    *message = (struct message){.address = ""};
    if (address_size > size)
        return fail(error, "malformed: the address is truncated");
    message->address = (const char *)data;
    if (address_size == size) /* early senders leave out an empty list of types */
        return true;

    const char *types = (const char *)data + address_size;
    size_t used = address_size + string_size(data + address_size, size - address_size);

    if (used > size || types[0] != ',')
        return fail(error, "malformed: the type tags are missing or cut off");

    bool has_zeros = (*data != '/' || is_padded(LO_STRING, data, address_size)) &&
                     is_padded(LO_STRING, data + address_size, used - address_size);

    message->args = decoder->args =
        grow(decoder->args, &decoder->capacity, strlen(types), sizeof(struct arg));
    for (size_t i = 1; types[i]; i++) {
        if (!strchr("ihfdTFsSbmIN[]", types[i])) {
            *decoder->args = (struct arg){ARG_UNKNOWN, (uint8_t)types[i], .number = (double)i};
            message->count = 1;
            return true;
        }
        const size_t length = argument_size(types[i], data + used, size - used);

        if (length > size - used)
            return fail(error, "malformed: argument %zu is truncated", i);
        has_zeros &= is_padded(types[i], data + used, length);
        if (types[i] != '[' && types[i] != ']')
            decoder->args[count++] = convert(types[i], data + used);
        used += length;
    }
    if (used != size)
        return fail(error, "malformed: %zu bytes after the arguments", size - used);
    message->count = has_zeros ? count : 0;
    return has_zeros || fail(error, "malformed: padding that is not zero");
}

void decoder_free(struct decoder *decoder)
{
    free(decoder->args);
    *decoder = (struct decoder){0};
}
