#include "control/commands/tethers.h"

#include "control/commands/control.h"
#include "control/synth/keyboard.h"

static struct tether *find(struct tethers *all, const struct peer *peer)
{
    for (struct tether *tether = all->items; tether < all->items + all->count; tether++)
        if (peer_equals(&tether->peer, peer))
            return tether;
    return NULL;
}

/* Returns whether it has removed the tether. */
static bool remove_if_spent(struct control *control, size_t index)
{
    struct tethers *all = &control->tethers;
    struct tether *tether = &all->items[index];

    if (!tether->has_ended || control_has_calls_from(control, &tether->peer))
        return false;
    memmove(tether, tether + 1, (--all->count - index) * sizeof *tether);
    return true;
}

static struct tether *add(struct control *control)
{
    struct tethers *all = &control->tethers;

    for (size_t i = 0; all->count == MAX_TETHERS && i < MAX_TETHERS; i++)
        remove_if_spent(control, i);
    if (all->count == MAX_TETHERS)
        return NULL;
    all->items[all->count] =
        (struct tether){control->sender, SOURCE_TETHERED + all->made++ % SOURCE_LAST_TETHERED,
                        .has_ended = control_has_lost(control, &control->sender)};
    return &all->items[all->count++];
}

bool tethers_set(struct control *control, bool is_on, struct error *error)
{
    const struct control_host *host = &control->host;
    struct tether *tether = find(&control->tethers, &control->sender);

    if (!tether && is_on) {
        if (host->ping && !host->ping(host->context, &control->sender))
            return fail(error, "UDP has no connection that could end; use TCP or the WebSocket");
        if (!(tether = add(control)))
            return fail(error,
                        "%d tethered connections are open or still have messages scheduled; "
                        "/panic drops those",
                        MAX_TETHERS);
    }
    if (tether)
        tether->is_on = is_on;
    return true;
}

const struct tether *tethers_of_sender(struct control *control)
{
    const struct tether *tether = find(&control->tethers, &control->sender);

    return tether && tether->is_on ? tether : NULL;
}

void tethers_release_ended(struct control *control)
{
    for (size_t i = control->tethers.count; i-- > 0;) {
        struct tether *tether = &control->tethers.items[i];

        if (tether->has_ended || !control_has_lost(control, &tether->peer))
            continue;
        tether->has_ended = true;
        link_begin(&control->synth.link, 0);
        keyboard_forget(&control->synth.ensemble, tether->source, tether->source);
        remove_if_spent(control, i);
    }
}
