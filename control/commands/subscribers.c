#include "control/commands/subscribers.h"

#include "control/commands/control.h"

#define COMPARISON_SECONDS 0.05
#define EARLY_SECONDS 0.03 /* a thread that is awake this much too early need not wake again */

static void report_changes(struct control *control)
{
    struct subscribers *all = &control->subscribers;
    const double now = control->synth.link.seconds;

    feed_compare(&all->feed, control);
    all->next_comparison =
        CLAMP(all->next_comparison, now, now + EARLY_SECONDS) + COMPARISON_SECONDS;
}

static struct subscriber *find(struct subscribers *all, const struct peer *peer)
{
    struct subscriber *subscriber = all->items;

    while (subscriber < all->items + all->count && !peer_equals(&subscriber->peer, peer))
        subscriber++;
    return subscriber;
}

static void remove_lapsed(struct control *control)
{
    struct subscribers *all = &control->subscribers;

    for (size_t i = all->count; i-- > 0;)
        if (all->items[i].expiry <= control->synth.link.seconds ||
            control_has_lost(control, &all->items[i].peer))
            all->items[i] = all->items[--all->count];
}

bool subscribers_add(struct control *control, const struct peer *peer, double seconds,
                     double interval)
{
    remove_lapsed(control);

    struct subscribers *all = &control->subscribers;
    struct subscriber *subscriber = find(all, peer);
    const double now = control->synth.link.seconds;

    if (subscriber == all->items + MAX_SUBSCRIBERS)
        return false;
    if (all->count == 0)
        report_changes(control); /* so that it hears only of later changes */
    if (subscriber == all->items + all->count) {
        *subscriber = (struct subscriber){*peer, .next_report = now};
        all->count++;
    }
    subscriber->asker = control->sender;
    subscriber->expiry = now + seconds;
    subscriber->interval = interval;
    subscriber->next_report = fmin(subscriber->next_report, now + interval);
    return true;
}

void subscribers_remove(struct control *control, const struct peer *peer)
{
    struct subscribers *all = &control->subscribers;

    for (size_t i = all->count; i-- > 0;)
        if (peer_equals(&all->items[i].peer, peer) ||
            peer_equals(&all->items[i].asker, &control->sender))
            all->items[i] = all->items[--all->count];
}

void subscribers_listen(struct control *control,
                        void (*listener)(void *context, const struct message *change),
                        void *context)
{
    struct feed *feed = &control->subscribers.feed;

    if (listener && !feed->listener)
        report_changes(control);
    feed->listener = listener;
    feed->context = context;
}

double subscribers_serve(struct control *control)
{
    struct subscribers *all = &control->subscribers;
    const double now = control->synth.link.seconds;

    remove_lapsed(control);
    if (all->count == 0 && !all->feed.listener) {
        feed_forget(&all->feed);
        return INFINITY;
    }
    if (now >= all->next_comparison - EARLY_SECONDS)
        report_changes(control);

    double next = all->next_comparison;

    for (struct subscriber *one = all->items; one < all->items + all->count; one++) {
        if (one->interval == 0)
            continue;
        if (now >= one->next_report) {
            report_status(control, &one->peer);
            report_meters(control, &one->peer);
            one->next_report = fmax(one->next_report + one->interval, now + one->interval / 2);
        }
        next = fmin(next, one->next_report);
    }
    return next - now;
}
