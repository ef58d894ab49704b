#include "control/dispatch/dispatcher.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/sleep.h"
#include "control/osc/pattern.h"

#define RETRY_NS NS_PER_MS       /* how often to try again while the engine has no room */
#define HOLD_NS (20 * NS_PER_MS) /* how long the start of a bundle waits for a load in it */
#define FURTHEST_NS (NS_PER_SECOND * 86400 * MAX_DAYS_AHEAD)

uint64_t timebase_frame(const struct timebase *timebase, int64_t time_ns)
{
    const uint64_t frame = timebase->last_frame ? frame_line_at(&timebase->line, time_ns) : 0;

    return MIN(frame, timebase->last_frame);
}

void dispatcher_refuse(struct dispatcher *dispatcher, const struct peer *sender,
                       const char *address, const char *cause)
{
    const struct control_host *host = &dispatcher->control->host;
    char safe_address[128];
    char from[PEER_NAME_SIZE];

    text_escape(safe_address, sizeof safe_address, *address ? address : "-");
    control_note_refusal(dispatcher->control, safe_address, cause);
    log_limited(&dispatcher->log, "refused %s from %s: %s", safe_address,
                host->name_peer ? host->name_peer(sender, from) : "a client", cause);

    /* Two programs that each refused the other's refusal would never stop. */
    if (strcmp(address, "/fail") != 0) {
        const struct arg args[] = {arg_text(safe_address), arg_text(cause)};

        host->reply(host->context, sender, &(struct message){"/fail", args, COUNT_OF(args)});
    }
}

void dispatcher_reject(struct dispatcher *dispatcher, const struct peer *sender,
                       const char *address, const char *cause)
{
    dispatcher->control->counters.rejected++;
    dispatcher_refuse(dispatcher, sender, address, cause);
}

/* What is known about the packet that is being received. */
struct arrival {
    struct dispatcher *dispatcher;
    const struct peer *sender;
    size_t messages, future_messages, patterns;
    uint64_t late_timetag; /* the last timetag that was counted as late */
};

/* Returns the monotonic time at which a message is to act, which is now if its time has passed. */
static int64_t due_ns(const struct dispatcher *dispatcher, uint64_t timetag)
{
    const int64_t time_ns = timetag > TIMETAG_NOW ? timetag_to_ns(timetag, dispatcher->now) : 0;

    return MAX(time_ns, dispatcher->now.monotonic_ns);
}

/* Counts a message of a bundle and checks it against the limits, before any of them is queued. */
static bool survey(void *context, uint64_t timetag, const struct message *message,
                   struct error *error)
{
    struct arrival *arrival = context;
    const int64_t ahead_ns =
        due_ns(arrival->dispatcher, timetag) - arrival->dispatcher->now.monotonic_ns;
    size_t calls = 1;

    if (pattern_is_wild(message->address)) {
        if (++arrival->patterns > MAX_PATTERNS)
            return fail(error, "a packet has at most %d address patterns", MAX_PATTERNS);
        calls = command_count_matches(message->address, error);
    }
    arrival->messages += MAX(calls, 1);
    arrival->future_messages += ahead_ns > 0 ? calls : 0;
    return ahead_ns <= FURTHEST_NS ||
           fail(error, "the timetag is more than %d days ahead", MAX_DAYS_AHEAD);
}

static void admit_plain(struct arrival *arrival, uint64_t timetag, const struct message *message,
                        struct error *error)
{
    struct dispatcher *dispatcher = arrival->dispatcher;
    const struct scheduled_call scheduled = {
        .time_ns = due_ns(dispatcher, timetag),
        .packet = dispatcher->packets,
        .call = call_create(message, dispatcher->control->settings, error),
        .sender = *arrival->sender,
    };
    const bool future = scheduled.time_ns > dispatcher->now.monotonic_ns;

    if (!scheduled.call) {
        dispatcher_reject(dispatcher, arrival->sender, message->address, error->text);
        return;
    }
    if (!future && timetag > TIMETAG_NOW && timetag != arrival->late_timetag) {
        dispatcher->control->counters.late++;
        arrival->late_timetag = timetag;
    }
    schedule_add(future ? &dispatcher->timed : &dispatcher->inbox, scheduled);
}

/* A pattern stands for a message to each address that it matches. */
static bool admit(void *context, uint64_t timetag, const struct message *message,
                  struct error *error)
{
    struct arrival *arrival = context;
    const struct command *command;

    if (!pattern_is_wild(message->address))
        admit_plain(arrival, timetag, message, error);
    else if (command_count_matches(message->address, error) == 0)
        dispatcher_reject(arrival->dispatcher, arrival->sender, message->address, error->text);
    else
        for (size_t i = 0; (command = command_next_match(message->address, &i));)
            admit_plain(arrival, timetag,
                        &(struct message){command->address, message->args, message->count}, error);
    return true;
}

static bool schedule_has_room(const struct dispatcher *dispatcher, size_t messages)
{
    return messages == 0 ||
           (dispatcher->timed.count + messages <= MAX_SCHEDULED &&
            dispatcher->timed.bytes < scheduled_bytes_limit(dispatcher->control->settings));
}

struct instant dispatcher_read_clocks(const struct dispatcher *dispatcher)
{
    struct instant now = dispatcher->now;

    instant_update(&now);
    return now;
}

void dispatcher_receive(struct dispatcher *dispatcher, const struct peer *sender,
                        const uint8_t *data, size_t size, struct instant now)
{
    struct arrival arrival = {.dispatcher = dispatcher, .sender = sender};
    struct packet_walk walk = {dispatcher->decoder, survey, &arrival, ""};
    struct error error;

    dispatcher->now = now;
    dispatcher->packets++;
    if (size == 0) {
        dispatcher_reject(dispatcher, sender, "", "malformed: the packet is empty");
    } else if (packet_is_bundle(data, size) && !packet_walk(&walk, data, size, &error)) {
        dispatcher_reject(dispatcher, sender, walk.address, error.text);
    } else if (!schedule_has_room(dispatcher, arrival.future_messages)) {
        dispatcher->control->counters.dropped += arrival.messages;
        dispatcher_refuse(dispatcher, sender, walk.address,
                          "the schedule is full; send less far ahead");
    } else {
        walk.visit = admit;
        if (!packet_walk(&walk, data, size, &error))
            dispatcher_reject(dispatcher, sender, walk.address, error.text);
    }
    dispatcher->decoder = walk.decoder;
}

/* Returns the queue whose first call is next, or NULL if no call is due. */
static struct schedule *next_queue(struct dispatcher *dispatcher, const struct timebase *timebase)
{
    const struct scheduled_call *untimed = schedule_first(&dispatcher->inbox);
    const struct scheduled_call *timed = schedule_first(&dispatcher->timed);

    if (untimed && (!timed || untimed->time_ns < timed->time_ns))
        return &dispatcher->inbox;
    if (timed && timed->time_ns - timebase->lead_ns <= timebase->now_ns)
        return &dispatcher->timed;
    return NULL;
}

static bool is_held_up(const struct dispatcher *dispatcher)
{
    return dispatcher->control->loading || dispatcher->backlog.is_full;
}

/*
 * Runs or parks a call, and takes ownership of it. A track load goes to the background only if it
 * ends its bundle, since the calls behind it in the bundle are meant to act together with it.
 */
static void run_call(struct dispatcher *dispatcher, struct scheduled_call next, bool ends_bundle)
{
    struct control *control = dispatcher->control;

    if (backlog_park(&dispatcher->backlog, next))
        return;
    if (!link_is_overworked(&control->synth.link)) {
        control_run(control, next.call, &next.sender);
    } else {
        control->counters.dropped++;
        dispatcher_refuse(dispatcher, &next.sender, next.call->command->address, TOO_MUCH_WORK);
    }
    if (control->loading && ends_bundle)
        control->loading = !backlog_begin_load(&dispatcher->backlog, next.call, &next.sender);
    free(next.call);
}

static bool group_goes_on(const struct schedule *queue, const struct scheduled_call *first,
                          bool timed)
{
    return queue->count > 0 && queue->items->time_ns == first->time_ns &&
           (timed || queue->items->packet == first->packet);
}

/* Runs the calls that must act together: those of one untimed packet, or of one timetag. */
static void run_group(struct dispatcher *dispatcher, struct schedule *queue,
                      const struct timebase *timebase)
{
    struct control *control = dispatcher->control;
    const struct scheduled_call first = *schedule_first(queue);
    const bool timed = queue == &dispatcher->timed;

    dispatcher->running_frame = timed ? timebase_frame(timebase, first.time_ns) : 0;
    dispatcher->hold_until_ns = timebase->now_ns + HOLD_NS;
    link_begin(&control->synth.link, dispatcher->running_frame);
    dispatcher->running_packet = 0;
    while (!is_held_up(dispatcher) && group_goes_on(queue, &first, timed)) {
        const struct scheduled_call next = schedule_take(queue);

        if (timed && timebase->last_frame && next.packet != dispatcher->running_packet)
            link_batch(&control->synth.link)->bundles++;
        dispatcher->running_packet = next.packet;
        run_call(dispatcher, next, !group_goes_on(queue, &first, timed));
    }
}

int64_t dispatcher_run(struct dispatcher *dispatcher, const struct timebase *timebase)
{
    struct control *control = dispatcher->control;
    struct schedule *queue = NULL;

    control_reclaim(control);
    while (!is_held_up(dispatcher) && (queue = next_queue(dispatcher, timebase)) &&
           link_has_room(&control->synth.link))
        run_group(dispatcher, queue, timebase);
    if (control->loading && control->synth.link.frame == 0 &&
        timebase->now_ns < dispatcher->hold_until_ns)
        return dispatcher->hold_until_ns;
    link_flush(&control->synth.link);
    control_reclaim(control);
    if (is_held_up(dispatcher))
        return NO_DEADLINE;
    if (queue)
        return timebase->now_ns + RETRY_NS;
    return dispatcher->timed.count > 0 ? dispatcher->timed.items->time_ns - timebase->lead_ns
                                       : NO_DEADLINE;
}

void dispatcher_finish(struct dispatcher *dispatcher, struct job *job)
{
    struct engine_link *link = &dispatcher->control->synth.link;
    const bool was_background =
        backlog_end_load(&dispatcher->backlog, job->call, &dispatcher->inbox);
    const bool other_is_loading = was_background && dispatcher->control->loading;

    /* link_begin() may send the open batch, and with it half a bundle, so avoid it if possible. */
    if (link->frame != dispatcher->running_frame)
        link_begin(link, dispatcher->running_frame);
    control_finish(dispatcher->control, job);
    dispatcher->control->loading |= other_is_loading;
}

void dispatcher_drop_scheduled(struct dispatcher *dispatcher)
{
    dispatcher->control->counters.dropped +=
        schedule_drop(&dispatcher->timed, dispatcher->running_packet) +
        backlog_drop_starts(&dispatcher->backlog);
}

void dispatcher_free(struct dispatcher *dispatcher)
{
    schedule_free(&dispatcher->inbox);
    schedule_free(&dispatcher->timed);
    schedule_free(&dispatcher->backlog.parked);
    decoder_free(&dispatcher->decoder);
}
