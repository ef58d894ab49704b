/* Binary scores as sclang writes them: bundles, each after its length, timed from zero. */
#include "control/base/bytes.h"
#include "control/osc/packet.h"
#include "control/score/score.h"

struct reader {
    struct score *score;
    const struct settings *settings;
    size_t offset;
};

/*
 * sclang starts every score with scsynth's /g_new and may end it with the command number 0, which
 * reads as an empty address. Users mark the end with /c_set or /none.
 */
static bool is_time_mark(const char *address)
{
    static const char *const marks[] = {"", "/g_new", "/c_set", "c_set", "/none", "none"};

    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strcmp(address, marks[i]) == 0)
            return true;
    return false;
}

static bool on_message(void *context, uint64_t timetag, const struct message *message,
                       struct error *error)
{
    const struct reader *reader = context;
    const double time = timetag > TIMETAG_NOW ? (double)timetag * 0x1p-32 : 0;

    return score_add(reader->score, time, reader->offset,
                     is_time_mark(message->address) ? NULL : message, reader->settings, error);
}

static bool read_osc_score(struct score *score, const uint8_t *data, size_t size,
                           const struct settings *settings, struct error *error)
{
    struct reader reader = {score, settings, 0};
    struct packet_walk walk = {.visit = on_message, .context = &reader};
    bool ok = true;

    score->binary = true;
    while (ok && reader.offset < size) {
        const uint8_t *record = data + reader.offset;
        const size_t left = size - reader.offset;

        if (left < 4 || read_be32(record) > left - 4)
            ok = fail(error, "the file is truncated inside a bundle");
        else if (!packet_is_bundle(record + 4, read_be32(record)))
            ok = fail(error, "expected a bundle");
        else
            ok = packet_walk(&walk, record + 4, read_be32(record), error);
        if (ok)
            reader.offset += 4 + (size_t)read_be32(record);
    }
    if (!ok)
        score_locate(score, reader.offset, error);
    decoder_free(&walk.decoder);
    return ok;
}

static bool is_osc_score(const uint8_t *head, size_t size)
{
    return size > 4 && packet_is_bundle(head + 4, size - 4);
}

const struct file_format osc_score_format = {
    .name = "OSC score",
    .kind = FILE_SCORE,
    .endings = {".osc"},
    .sniff = is_osc_score,
    .read.score = read_osc_score,
};
