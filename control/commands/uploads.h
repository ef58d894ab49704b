/*
 * The files that are arriving in pieces, one for each track slot. An upload belongs to the socket
 * that began it, and ends with that socket's connection. Control thread.
 */
#pragma once

#include "control/base/limits.h"
#include "control/commands/command.h"

enum {
    UPLOAD_PAUSE_SECONDS = 60 /* an upload that gets no piece for this long is dropped */
};

/* A zeroed one is not under way. */
struct upload {
    struct buffer bytes; /* those that have arrived */
    struct peer sender;
    double seconds; /* when the last piece came */
};

/* A piece at offset 0 begins a new upload, in place of any that the slot has. */
bool uploads_add(struct control *control, uint32_t slot, size_t offset, size_t file_size,
                 const void *piece, size_t piece_size, struct error *error);

/* Frees the uploads that their senders have abandoned. */
void uploads_drop_abandoned(struct control *control);
