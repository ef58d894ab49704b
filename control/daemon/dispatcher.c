#include "control/daemon/dispatcher.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/clock.h"

#define RETRY_NS NS_PER_MS /* while the engine has no room */
#define HOLD_NS (20 * NS_PER_MS)
#define FURTHEST_NS (NS_PER_SECOND * 86400 * MAX_DAYS_AHEAD)

uint64_t timebase_frame(const struct timebase *timebase, int64_t time_ns)
{
    const uint64_t frame = timebase->last_frame ? frame_line_at(&timebase->line, time_ns) : 0;

    return MIN(frame, timebase->last_frame);
}

size_t packet_limit(const struct settings *settings)
{
    return (1U << 20) + 16 * (size_t)settings->bank_size;
}

static size_t scheduled_bytes_limit(const struct settings *settings)
{
    return (8U << 20) + 2 * packet_limit(settings);
}

void dispatcher_refuse(struct dispatcher *dispatcher, const struct peer *sender,
                       const char *address, const char *cause)
{
    const struct control_host *host = &dispatcher->control->host;
    char safe_address[128];
    char from[ADDRESS_TEXT_SIZE];

    text_escape(safe_address, sizeof safe_address, *address ? address : "-");
    log_limited(&dispatcher->log, "refused %s from %s: %s", safe_address,
                address_format(&sender->address, from), cause);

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

/* One packet on its way in. */
struct arrival {
    struct dispatcher *dispatcher;
    const struct peer *sender;
    size_t messages, future_messages;
    uint64_t late_timetag; /* the last one that was counted */
};

/* When a message is to act; a time that has passed is now. */
static int64_t due_ns(const struct dispatcher *dispatcher, uint64_t timetag)
{
    const int64_t time_ns = timetag > TIMETAG_NOW ? timetag_to_ns(timetag, dispatcher->now) : 0;

    return MAX(time_ns, dispatcher->now.monotonic_ns);
}

static bool survey(void *context, uint64_t timetag, const struct message *message,
                   struct error *error)
{
    struct arrival *arrival = context;
    const int64_t ahead_ns =
        due_ns(arrival->dispatcher, timetag) - arrival->dispatcher->now.monotonic_ns;

    (void)message;
    arrival->messages++;
    arrival->future_messages += ahead_ns > 0;
    return ahead_ns <= FURTHEST_NS ||
           fail(error, "the timetag is more than %d days ahead", MAX_DAYS_AHEAD);
}

static bool admit(void *context, uint64_t timetag, const struct message *message,
                  struct error *error)
{
    struct arrival *arrival = context;
    struct dispatcher *dispatcher = arrival->dispatcher;
    const struct appointment appointment = {
        .time_ns = due_ns(dispatcher, timetag),
        .packet = dispatcher->packets,
        .call = call_create(message, dispatcher->control->settings, error),
        .sender = *arrival->sender,
    };
    const bool future = appointment.time_ns > dispatcher->now.monotonic_ns;

    if (!appointment.call) {
        dispatcher_reject(dispatcher, arrival->sender, message->address, error->text);
        return true;
    }
    if (!future && timetag > TIMETAG_NOW && timetag != arrival->late_timetag) {
        dispatcher->control->counters.late++;
        arrival->late_timetag = timetag;
    }
    schedule_add(future ? &dispatcher->timed : &dispatcher->inbox, appointment);
    return true;
}

static bool schedule_has_room(const struct dispatcher *dispatcher, size_t messages)
{
    return messages == 0 ||
           (dispatcher->timed.count + messages <= MAX_SCHEDULED &&
            dispatcher->timed.bytes < scheduled_bytes_limit(dispatcher->control->settings));
}

void dispatcher_receive(struct dispatcher *dispatcher, const struct peer *sender,
                        const uint8_t *data, size_t size)
{
    struct arrival arrival = {.dispatcher = dispatcher, .sender = sender};
    struct packet_walk walk = {dispatcher->decoder, survey, &arrival, ""};
    struct error error;

    instant_update(&dispatcher->now);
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

/* The queue whose first call is next, or NULL if none is due. */
static struct schedule *next_queue(struct dispatcher *dispatcher, const struct timebase *timebase)
{
    const struct appointment *untimed = schedule_first(&dispatcher->inbox);
    const struct appointment *timed = schedule_first(&dispatcher->timed);

    if (untimed && (!timed || untimed->time_ns < timed->time_ns))
        return &dispatcher->inbox;
    if (timed && timed->time_ns - timebase->lead_ns <= timebase->now_ns)
        return &dispatcher->timed;
    return NULL;
}

/* Runs the calls that must act together: those of one untimed packet, or of one timetag. */
static void run_group(struct dispatcher *dispatcher, struct schedule *queue,
                      const struct timebase *timebase)
{
    struct control *control = dispatcher->control;
    const struct appointment first = *schedule_first(queue);
    const bool timed = queue == &dispatcher->timed;

    dispatcher->running_frame = timed ? timebase_frame(timebase, first.time_ns) : 0;
    dispatcher->hold_until_ns = timebase->now_ns + HOLD_NS;
    link_begin(&control->link, dispatcher->running_frame);
    dispatcher->running_packet = 0;
    while (!control->loading && queue->count > 0 && queue->items->time_ns == first.time_ns &&
           (timed || queue->items->packet == first.packet)) {
        const struct appointment next = schedule_take(queue);

        if (timed && timebase->last_frame && next.packet != dispatcher->running_packet)
            link_batch(&control->link)->bundles++;
        dispatcher->running_packet = next.packet;
        if (!link_is_overworked(&control->link)) {
            control_run(control, next.call, &next.sender);
        } else {
            control->counters.dropped++;
            dispatcher_refuse(dispatcher, &next.sender, next.call->command->address, TOO_MUCH_WORK);
        }
        free(next.call);
    }
}

int64_t dispatcher_run(struct dispatcher *dispatcher, const struct timebase *timebase)
{
    struct control *control = dispatcher->control;
    struct schedule *queue = NULL;

    control_reclaim(control);
    while (!control->loading && (queue = next_queue(dispatcher, timebase)) &&
           link_has_room(&control->link))
        run_group(dispatcher, queue, timebase);
    if (control->loading && control->link.frame == 0 &&
        timebase->now_ns < dispatcher->hold_until_ns)
        return dispatcher->hold_until_ns;
    link_flush(&control->link);
    control_reclaim(control);
    if (control->loading)
        return NO_DEADLINE;
    if (queue)
        return timebase->now_ns + RETRY_NS;
    return dispatcher->timed.count > 0 ? dispatcher->timed.items->time_ns - timebase->lead_ns
                                       : NO_DEADLINE;
}

void dispatcher_finish(struct dispatcher *dispatcher, struct job *job)
{
    struct link *link = &dispatcher->control->link;

    /* Not link_begin() where it can be helped, since that may send half a bundle. */
    if (link->frame != dispatcher->running_frame)
        link_begin(link, dispatcher->running_frame);
    control_finish(dispatcher->control, job);
}

void dispatcher_drop_scheduled(struct dispatcher *dispatcher)
{
    dispatcher->control->counters.dropped +=
        schedule_drop(&dispatcher->timed, dispatcher->running_packet);
}

void dispatcher_free(struct dispatcher *dispatcher)
{
    schedule_free(&dispatcher->inbox);
    schedule_free(&dispatcher->timed);
    decoder_free(&dispatcher->decoder);
}
