#include "control/dispatch/dispatcher.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/sleep.h"
#include "control/commands/matches.h"
#include "control/osc/pattern.h"

#define RETRY_NS NS_PER_MS                 /* how often to try again while the engine has no room */
#define FAR_NOTICE_NS (10 * NS_PER_SECOND) /* the least time between two notices */
#define IN_ORDER_NS (5 * NS_PER_MS) /* once it has been behind for so long, senders take turns */
#define FURTHEST_NS (NS_PER_SECOND * 86400 * MAX_DAYS_AHEAD)

enum {
    /* One sender may have so many row changes in the engine for each frame of the lead. */
    WORK_PER_LEAD_FRAME = 96,
    LEAST_SENDER_WORK = 16384,
};

uint64_t timebase_frame(const struct timebase *timebase, int64_t time_ns)
{
    const uint64_t frame = timebase->last_frame ? frame_line_at(&timebase->line, time_ns) : 0;

    return MIN(frame, timebase->last_frame);
}

void dispatcher_init(struct dispatcher *dispatcher, struct control *control)
{
    dispatcher->control = dispatcher->waiting.control = control;
}

static const char *name_peer(const struct dispatcher *dispatcher, const struct peer *peer,
                             char text[PEER_NAME_SIZE])
{
    const struct control_host *host = &dispatcher->control->host;

    return host->name_peer ? host->name_peer(peer, text) : "a client";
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
                name_peer(dispatcher, sender, from), cause);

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
    size_t messages, near_messages, far_messages, patterns;
    size_t pattern_budget;
    int64_t furthest_ns;   /* how far ahead its latest timetag is */
    uint64_t late_timetag; /* the last timetag that was counted as late */
};

/* Returns the monotonic time at which a message is to act, which is now if its time has passed. */
static int64_t due_ns(const struct dispatcher *dispatcher, uint64_t timetag)
{
    const int64_t time_ns = timetag > TIMETAG_NOW ? timetag_to_ns(timetag, dispatcher->now) : 0;

    return MAX(time_ns, dispatcher->now.monotonic_ns);
}

static bool is_far(const struct dispatcher *dispatcher, int64_t ahead_ns)
{
    return (double)ahead_ns > dispatcher->control->settings->horizon * NS_PER_SECOND;
}

static bool acts_now(const struct dispatcher *dispatcher, int64_t ahead_ns)
{
    return ahead_ns == 0 ||
           (dispatcher->control->settings->far_timetags == FAR_NOW && is_far(dispatcher, ahead_ns));
}

static bool find_matches(struct arrival *arrival, const struct message *message,
                         struct matches *matches, struct error *error)
{
    return matches_find(matches, message->address,
                        arrival->dispatcher->control->settings->bank_size, &arrival->pattern_budget,
                        error);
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

        struct matches matches;

        find_matches(arrival, message, &matches, error);
        free(matches.items);
        calls = matches.count;
    }
    arrival->messages += MAX(calls, 1);
    arrival->furthest_ns = MAX(arrival->furthest_ns, ahead_ns);
    if (acts_now(arrival->dispatcher, ahead_ns))
        return true;
    *(is_far(arrival->dispatcher, ahead_ns) ? &arrival->far_messages : &arrival->near_messages) +=
        calls;
    return ahead_ns <= FURTHEST_NS ||
           fail(error, "the timetag is more than %d days ahead", MAX_DAYS_AHEAD);
}

static void admit_call(struct arrival *arrival, uint64_t timetag, struct call *call)
{
    struct dispatcher *dispatcher = arrival->dispatcher;
    const int64_t ahead_ns = due_ns(dispatcher, timetag) - dispatcher->now.monotonic_ns;
    const bool future = !acts_now(dispatcher, ahead_ns);
    const struct scheduled_call scheduled = {
        .time_ns = dispatcher->now.monotonic_ns + (future ? ahead_ns : 0),
        .packet = dispatcher->packet,
        .call = call,
        .sender = *arrival->sender,
        .has_timetag = timetag > TIMETAG_NOW,
        .is_far = future && is_far(dispatcher, ahead_ns),
    };

    if (call_is_button_release(scheduled.call)) {
        dispatcher->control->counters.applied++;
        free(scheduled.call);
        return;
    }
    if (future && dispatcher->packet < dispatcher->panic_packet) {
        dispatcher->control->counters.dropped++;
        free(scheduled.call);
        return;
    }
    if (ahead_ns == 0 && timetag > TIMETAG_NOW && timetag != arrival->late_timetag) {
        dispatcher->control->counters.late++;
        arrival->late_timetag = timetag;
    }
    schedule_add(future ? &dispatcher->timed : &dispatcher->inbox, scheduled);
}

/* Each address refuses by itself, unless that would flood the sender. */
static void reject_match(const struct arrival *arrival, const struct match *match,
                         struct error *error)
{
    const bool is_long = match->count > MAX_NAMED_REFUSALS;
    char room[MAX_ADDRESS_BYTES + 1];

    if (is_long)
        (void)fail_at(error, "this row and the next %u", match->count - 1);
    for (uint32_t i = 0; i < (is_long ? 1 : match->count); i++)
        dispatcher_reject(arrival->dispatcher, arrival->sender, match_address(match, i, room),
                          error->text);
}

/* A pattern stands for a message to each address that it matches. */
static bool admit(void *context, uint64_t timetag, const struct message *message,
                  struct error *error)
{
    struct arrival *arrival = context;
    const struct settings *settings = arrival->dispatcher->control->settings;
    const bool is_wild = pattern_is_wild(message->address);
    struct call *call = is_wild ? NULL : call_create(message, settings, error);
    struct matches matches = {.count = 0};

    if (call)
        admit_call(arrival, timetag, call);
    else if (!is_wild || !find_matches(arrival, message, &matches, error))
        dispatcher_reject(arrival->dispatcher, arrival->sender, message->address, error->text);
    for (size_t i = 0; i < matches.count; i++) {
        call = match_call_create(&matches.items[i], message, settings, error);
        if (call)
            admit_call(arrival, timetag, call);
        else
            reject_match(arrival, &matches.items[i], error);
    }
    free(matches.items);
    return true;
}

/* Near and far calls each have the whole limit, so a wrong clock leaves room for other senders. */
static bool schedule_has_room(const struct dispatcher *dispatcher, const struct arrival *arrival)
{
    const struct schedule *timed = &dispatcher->timed;
    const size_t most_bytes = scheduled_bytes_limit(dispatcher->control->settings);

    return (arrival->near_messages == 0 ||
            (timed->count - timed->far_count + arrival->near_messages <= MAX_SCHEDULED &&
             timed->bytes - timed->far_bytes < most_bytes)) &&
           (arrival->far_messages == 0 ||
            (timed->far_count + arrival->far_messages <= MAX_SCHEDULED &&
             timed->far_bytes < most_bytes));
}

/* The packet is not refused, so its sender gets no /fail. */
static void notice_far_timetag(const struct arrival *arrival)
{
    struct dispatcher *dispatcher = arrival->dispatcher;
    char from[PEER_NAME_SIZE];
    struct error notice;

    if (!is_far(dispatcher, arrival->furthest_ns) ||
        dispatcher->now.monotonic_ns < dispatcher->far_notice_ns)
        return;
    dispatcher->far_notice_ns = dispatcher->now.monotonic_ns + FAR_NOTICE_NS;
    error_set(&notice, "%.0f s ahead, from %s; %s", (double)arrival->furthest_ns / NS_PER_SECOND,
              name_peer(dispatcher, arrival->sender, from),
              acts_now(dispatcher, arrival->furthest_ns)
                  ? "it acts now, as osc.far_timetags says"
                  : "is its clock right? See osc.far_timetags");
    control_note_refusal(dispatcher->control, "timetag", notice.text);
    log_limited(&dispatcher->log, "a timetag is %s", notice.text);
}

struct instant dispatcher_read_clocks(const struct dispatcher *dispatcher)
{
    struct instant now = dispatcher->clocks;

    instant_update(&now);
    return now;
}

void dispatcher_receive(struct dispatcher *dispatcher, const struct peer *sender,
                        const uint8_t *data, size_t size, struct instant now)
{
    dispatcher->clocks = now;
    backlog_add(&dispatcher->backlog, &dispatcher->waiting.senders, sender, data, size, now);
}

/* Checks a packet, and queues its calls. */
static void unpack(struct dispatcher *dispatcher, const struct peer *sender,
                   const struct unread_packet *packet)
{
    const uint8_t *data = packet->data;
    const size_t size = packet->size;
    struct arrival arrival = {
        .dispatcher = dispatcher, .sender = sender, .pattern_budget = PATTERN_BUDGET};
    struct packet_walk walk = {dispatcher->decoder, survey, &arrival, ""};
    struct error error;

    dispatcher->now = packet->arrived;
    dispatcher->packet = packet->serial;
    if (size == 0) {
        dispatcher_reject(dispatcher, sender, "", "malformed: the packet is empty");
    } else if (packet_is_bundle(data, size) && !packet_walk(&walk, data, size, &error)) {
        dispatcher_reject(dispatcher, sender, walk.address, error.text);
    } else if (!schedule_has_room(dispatcher, &arrival)) {
        dispatcher->control->counters.dropped += arrival.messages;
        dispatcher_refuse(dispatcher, sender, walk.address,
                          "the schedule is full; send less far ahead");
    } else {
        notice_far_timetag(&arrival);
        walk.visit = admit;
        arrival.pattern_budget = PATTERN_BUDGET;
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

static bool group_goes_on(const struct schedule *queue, const struct scheduled_call *first,
                          bool timed)
{
    return queue->count > 0 && queue->items->time_ns == first->time_ns &&
           (timed || queue->items->packet == first->packet);
}

/* Takes the first call, and those of the same packet and time, and passes them on together. */
static void admit_parcel(struct dispatcher *dispatcher, struct schedule *queue, struct due due)
{
    const struct scheduled_call first = *schedule_first(queue);

    dispatcher->calls.size = 0;
    while (group_goes_on(queue, &first, false)) {
        const struct scheduled_call next = schedule_take(queue);

        due.has_timetag |= next.has_timetag;
        buffer_append(&dispatcher->calls, &next.call, sizeof(struct call *));
    }
    due.is_overtaken = !due.is_timed && first.packet < dispatcher->panic_packet;
    dispatcher->running_packet = first.packet;
    waiting_admit(&dispatcher->waiting, &first.sender, due, (void *)dispatcher->calls.data,
                  dispatcher->calls.size / sizeof(struct call *));
}

static void begin(struct dispatcher *dispatcher, struct due due, const struct timebase *timebase)
{
    link_begin(&dispatcher->control->synth.link,
               due.is_timed ? timebase_frame(timebase, due.time_ns) : 0);
}

/* Runs the calls that must act together: those of one untimed packet, or of one timetag. */
static void run_group(struct dispatcher *dispatcher, struct schedule *queue,
                      const struct timebase *timebase)
{
    const struct scheduled_call first = *schedule_first(queue);
    const struct due due = {first.time_ns, .is_timed = queue == &dispatcher->timed};

    begin(dispatcher, due, timebase);
    while (group_goes_on(queue, &first, due.is_timed)) {
        if (due.is_timed && timebase->last_frame)
            link_batch(&dispatcher->control->synth.link)->bundles++;
        admit_parcel(dispatcher, queue, due);
    }
}

/* Runs what is due, and first what has waited. Returns false if the engine ran out of room. */
static bool run_due(struct dispatcher *dispatcher, const struct timebase *timebase)
{
    for (;;) {
        struct due due;
        const bool has_waited = waiting_next(&dispatcher->waiting, &due);
        struct schedule *queue = has_waited ? NULL : next_queue(dispatcher, timebase);

        if (!has_waited && !queue)
            return true;
        if (!link_has_room(&dispatcher->control->synth.link))
            return false;
        if (queue) {
            run_group(dispatcher, queue, timebase);
        } else {
            begin(dispatcher, due, timebase);
            waiting_run_next(&dispatcher->waiting);
        }
    }
}

static bool is_time_up(const struct timebase *timebase)
{
    return timebase->until_ns != 0 && monotonic_ns() >= timebase->until_ns;
}

/*
 * Runs the backlog packet by packet. The engine takes its commands in order, so a sender may not
 * give it much more than it does within the lead. Returns when to go on, if anything is left.
 */
static int64_t run_all(struct dispatcher *dispatcher, const struct timebase *timebase)
{
    const struct engine_link *link = &dispatcher->control->synth.link;
    const uint64_t lead = link_frames(link, (double)timebase->lead_ns / NS_PER_SECOND);
    const uint64_t most_work = MAX(lead * WORK_PER_LEAD_FRAME, LEAST_SENDER_WORK);
    const bool takes_turns =
        dispatcher->behind_ns != 0 && timebase->now_ns - dispatcher->behind_ns >= IN_ORDER_NS;
    struct backlog *backlog = &dispatcher->backlog;
    bool has_room = run_due(dispatcher, timebase);
    struct sender_queue *queue;

    while (has_room && (queue = backlog_choose(backlog, link, most_work, takes_turns))) {
        struct unread_packet *packet = backlog_take(backlog, queue);
        const uint64_t work = link->work_added;

        unpack(dispatcher, &queue->peer, packet);
        free(packet);
        has_room = run_due(dispatcher, timebase);
        backlog_charge(queue, link, link->work_added - work);
        if (has_room && backlog->bytes > 0 && is_time_up(timebase))
            return timebase->now_ns;
    }
    return has_room && backlog->bytes == 0 ? NO_DEADLINE : timebase->now_ns + RETRY_NS;
}

int64_t dispatcher_run(struct dispatcher *dispatcher, const struct timebase *timebase)
{
    struct control *control = dispatcher->control;

    dispatcher->waiting.loads.now_ns = timebase->now_ns;
    control_reclaim(control);

    const int64_t again_ns = run_all(dispatcher, timebase);

    link_flush(&control->synth.link);
    control_reclaim(control);
    if (again_ns == NO_DEADLINE)
        dispatcher->behind_ns = 0;
    else if (dispatcher->behind_ns == 0)
        dispatcher->behind_ns = timebase->now_ns;
    if (again_ns != NO_DEADLINE)
        return again_ns;

    const struct scheduled_call *timed = schedule_first(&dispatcher->timed);
    const int64_t load_ns = loads_deadline(&dispatcher->waiting.loads);

    return timed ? MIN(timed->time_ns - timebase->lead_ns, load_ns) : load_ns;
}

void dispatcher_finish(struct dispatcher *dispatcher, struct job *job)
{
    if (waiting_take_job(&dispatcher->waiting, job))
        return;
    link_begin(&dispatcher->control->synth.link, 0);
    control_finish(dispatcher->control, job);
}

void dispatcher_drop_scheduled(struct dispatcher *dispatcher)
{
    dispatcher->control->counters.dropped +=
        schedule_drop(&dispatcher->timed, dispatcher->running_packet);
    dispatcher->panic_packet = MAX(dispatcher->panic_packet, dispatcher->running_packet);
    waiting_silence(&dispatcher->waiting);
}

bool dispatcher_has_scheduled(const struct dispatcher *dispatcher, const struct peer *peer)
{
    return schedule_has_sender(&dispatcher->inbox, peer) ||
           schedule_has_sender(&dispatcher->timed, peer);
}

struct host_status dispatcher_status(const struct dispatcher *dispatcher)
{
    return (struct host_status){.scheduled = dispatcher->timed.count,
                                .far = dispatcher->timed.far_count,
                                .waiting = waiting_count(&dispatcher->waiting),
                                .loading = dispatcher->waiting.loads.count};
}

void dispatcher_free(struct dispatcher *dispatcher)
{
    backlog_free(&dispatcher->backlog);
    schedule_free(&dispatcher->inbox);
    schedule_free(&dispatcher->timed);
    waiting_free(&dispatcher->waiting);
    buffer_free(&dispatcher->calls);
    decoder_free(&dispatcher->decoder);
}
