#include "clients/partialctl/top/watch.h"

#include <string.h>

#include "clients/partialctl/reply.h"
#include "control/base/sleep.h"

#define ROUND_NS (NS_PER_SECOND / 12)
#define PANIC_SHOWN_NS (2 * NS_PER_SECOND)
#define RETRY_NS (NS_PER_SECOND / 2)

/* The queries of a round. The reply to the last query ends the round. */
static const struct {
    const char *address;
    uint32_t every; /* it is asked once in this many rounds */
    size_t arguments;
} queries[] = {
    {"/spectrum", 1, 3},
    {"/meters", 1, 0},
    {"/voice/list", 1, 0},
    {"/midi/sources", 6, 0},
    {"/output/connections", 6, 0},
    {"/patch/names", 3, 0},
    {"/errors", 3, 0},
    {"/status", 1, 0},
};

static bool on_reply(void *context, const struct message *reply)
{
    struct watch *watch = context;

    /* A refused query is not asked again, since that would only fill the daemon's log. */
    for (size_t i = 0; reply_is(reply, "/fail") && i + 1 < COUNT_OF(queries); i++)
        if (strcmp(reply_text(reply, 0), queries[i].address) == 0)
            watch->refused |= 1U << i;
    daemon_view_take(&watch->view, reply);
    return reply_is(reply, "/status.reply");
}

static bool start_round(struct watch *watch)
{
    const struct arg args[] = {arg_int(watch->bands), arg_float(LOWEST_HZ), arg_float(HIGHEST_HZ)};

    if (!watch->connected) {
        watch->connected = true;
        watch->client.stream = true;
        watch->rounds = watch->refused = 0;
        if (!conversation_open(&watch->conversation, &watch->client, &watch->trouble))
            return false;
    }
    for (size_t i = 0; i < COUNT_OF(queries); i++)
        if (watch->rounds % queries[i].every == 0 && !(watch->refused >> i & 1))
            conversation_send(&watch->conversation,
                              &(struct message){queries[i].address, args, queries[i].arguments});
    watch->rounds++;
    watch->asking = true;
    watch->next_round_ns = monotonic_ns() + ROUND_NS;
    return true;
}

bool watch_turn(struct watch *watch, int wait_ms)
{
    struct conversation *conversation = &watch->conversation;

    if (!watch->asking && monotonic_ns() < watch->next_round_ns)
        return false;
    if (!(watch->asking || start_round(watch)) ||
        !conversation_turn(conversation, wait_ms, on_reply, watch, &watch->trouble) ||
        !(conversation->done || conversation_check(conversation, 0, &watch->trouble))) {
        watch_close(watch);
        watch->next_round_ns = monotonic_ns() + RETRY_NS;
        return true;
    }
    watch->asking = !conversation->done;
    watch->present |= conversation->done;
    return conversation->done;
}

void watch_panic(struct watch *watch)
{
    if (!watch->present)
        return;
    conversation_send(&watch->conversation, &(struct message){.address = "/panic"});
    watch->next_round_ns = 0;
    watch->panic_shown_until_ns = monotonic_ns() + PANIC_SHOWN_NS;
}

void watch_close(struct watch *watch)
{
    if (watch->connected)
        conversation_close(&watch->conversation);
    watch->connected = watch->present = watch->asking = false;
    watch->view = (struct daemon_view){0};
}
