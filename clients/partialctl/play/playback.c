#include "clients/partialctl/play/playback.h"

#include <string.h>
#include <unistd.h>

#include "clients/partialctl/reply.h"
#include "control/base/sleep.h"
#include "control/hosts/terminal/interrupt.h"
#include "control/model/settings.h"

/* Returns the id of the latest /sync, which is far from the ids that a score would use. */
static double sync_id(const struct playback *playback)
{
    return (double)INT32_MIN + playback->syncs;
}

static struct daemon_status read_status(const struct message *reply)
{
    return (struct daemon_status){
        .jack = reply_value(reply, "jack") != 0,
        .fixed = strcmp(reply_text(reply, reply_find(reply, "kernel")), "fixed") == 0,
        .period_seconds =
            CLAMP(reply_value(reply, "period") / MAX(reply_value(reply, "rate"), 1), 0, 2),
        .rows = (uint32_t)CLAMP(reply_value(reply, "rows"), 1, MAX_ROWS),
        .channels = (uint32_t)CLAMP(reply_value(reply, "channels"), 1, (double)MAX_OUTPUTS),
        .active = reply_value(reply, "active"),
        .late = reply_value(reply, "late"),
    };
}

static bool on_reply(void *context, const struct message *reply)
{
    struct playback *playback = context;

    if (reply_is(reply, "/synced") && reply_number(reply, 0) == sync_id(playback))
        return true;
    if (playback->refused || playback->stopping)
        return false;
    if (reply_is(reply, "/status.reply"))
        playback->status = read_status(reply);
    playback->refused = reply_is_refusal(reply, &playback->refusal);
    if (playback->listener)
        playback->listener(playback->context, reply);
    return false;
}

bool playback_turn(struct playback *playback, struct error *error)
{
    const bool connected =
        conversation_turn(&playback->conversation, PLAYBACK_TURN_MS, on_reply, playback, error);

    if (playback->stopping)
        return connected;
    if (playback->refused)
        return fail(error, "%s", playback->refusal.text);
    return connected && (interrupt_check(error) || fail(error, "interrupted")) &&
           (playback->status.jack ||
            fail(error, "the daemon has no JACK server, so nothing sounds"));
}

bool playback_pause(struct playback *playback, double seconds, struct error *error)
{
    const int64_t until_ns = monotonic_ns() + (int64_t)(seconds * NS_PER_SECOND);

    while (monotonic_ns() < until_ns)
        if (!playback_turn(playback, error))
            return false;
    return true;
}

bool playback_sync(struct playback *playback, double extra_seconds, struct error *error)
{
    struct conversation *conversation = &playback->conversation;

    playback->syncs++;

    const struct arg id = {.type = ARG_INT, .number = sync_id(playback)};

    conversation_send(conversation, &(struct message){"/sync", &id, 1});
    while (playback_turn(playback, error)) {
        if (conversation->done)
            return true;
        if (!conversation_check(conversation, extra_seconds + 2 * playback->status.period_seconds,
                                error))
            break;
    }
    return false;
}

bool playback_ask(struct playback *playback, const struct message *query, reply_handler *handler,
                  void *context, struct error *error)
{
    playback->listener = handler;
    playback->context = context;
    conversation_send(&playback->conversation, query);

    const bool ok = playback_sync(playback, 0, error);

    playback->listener = NULL;
    return ok;
}

bool playback_update(struct playback *playback, struct error *error)
{
    return playback_ask(playback, &(struct message){.address = "/status"}, NULL, NULL, error);
}

bool playback_open(struct playback *playback, const struct client *client, struct error *error)
{
    struct client reliable = *client;

    reliable.stream = true;
    *playback = (struct playback){
        .status.jack = true, .on_terminal = isatty(STDERR_FILENO), .shown_seconds = -1};
    return conversation_open(&playback->conversation, &reliable, error) &&
           playback_update(playback, error);
}

bool playback_mark(struct playback *playback, struct error *error)
{
    playback->has_mark = true;
    if (playback_ask(playback, &(struct message){.address = "/midi/mark"}, NULL, NULL, error))
        return true;
    if (!playback->refused)
        return false;

    /* A daemon of an earlier version does not know the message, but can still play. */
    playback->has_mark = playback->refused = false;
    return playback_sync(playback, 0, error);
}

void playback_close(struct playback *playback, bool ok)
{
    const struct message panic = {.address = "/panic"};
    struct error ignored;

    playback_hide(playback);
    playback->stopping = true;
    if (!ok && playback->sounding)
        playback_ask(playback, &panic, NULL, NULL, &ignored);
    if (playback->has_mark)
        playback_ask(playback, &(struct message){.address = "/midi/undo"}, NULL, NULL, &ignored);
    conversation_close(&playback->conversation);
}

void playback_show(struct playback *playback, double seconds, double total)
{
    const int all = (int)CLAMP(total + 0.5, 0, INT32_MAX);
    const int done = (int)CLAMP(seconds, 0, all);

    if (!playback->on_terminal || done == playback->shown_seconds)
        return;
    fprintf(stderr, "\r%d:%02d of %d:%02d\033[K", done / 60, done % 60, all / 60, all % 60);
    playback->shown_seconds = done;
}

void playback_hide(struct playback *playback)
{
    if (playback->shown_seconds >= 0)
        fputs("\r\033[K", stderr);
    playback->shown_seconds = -1;
}
