#include "clients/partialctl/play/tracks.h"

#include "clients/partialctl/play/encode.h"
#include "clients/partialctl/reply.h"
#include "control/base/text.h"
#include "control/hosts/terminal/interrupt.h"

#define READING_SECONDS_PER_BYTE 1e-6 /* the time that the daemon is given to parse the file */

enum {
    PIECE_BYTES = 512 << 10,
    UPLOAD_LIMIT = 256 << 20,
};

static void send_piece(struct playback *playback, const struct buffer *file, uint32_t slot,
                       size_t offset)
{
    const struct arg args[] = {arg_int(slot), arg_int(offset), arg_int(file->size),
                               arg_int(MIN(file->size - offset, (size_t)PIECE_BYTES))};
    struct buffer packet = {0};

    encode_with_blob(&(struct message){"/track/upload", args, COUNT_OF(args)}, file->data + offset,
                     &packet);
    conversation_send_packet(&playback->conversation, &packet);
    buffer_free(&packet);
}

static bool upload(struct playback *playback, const struct buffer *file, uint32_t slot,
                   struct error *error)
{
    if (file->size > UPLOAD_LIMIT)
        return fail(error, "larger than the limit of %d MiB", UPLOAD_LIMIT >> 20);
    for (size_t offset = 0; offset < file->size; offset += PIECE_BYTES) {
        const bool is_last = offset + PIECE_BYTES >= file->size;

        send_piece(playback, file, slot, offset);
        if (!playback_sync(playback, is_last ? (double)file->size * READING_SECONDS_PER_BYTE : 0,
                           error))
            return false;
    }
    return true;
}

static bool on_value(void *context, const struct message *reply)
{
    if (reply_is(reply, "/track/value"))
        *(double *)context = reply_number(reply, 2);
    return false;
}

static bool get(struct playback *playback, uint32_t slot, const char *key, double *value,
                struct error *error)
{
    const struct arg args[] = {arg_int(slot), arg_text(key)};

    *value = 0;
    return playback_ask(playback, &(struct message){"/track/get", args, 2}, on_value, value, error);
}

bool tracks_await(struct playback *playback, uint32_t slot, bool however_long, struct error *error)
{
    double playing, loop, speed, position, duration;

    while (get(playback, slot, "playing", &playing, error) &&
           get(playback, slot, "loop", &loop, error) &&
           get(playback, slot, "speed", &speed, error) &&
           get(playback, slot, "position", &position, error) &&
           get(playback, slot, "duration", &duration, error) && playback_update(playback, error)) {
        if (playing == 0 || (!however_long && (loop != 0 || speed == 0)))
            return true;
        playback_show(playback, position, duration);
        if (!playback_pause(playback, POLL_SECONDS, error))
            break;
    }
    return false;
}

/* Puts the file's name into an error, where the daemon calls it "upload". Returns false. */
static bool name_file(const char *name, struct error *error)
{
    const struct error original = *error;
    const char *cause = original.text;

    if (text_skip(&cause, "/track/upload: upload:"))
        return fail(error, "%s:%s", name, cause);
    return fail_at(error, "%s", name);
}

bool tracks_play(struct playback *playback, const char *name, const struct buffer *file,
                 uint32_t slot, struct error *error)
{
    const struct arg arg = arg_int(slot);

    interrupt_defer();
    if (!upload(playback, file, slot, error))
        return name_file(name, error);
    playback->sounding = true;
    return playback_ask(playback, &(struct message){"/track/play", &arg, 1}, NULL, NULL, error) &&
           tracks_await(playback, slot, true, error);
}
