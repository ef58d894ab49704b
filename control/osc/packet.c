#include "control/osc/packet.h"

#include "control/base/bytes.h"

#define BUNDLE_MARK "#bundle"
#define BUNDLE_HEADER_SIZE 16

/* A bundle that the walk is inside. */
struct level {
    const uint8_t *end;
    uint64_t timetag;
};

bool packet_is_bundle(const uint8_t *data, size_t size)
{
    return size >= sizeof BUNDLE_MARK && memcmp(data, BUNDLE_MARK, sizeof BUNDLE_MARK) == 0;
}

static bool visit_message(struct packet_walk *walk, uint64_t timetag, const uint8_t *data,
                          size_t size, struct error *error)
{
    struct message message;
    const bool decoded = message_decode(&walk->decoder, data, size, &message, error);

    walk->address = message.address;
    return decoded && walk->visit(walk->context, timetag, &message, error);
}

bool packet_walk(struct packet_walk *walk, const uint8_t *data, size_t size, struct error *error)
{
    struct level levels[MAX_BUNDLE_DEPTH + 1] = {{data + size, TIMETAG_NOW}};
    size_t depth = 0;

    for (;;) {
        if (packet_is_bundle(data, size)) {
            walk->address = BUNDLE_MARK;
            if (size < BUNDLE_HEADER_SIZE)
                return fail(error, "malformed: the timetag is truncated");
            if (depth == MAX_BUNDLE_DEPTH)
                return fail(error, "bundles are nested more than %d deep", MAX_BUNDLE_DEPTH);

            const uint64_t timetag = read_be64(data + sizeof BUNDLE_MARK);

            levels[depth + 1] = (struct level){data + size, MAX(timetag, levels[depth].timetag)};
            depth++;
            data += BUNDLE_HEADER_SIZE;
        } else if (visit_message(walk, levels[depth].timetag, data, size, error)) {
            data += size;
        } else {
            return false;
        }
        while (depth > 0 && data == levels[depth].end)
            depth--;
        if (depth == 0)
            return true;

        const size_t left = (size_t)(levels[depth].end - data);

        walk->address = BUNDLE_MARK;
        if (left < 4 || read_be32(data) > left - 4)
            return fail(error, "malformed: an element of the bundle is truncated");
        size = read_be32(data);
        data += 4;
    }
}
