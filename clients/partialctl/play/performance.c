#include "clients/partialctl/play/performance.h"

#include <poll.h>
#include <unistd.h>

#include "clients/partialctl/play/cues.h"
#include "clients/partialctl/play/ending.h"
#include "clients/partialctl/reply.h"
#include "control/base/log.h"
#include "control/base/sleep.h"
#include "control/commands/targets.h"
#include "control/hosts/terminal/interrupt.h"
#include "control/osc/timetag.h"

#define AHEAD_SECONDS 1
#define LATENCY_SECONDS 0.1
#define EVENT_SECONDS 20e-6 /* the time allowed for sending an event */
#define BYTE_SECONDS 50e-9  /* the further time allowed for each of its bytes */
#define OVERDUE_SECONDS 0.25
#define LOAD_SECONDS 30

struct performance {
    struct playback *playback;
    struct cues cues;
    struct instant clocks;
    int64_t origin_ns; /* the monotonic time at which the score's time is 0 */
    double delay;      /* seconds by which the origin has had to move */
};

static double score_time(const struct performance *performance)
{
    return (double)(monotonic_ns() - performance->origin_ns) / NS_PER_SECOND;
}

/* Returns how many seconds early the next event must be sent, given the events just behind it. */
static double head_start(const struct performance *performance)
{
    const struct cues *cues = &performance->cues;
    const struct score *score = cues->score;
    const double until = cues_next_time(cues) + LATENCY_SECONDS;
    double work = 0;

    for (size_t i = cues->sent.events; i < score->count && score->events[i].time <= until; i++)
        work += EVENT_SECONDS + BYTE_SECONDS * score->events[i].call->size;
    return LATENCY_SECONDS + 2 * performance->playback->status.period_seconds +
           MIN(work, AHEAD_SECONDS);
}

/* Signals are held back, so a reader that is stuck must not make this block. */
static void print_reply(struct performance *performance, const struct message *reply)
{
    struct pollfd output = {STDOUT_FILENO, POLLOUT, 0};
    struct error ignored;

    playback_hide(performance->playback);
    while (poll(&output, 1, PLAYBACK_TURN_MS) == 0)
        if (!interrupt_check(&ignored))
            return;
    message_print(reply, stdout);
    putchar('\n');
    fflush(stdout);
}

static bool on_reply(void *context, const struct message *reply)
{
    struct performance *performance = context;

    if (reply_is(reply, "/fail"))
        cues_blame(&performance->cues, reply_text(reply, 0), &performance->playback->refusal);
    else if (cues_take_reply(&performance->cues, reply->address))
        print_reply(performance, reply);
    return false;
}

/* After a stall, such as Ctrl-Z, the rest is played later and not all at once. */
static void catch_up(struct performance *performance)
{
    const double next = cues_next_time(&performance->cues);
    const double behind = score_time(performance) - next;

    if (behind <= 0 || next == performance->cues.time)
        return;

    const double delay = behind + head_start(performance);

    performance->origin_ns += (int64_t)(delay * NS_PER_SECOND);
    performance->delay += delay;
}

/*
 * Sends the packets that are due. It stops once 64 KiB are queued, so that the daemon gets the
 * first packets while more are being made.
 */
static void send_due(struct performance *performance)
{
    struct conversation *conversation = &performance->playback->conversation;
    struct instant *clocks = &performance->clocks;
    const double ahead = AHEAD_SECONDS + 2 * performance->playback->status.period_seconds;

    while (cues_can_send(&performance->cues) &&
           cues_next_time(&performance->cues) < score_time(performance) + ahead &&
           conversation->output.size - conversation->sent < 1U << 16) {
        struct buffer packet = {0};

        catch_up(performance);
        instant_update(clocks);
        cues_pack(&performance->cues,
                  performance->origin_ns + clocks->wall_ns - clocks->monotonic_ns, &packet);
        conversation_send_packet(conversation, &packet);
        buffer_free(&packet);
    }
}

/*
 * Returns the time to allow for loads among the first `end` events. A load by name is over once its
 * receipt has come, but an import or an upload may still be running.
 */
static double load_seconds(const struct cues *cues, size_t end)
{
    for (size_t i = 0; i < end; i++) {
        const enum file_use use = call_file_use(cues->score->events[i].call);

        if (use != USES_NO_FILE && (use != LOADS_BY_NAME || i >= cues->run.events))
            return LOAD_SECONDS;
    }
    return 0;
}

/*
 * Checks on a receipt that is overdue. A /sync runs after all calls that are due, so if it is
 * answered first, the receipt will never come.
 */
static bool check_receipts(struct performance *performance, struct error *error)
{
    const struct cues *cues = &performance->cues;
    const size_t run = cues->run.messages;

    if (!cues_awaited(cues) || score_time(performance) < cues_awaited(cues)->time + OVERDUE_SECONDS)
        return true;
    return playback_sync(performance->playback,
                         load_seconds(cues, cues_awaited(cues)->tally.events), error) &&
           (cues->run.messages > run ||
            fail(error, "the daemon did not play what was due: someone sent /panic, or its clock "
                        "is behind this machine's"));
}

static bool perform(struct performance *performance, struct error *error)
{
    struct playback *playback = performance->playback;
    const struct cues *cues = &performance->cues;
    const double end = cues->score->end;
    bool ok = true;

    playback->sounding = true;
    playback->listener = on_reply;
    playback->context = performance;
    performance->origin_ns = monotonic_ns() + (int64_t)(head_start(performance) * NS_PER_SECOND);
    while (ok &&
           (!cues_are_all_sent(cues) || cues_awaited(cues) || score_time(performance) < end)) {
        send_due(performance);
        playback_show(playback, score_time(performance), end);
        ok = playback_turn(playback, error) && check_receipts(performance, error);
    }
    ok = ok && playback_sync(playback, load_seconds(cues, cues->sent.events), error);
    playback->listener = NULL;
    return ok;
}

static void report(const struct performance *performance, const struct daemon_status *before)
{
    const struct daemon_status *after = &performance->playback->status;

    playback_hide(performance->playback);
    if (performance->delay > 0)
        log_line(LOG_WARNING, "fell behind, and paused for %.1f s in all", performance->delay);
    if (after->late > before->late)
        log_line(LOG_WARNING, "bundles that missed their sample: %.0f", after->late - before->late);
    if (after->active > 0 && before->active == 0)
        log_line(LOG_INFO, "the score ends while still sounding; 'send /panic' stops that");
}

static bool play_score(struct playback *playback, struct score *score,
                       const struct settings *settings, struct error *error)
{
    const struct ending ending = ending_add(score, settings);
    struct performance performance = {playback, .cues = {score, .settings = settings}};
    const struct daemon_status before = playback->status;

    if (*score->warning.text)
        log_line(LOG_WARNING, "%s", score->warning.text);
    if (score->may_be_general)
        log_line(LOG_INFO, MAYBE_GENERAL, score->name);
    else if (score->is_general)
        log_line(LOG_INFO,
                 "%s is General MIDI, which the daemon follows unless midi.general is off or "
                 "midi.programs is set",
                 score->name);
    interrupt_defer();

    const bool ok = cues_check(&performance.cues, error) &&
                    (!ending.has_midi || playback_mark(playback, error)) &&
                    perform(&performance, error) && ending_await(ending, playback, error) &&
                    playback_pause(playback, POLL_SECONDS, error) &&
                    playback_update(playback, error);

    if (ok)
        report(&performance, &before);
    cues_free(&performance.cues);
    return ok;
}

bool performance_play(struct playback *playback, const char *name, const struct buffer *file,
                      struct error *error)
{
    struct settings settings = {0};
    struct score score = {0};

    field_set_defaults(settings_table(), &settings);
    settings.bank_size = playback->status.rows;
    settings.channels = playback->status.channels;

    const bool ok =
        (!playback->status.fixed || settings_assign(&settings, "engine.kernel", "fixed", error)) &&
        score_parse(&score, name, file->data, file->size, &settings, error) &&
        (score.count > 0 || score.end > 0 || fail(error, "%s: the score has no events", name)) &&
        play_score(playback, &score, &settings, error);

    score_free(&score);
    return ok;
}
