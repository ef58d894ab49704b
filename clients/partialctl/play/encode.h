/* Encodes the calls, blobs and bundles that `play` sends, by appending to a packet. Main thread. */
#pragma once

#include "control/commands/command.h"

/* Appends the message that the call was made from, without rounding any number. */
void encode_call(const struct call *call, struct buffer *packet);

/* Appends a message that ends with a blob. Give the size of the blob as its last argument. */
void encode_with_blob(const struct message *message, const void *bytes, struct buffer *packet);

void encode_bundle_header(struct buffer *packet, uint64_t timetag);

/* Call these around each element of a bundle, and pass the result of the first to the second. */
size_t encode_element_start(struct buffer *packet);
void encode_element_end(struct buffer *packet, size_t start);

/* Converts nanoseconds since 1970 to an OSC timetag. */
uint64_t encode_timetag(int64_t wall_ns);
