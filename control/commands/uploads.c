#include "control/commands/uploads.h"

#include "control/base/free_memory.h"
#include "control/commands/control.h"
#include "control/formats/tracks/track_file.h"

/* A client may send a whole file and leave, while its last pieces are still waiting to run. */
static bool is_abandoned(const struct control *control, const struct upload *upload)
{
    return (control_has_lost(control, &upload->sender) ||
            control->synth.link.seconds - upload->seconds > (double)UPLOAD_PAUSE_SECONDS) &&
           !control_has_calls_from(control, &upload->sender);
}

static void drop_abandoned_but_of(struct control *control, const struct peer *spared)
{
    for (struct upload *upload = control->uploads; upload < control->uploads + TRACK_SLOTS;
         upload++)
        if (upload->bytes.data && !(spared && peer_equals(&upload->sender, spared)) &&
            is_abandoned(control, upload))
            buffer_free(&upload->bytes);
}

void uploads_drop_abandoned(struct control *control)
{
    drop_abandoned_but_of(control, NULL);
}

static size_t total_bytes(const struct control *control)
{
    size_t total = 0;

    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        total += control->uploads[slot].bytes.size;
    return total;
}

static bool has_room(struct control *control, size_t piece_size, struct error *error)
{
    if (total_bytes(control) + piece_size > UPLOAD_LIMIT)
        drop_abandoned_but_of(control, &control->sender);
    return total_bytes(control) + piece_size <= UPLOAD_LIMIT ||
           fail(error, "unfinished uploads are past the limit of %d MiB", UPLOAD_LIMIT >> 20);
}

bool uploads_add(struct control *control, uint32_t slot, size_t offset, size_t file_size,
                 const void *piece, size_t piece_size, struct error *error)
{
    struct upload *upload = &control->uploads[slot];
    struct buffer *bytes = &upload->bytes;

    if (offset == 0) {
        buffer_free(bytes);
        upload->sender = control->sender;
    }
    if (bytes->size > 0 && !peer_equals(&upload->sender, &control->sender))
        return fail(error,
                    "the slot's upload was begun by another client; start again at offset 0");
    if (offset != bytes->size)
        return fail(error, "expected the piece at offset %zu, or at 0 to start again", bytes->size);
    if ((offset == 0 && file_size > SMALL_UPLOAD && !free_memory_allows(file_size, error)) ||
        !has_room(control, piece_size, error))
        return false;
    if (!TRY_GROW(bytes->data, &bytes->capacity, bytes->size + piece_size, error)) {
        buffer_free(bytes);
        return false;
    }
    buffer_append(bytes, piece, piece_size);
    upload->seconds = control->synth.link.seconds;
    return true;
}
