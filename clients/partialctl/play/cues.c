#include "clients/partialctl/play/cues.h"

#include <math.h>
#include <string.h>

#include "clients/partialctl/play/encode.h"
#include "control/base/sleep.h"
#include "control/commands/protocol_limits.h"
#include "control/osc/packet.h"

#define EVENT_RECEIPT "/bank/row"      /* answers the /bank/get that follows an event */
#define PACKET_RECEIPT "/status.reply" /* answers the /status that ends a packet */
#define PACKET_SECONDS 0.1
#define PANIC_COVER_SECONDS 0.5

enum {
    PACKET_BYTES = 16384,    /* a packet is closed once it has passed this */
    FRAMING_BYTES = 256,     /* more than the bundles and receipts around one event take */
    RECEIPT_BYTES = 32,      /* what a receipt's query takes in the daemon's schedule */
    WINDOW_MESSAGES = 60000, /* no packet is sent while the daemon holds more than this */
    INSTANT_MESSAGES = 50000,
    PACKET_MESSAGES = 4096,
};

_Static_assert(WINDOW_MESSAGES + PACKET_MESSAGES + 3 < MAX_SCHEDULED, "the window must fit");

/*
 * Returns how many bytes the daemon may hold when a packet is sent. This is one packet less than
 * scheduled_bytes_limit().
 */
static size_t window_bytes(const struct cues *cues)
{
    return (8U << 20) + packet_limit(cues->settings);
}

/* Whether a receipt follows the call, so that a refusal can be traced to its line. */
static bool needs_receipt(const struct call *call)
{
    return !call->command->bulk;
}

/* Whether the answer to one of the score's own queries could be mistaken for a receipt. */
static bool looks_like_receipt(const char *reply)
{
    return reply && (strcmp(reply, EVENT_RECEIPT) == 0 || strcmp(reply, PACKET_RECEIPT) == 0);
}

/* Bounds a call's size in a packet without encoding it. Each number adds at most its type tag. */
static size_t packed_size_bound(const struct call *call)
{
    return call->size + call->count + FRAMING_BYTES;
}

static bool check_size(const struct cues *cues, const struct call *call, struct error *error)
{
    const size_t limit = packet_limit(cues->settings);
    struct buffer packet = {0};

    if (packed_size_bound(call) > limit)
        encode_call(call, &packet);

    const bool fits = packet.size + FRAMING_BYTES <= limit;

    buffer_free(&packet);
    return fits || fail(error, "%s: larger than the daemon's limit of %zu bytes for a packet",
                        call->command->address, limit);
}

bool cues_check(const struct cues *cues, struct error *error)
{
    const struct score *score = cues->score;
    struct tally instant = {0};

    for (size_t i = 0; i < score->count; i++) {
        const struct score_event *event = &score->events[i];
        const size_t receipts = needs_receipt(event->call);

        if (i > 0 && event->time != event[-1].time)
            instant = (struct tally){0};
        instant.messages += 1 + receipts;
        instant.bytes += event->call->size + receipts * RECEIPT_BYTES;
        if (instant.messages > INSTANT_MESSAGES || instant.bytes > window_bytes(cues) - (1U << 19))
            error_set(error, "more happens at %g s than the daemon can schedule; spread it out",
                      event->time);
        else if (check_size(cues, event->call, error))
            continue;
        score_locate(score, event->place, error);
        return false;
    }
    return true;
}

/* A packet that is being built: an untimed bundle that holds a bundle for each instant. */
struct packing {
    struct cues *cues;
    struct buffer *packet;
    int64_t origin_ns;
    size_t instant; /* where the open inner bundle's element starts, or 0 */
};

static void move_to(struct packing *packing, double time)
{
    if (packing->instant && time == packing->cues->time)
        return;
    if (packing->instant)
        encode_element_end(packing->packet, packing->instant);
    packing->instant = encode_element_start(packing->packet);
    packing->cues->time = time;
    encode_bundle_header(packing->packet,
                         encode_timetag(packing->origin_ns + llround(time * NS_PER_SECOND)));
}

static void await(struct cues *cues, const char *address, bool is_wanted)
{
    const struct receipt receipt = {address, is_wanted, cues->time, cues->sent};

    buffer_append(&cues->receipts, &receipt, sizeof receipt);
}

static void add_receipt(struct packing *packing, const struct message *query, const char *reply)
{
    const size_t start = encode_element_start(packing->packet);

    message_encode(query, packing->packet);
    encode_element_end(packing->packet, start);
    packing->cues->sent.messages++;
    packing->cues->sent.bytes += RECEIPT_BYTES;
    await(packing->cues, reply, false);
}

static void add_event(struct packing *packing, const struct score_event *event)
{
    struct cues *cues = packing->cues;
    const struct command *command = event->call->command;
    const struct arg row = arg_int(0);

    move_to(packing, event->time);

    const size_t start = encode_element_start(packing->packet);

    encode_call(event->call, packing->packet);
    encode_element_end(packing->packet, start);
    cues->sent.events++;
    cues->sent.messages++;
    cues->sent.bytes += event->call->size;
    if (command->effect == EFFECT_DROPS_SCHEDULE)
        cues->last_panic = cues->sent.events;
    if (looks_like_receipt(command->reply))
        await(cues, command->reply, true);
    if (needs_receipt(event->call))
        add_receipt(packing, &(struct message){"/bank/get", &row, 1}, EVENT_RECEIPT);
}

static const struct score_event *next_event(const struct cues *cues)
{
    return cues->sent.events < cues->score->count ? &cues->score->events[cues->sent.events] : NULL;
}

double cues_next_time(const struct cues *cues)
{
    const struct score_event *event = next_event(cues);

    return MIN(event ? event->time : cues->score->end, cues->time + PACKET_SECONDS);
}

/*
 * A /panic drops all that is scheduled, except the calls of its own packet. So that packet also
 * takes the events of the next PANIC_COVER_SECONDS, and the following packet is held back until the
 * /panic has run.
 */
void cues_pack(struct cues *cues, int64_t origin_ns, struct buffer *packet)
{
    struct packing packing = {cues, packet, origin_ns, 0};
    size_t most_messages = cues->sent.messages + PACKET_MESSAGES;
    size_t most_bytes = PACKET_BYTES;
    double until = cues->time + PACKET_SECONDS;
    const struct score_event *event;

    encode_bundle_header(packet, TIMETAG_NOW);
    while ((event = next_event(cues)) && event->time <= until) {
        if (packing.instant && (packet->size + packed_size_bound(event->call) > most_bytes ||
                                cues->sent.messages >= most_messages)) {
            until = cues->time;
            break;
        }
        add_event(&packing, event);
        if (cues->last_panic == cues->sent.events) {
            until = event->time + PANIC_COVER_SECONDS;
            most_bytes = packet_limit(cues->settings);
            most_messages = cues->run.messages + WINDOW_MESSAGES + PACKET_MESSAGES;
        }
    }
    move_to(&packing, MIN(until, cues->score->end));
    add_receipt(&packing, &(struct message){.address = "/status"}, PACKET_RECEIPT);
    encode_element_end(packet, packing.instant);
}

bool cues_are_all_sent(const struct cues *cues)
{
    return !next_event(cues) && cues->time >= cues->score->end;
}

bool cues_can_send(const struct cues *cues)
{
    return !cues_are_all_sent(cues) && cues->run.events >= cues->last_panic &&
           cues->sent.messages - cues->run.messages <= WINDOW_MESSAGES &&
           cues->sent.bytes - cues->run.bytes <= window_bytes(cues);
}

const struct receipt *cues_awaited(const struct cues *cues)
{
    const struct receipt *receipts = (const void *)cues->receipts.data;

    return cues->first_receipt < cues->receipts.size / sizeof *receipts
               ? &receipts[cues->first_receipt]
               : NULL;
}

bool cues_take_reply(struct cues *cues, const char *address)
{
    const struct receipt *awaited = cues_awaited(cues);

    if (!awaited || strcmp(address, awaited->address) != 0)
        return true;

    const bool is_wanted = awaited->is_wanted;
    const size_t used = ++cues->first_receipt * sizeof *awaited;

    cues->run = awaited->tally;
    if (used > cues->receipts.size / 2) {
        buffer_drop_front(&cues->receipts, used);
        cues->first_receipt = 0;
    }
    return is_wanted;
}

void cues_blame(const struct cues *cues, const char *address, struct error *error)
{
    for (size_t i = cues->run.events; i < cues->sent.events; i++) {
        if (strcmp(cues->score->events[i].call->command->address, address) == 0) {
            score_locate(cues->score, cues->score->events[i].place, error);
            return;
        }
    }
    error_locate(error, "%s", cues->score->name);
}

void cues_free(struct cues *cues)
{
    buffer_free(&cues->receipts);
}
