#include "control/commands/subscribers.h"

#include "control/commands/control.h"

#define COMPARISON_SECONDS 0.05

static void tell_value(struct control *control, const char *address, uint32_t index,
                       const char *key, struct arg value)
{
    const struct subscribers *all = &control->subscribers;

    for (size_t i = 0; i < all->count; i++)
        report_value(control, &all->items[i].peer, address, index, key, value);
}

static void tell(struct control *control, const char *address, const struct arg *args, size_t count)
{
    for (size_t i = 0; i < control->subscribers.count; i++)
        report_send(control, &control->subscribers.items[i].peer, address, args, count);
}

static void tell_differences(struct control *control, const char *address, uint32_t index,
                             struct field_table table, const void *before, const void *now)
{
    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (field_get(field, before) != field_get(field, now))
            tell_value(control, address, index, field->key, report_field(field, now));
}

static void report_patch_changes(struct control *control, uint32_t channel)
{
    struct patch_copy *copy = &control->subscribers.patches[channel];
    struct patch *patch = asset_retain(ensemble_manager(&control->synth.ensemble, channel)->patch);

    if (patch != copy->patch || patch->revision != copy->revision)
        tell(control, "/patch/changed", (const struct arg[]){arg_int(channel + 1)}, 1);
    else
        tell_differences(control, "/patch/value", channel + 1, patch_table(), &copy->values,
                         &patch->values);
    asset_release(copy->patch);
    *copy = (struct patch_copy){patch, patch->revision, patch->values};
}

static void report_player_changes(struct control *control, uint32_t slot)
{
    struct subscribers *all = &control->subscribers;
    const struct player *player = &control->synth.players.slots[slot];
    const struct player_values values = players_values(&control->synth.players, slot);
    const int analysed = control->analyses[slot].percent;

    if (analysed != all->analysed[slot])
        tell_value(control, "/track/value", slot, "analysed", arg_int((uint64_t)analysed));
    all->analysed[slot] = analysed;
    if (player->loads != all->loads[slot])
        tell_value(control, "/track/value", slot, "name", arg_text(player->tracks.name));
    tell_differences(control, "/track/value", slot, player_table(), &all->players[slot], &values);
    if (values.playing != all->players[slot].playing)
        tell_value(control, "/track/value", slot, "playing", arg_int(values.playing));
    all->players[slot] = values;
    all->loads[slot] = player->loads;
}

static void report_mix_changes(struct control *control)
{
    struct subscribers *all = &control->subscribers;
    const struct reverb_values *reverb = &control->synth.reverb;
    const struct field_table table = reverb_table();

    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (field_get(field, &all->reverb) != field_get(field, reverb))
            tell(control, "/reverb/value",
                 (const struct arg[]){arg_text(field->key), report_field(field, reverb)}, 2);
    all->reverb = *reverb;
    for (uint32_t c = 0; c < CHANNELS; c++) {
        const double output = control->synth.ensemble.channels[c].output;

        if (output != all->outputs[c])
            tell(control, "/output/channel.value",
                 (const struct arg[]){arg_int(c + 1), arg_float(output)}, 2);
        all->outputs[c] = output;
    }
}

static void report_changes(struct control *control)
{
    struct subscribers *all = &control->subscribers;

    for (uint32_t channel = 0; channel < CHANNELS; channel++)
        report_patch_changes(control, channel);
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++)
        report_player_changes(control, slot);
    report_mix_changes(control);
    if (control->synth.gain != all->gain)
        tell(control, "/output/value",
             (const struct arg[]){arg_text("gain"), arg_float(control->synth.gain)}, 2);
    all->gain = control->synth.gain;
    all->next_comparison = control->synth.link.seconds + COMPARISON_SECONDS;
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
    const struct control_host *host = &control->host;
    struct subscribers *all = &control->subscribers;

    for (size_t i = all->count; i-- > 0;)
        if (all->items[i].expiry <= control->synth.link.seconds ||
            (host->has_left && host->has_left(host->context, &all->items[i].peer)))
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
        report_changes(control); /* with nobody to tell, this only updates the copies */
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

double subscribers_serve(struct control *control)
{
    struct subscribers *all = &control->subscribers;
    const double now = control->synth.link.seconds;

    remove_lapsed(control);
    if (all->count == 0) {
        subscribers_free(all);
        return INFINITY;
    }
    if (now >= all->next_comparison)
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

void subscribers_free(struct subscribers *all)
{
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        asset_release(all->patches[channel].patch);
        all->patches[channel].patch = NULL;
    }
}
