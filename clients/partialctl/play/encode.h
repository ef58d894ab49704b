/* What `play` sends beyond plain messages: calls, blobs and bundles. Each appends to a packet. */
#pragma once

#include "control/commands/command.h"

/* The message that the call was made from, with its numbers exact. */
void encode_call(const struct call *call, struct buffer *packet);

/* The message's last argument is the size of a blob, and becomes that blob. */
void encode_with_blob(const struct message *message, const void *bytes, struct buffer *packet);

void encode_bundle_header(struct buffer *packet, uint64_t timetag);

/* Around each element of a bundle. The first returns where it starts. */
size_t encode_element_start(struct buffer *packet);
void encode_element_end(struct buffer *packet, size_t start);

/* From nanoseconds since 1970. */
uint64_t encode_timetag(int64_t wall_ns);
