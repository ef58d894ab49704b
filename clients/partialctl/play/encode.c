#include "clients/partialctl/play/encode.h"

#include <math.h>
#include <stdlib.h>

#include "control/base/bytes.h"
#include "control/base/sleep.h"

#define SECONDS_1900_TO_1970 UINT64_C(2208988800)

/* Returns the number in the smallest OSC type that holds it exactly. */
static struct arg exact_number(double number)
{
    if (fabs(number) <= INT32_MAX && number == floor(number))
        return (struct arg){.type = ARG_INT, .number = number};
    return (struct arg){.type = (float)number == number ? ARG_FLOAT : ARG_DOUBLE, .number = number};
}

void encode_call(const struct call *call, struct buffer *packet)
{
    const struct command *command = call->command;
    const size_t last = command_parameter_count(command) - 1;
    struct arg *args = allocate(call->count, sizeof *args);
    const struct message message = {command->address, args, call->count};
    enum parameter_kind kind = PARAMETER_NUMBER;

    for (size_t i = 0; i < call->count; i++) {
        const struct parameter *parameter = command_parameter_at(command, i);

        kind = parameter->kind;
        if (kind == PARAMETER_BLOB)
            args[i] = arg_int(call_bytes_size(call, i));
        else if (parameter_is_text(parameter))
            args[i] = arg_text(call_text(call, i));
        else
            args[i] = exact_number(call->numbers[i]);
    }
    if (kind == PARAMETER_BLOB)
        encode_with_blob(&message, call_text(call, last), packet);
    else
        message_encode(&message, packet);
    free(args);
}

void encode_with_blob(const struct message *message, const void *bytes, struct buffer *packet)
{
    const size_t comma = packet->size + strlen(message->address) / 4 * 4 + 4;
    const size_t size = (size_t)message->args[message->count - 1].number;

    message_encode(message, packet);
    packet->data[comma + message->count] = 'b';
    buffer_append(packet, bytes, size);
    buffer_append(packet, (uint8_t[3]){0}, -size % 4);
}

void encode_bundle_header(struct buffer *packet, uint64_t timetag)
{
    uint8_t header[16] = "#bundle";

    write_be32(header + 8, (uint32_t)(timetag >> 32));
    write_be32(header + 12, (uint32_t)timetag);
    buffer_append(packet, header, sizeof header);
}

size_t encode_element_start(struct buffer *packet)
{
    buffer_append(packet, (uint8_t[4]){0}, 4);
    return packet->size - 4;
}

void encode_element_end(struct buffer *packet, size_t start)
{
    write_be32(packet->data + start, (uint32_t)(packet->size - start - 4));
}

uint64_t encode_timetag(int64_t wall_ns)
{
    const uint64_t seconds = (uint64_t)(wall_ns / NS_PER_SECOND) + SECONDS_1900_TO_1970;

    return seconds << 32 | (uint64_t)((wall_ns % NS_PER_SECOND << 32) / NS_PER_SECOND);
}
