#include "control/dispatch/waiting.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/free_memory.h"
#include "control/dispatch/analyses.h"
#include "control/dispatch/chords.h"
#include "control/synth/keyboard.h"

#define NO_ROOM "too many messages are waiting for a load; send less until its /done"

enum {
    SEARCHED_ITEMS = 256, /* how far back to look for a call that a new one makes needless */
    ITEM_BYTES = 256,     /* about what a waiting call takes besides its own size */
};

static void remove_parcel(struct waiting *waiting, struct parcel *parcel)
{
    *(parcel->previous ? &parcel->previous->next : &waiting->oldest) = parcel->next;
    *(parcel->next ? &parcel->next->previous : &waiting->newest) = parcel->previous;
    parcel_free(parcel);
}

/* Takes the call out of an item, and returns it. */
static struct call *take_call(struct waiting *waiting, struct parcel_item *item)
{
    struct call *call = item->call;

    if (item->is_kept) {
        waiting->count--;
        waiting->bytes -= call->size + ITEM_BYTES;
    }
    item->call = NULL;
    return call;
}

static void refuse(struct waiting *waiting, const struct parcel *parcel,
                   const struct parcel_item *item, const char *cause)
{
    struct control *control = waiting->control;

    if (item->is_counted)
        return;
    control->counters.dropped++;
    control->host.refuse(control->host.context, &parcel->sender->peer, item->call->command->address,
                         cause);
}

static void note_start(struct waiting *waiting, const struct parcel_item *item)
{
    if (call_replaces_sound(item->call))
        memset(waiting->starts, 0xFF, sizeof waiting->starts);
    else if (item->action == NOTE_STARTS && item->tag != ANY_NOTE)
        bit_set(waiting->starts, item->tag);
}

/* Runs an item's call, and returns the load that it starts, or NULL. The item keeps the call. */
static struct load *run_call(struct waiting *waiting, const struct parcel *parcel,
                             const struct parcel_item *item)
{
    struct control *control = waiting->control;

    if (link_is_overworked(&control->synth.link)) {
        refuse(waiting, parcel, item, TOO_MUCH_WORK);
        return NULL;
    }
    if (item->is_piece) {
        const struct midi_parser stream = control->midi_parser;

        control_run(control, item->call, &parcel->sender->peer);
        control->midi_parser = stream;
    } else {
        control_run(control, item->call, &parcel->sender->peer);
    }
    control->counters.applied -= item->is_counted;

    struct load *load = loads_adopt(&waiting->loads, control, parcel);

    if (load) {
        load->is_silenced = item->is_silenced;
        note_start(waiting, item);
    }
    return load;
}

static void run_item(struct waiting *waiting, const struct parcel *parcel, struct parcel_item *item)
{
    struct loads *loads = &waiting->loads;

    if (item->load) {
        loads_finish(loads, waiting->control, item->load);
        item->load = NULL;
        waiting->needs_pass = true;
        return;
    }
    if (!item->call)
        return;
    if (item->call->command->effect != EFFECT_SYNCS || !loads_has_sender(loads, parcel->sender)) {
        run_call(waiting, parcel, item);
    } else if (loads->sync_count < MAX_WAITING) {
        loads_keep_sync(loads, parcel->sender, take_call(waiting, item));
        return;
    } else {
        refuse(waiting, parcel, item, NO_ROOM);
    }
    free(take_call(waiting, item));
}

/* Returns the targets of the items from `first` up to `end`. */
static struct targets targets_of(const struct waiting *waiting, const struct parcel_item *first,
                                 const struct parcel_item *end)
{
    struct midi_parser parser = waiting->control->midi_parser;
    struct targets targets = {0};

    for (const struct parcel_item *item = first; item < end; item++)
        if (item->call)
            targets_add_call(&targets, item->call, &waiting->control->synth.midi, &parser);
    return targets;
}

static struct targets targets_of_parcel(const struct waiting *waiting, const struct parcel *parcel)
{
    return targets_of(waiting, parcel->items + parcel->first, parcel->items + parcel->count);
}

/*
 * Runs the items, up to one that addresses a job which an earlier one has just started. Returns
 * whether all have run.
 */
static bool run_items(struct waiting *waiting, struct parcel *parcel)
{
    const uint64_t started = waiting->loads.started;
    bool is_in_chord = false;
    size_t stolen = 0;

    parcel->is_loading = false;
    EACH_ITEM(item, parcel)
    {
        if (waiting->loads.started != started) {
            const struct targets targets = targets_of(waiting, item, item + 1);

            if (targets_conflict(&targets, &waiting->loads.targets))
                return false;
        }
        if (!is_in_chord && item_is_of_chord(item) && waiting->loads.started == started)
            stolen = chord_skip_stolen(waiting->control, item, parcel->items + parcel->count);
        is_in_chord = item_is_of_chord(item);
        if (stolen > 0) {
            stolen--;
            waiting->control->counters.applied++;
            free(take_call(waiting, item));
        } else {
            run_item(waiting, parcel, item);
        }
        parcel->first++;
    }
    return true;
}

static void start_early_loads(struct waiting *waiting, struct parcel *parcel)
{
    struct parcel_item *item = parcel->items + parcel->first;

    while (waiting->loads.count < MAX_LOADS && (item = parcel_next_early_load(parcel, item))) {
        item->load = run_call(waiting, parcel, item);
        free(take_call(waiting, item));
        if (item->load)
            item->load->is_in_parcel = parcel->is_loading = true;
    }
}

/* Returns the entry for the sender's host. If there is none, it is empty until it is counted. */
static struct script *script_of(struct waiting *waiting, const struct sender *sender)
{
    struct script *script = waiting->scripts;

    while (script < waiting->scripts + waiting->script_count && script->host != sender->peer.host)
        script++;
    if (script == waiting->scripts + SCRIPT_HOSTS)
        return script - 1;
    if (script == waiting->scripts + waiting->script_count)
        *script = (struct script){.host = sender->peer.host};
    return script;
}

static bool must_wait(struct waiting *waiting, const struct parcel *parcel)
{
    if (parcel->is_loading) {
        EACH_ITEM(item, parcel)
        if (item->load && !item->load->is_done)
            return true;
        return false;
    }
    if (!waiting->oldest && waiting->loads.count == 0)
        return false;
    if (parcel->sender->stopped_pass == waiting->pass + 1 ||
        (parcel->sender->parked_pass == waiting->pass + 1 && parcel_has_query(parcel, true)) ||
        (loads_hold_queries(&waiting->loads, parcel->sender) && parcel_has_query(parcel, false)))
        return true;

    const struct targets targets = targets_of_parcel(waiting, parcel);

    return targets_conflict(&targets, &waiting->loads.targets) ||
           (sender_may_be_script(parcel->sender) &&
            targets_conflict(&targets, &script_of(waiting, parcel->sender)->targets));
}

static bool waits_for_its_slot(const struct waiting *waiting, const struct parcel *parcel)
{
    const size_t slot = parcel_only_slot(parcel);

    return slot < TRACK_SLOTS && bit_is_set(waiting->loads.targets.changed, TARGET_OF_SLOT + slot);
}

/* A state that is saved ahead of a call must have the result of every analysis. */
static void cancel_needless_analyses(struct waiting *waiting, const struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    {
        if (!item->call)
            continue;
        waiting->has_state_save |= item->call->command->file == SAVES_FILE &&
                                   item->call->command->touches == TOUCHES_SOUND;
        if (!waiting->has_state_save)
            analyses_cancel_for(&waiting->loads, waiting->control, item->call);
    }
}

/* Notes what a parcel that goes on waiting holds up. */
static void note_waiting(struct waiting *waiting, const struct parcel *parcel)
{
    struct sender *sender = parcel->sender;
    const bool may_be_passed =
        (parcel->count - parcel->first == 1 && parcel_has_query(parcel, true)) ||
        waits_for_its_slot(waiting, parcel);

    EACH_ITEM(item, parcel)
    {
        if (item->load || (item->call && !item->is_repeat))
            *(may_be_passed ? &sender->parked_pass : &sender->stopped_pass) = waiting->pass + 1;
        if (item->call)
            note_start(waiting, item);
    }
    cancel_needless_analyses(waiting, parcel);
    if (sender_may_be_script(parcel->sender)) {
        const struct targets targets = targets_of_parcel(waiting, parcel);
        struct script *script = script_of(waiting, parcel->sender);

        targets_merge(&script->targets, &targets);
        waiting->script_count += script == waiting->scripts + waiting->script_count;
    }
}

/*
 * Removes the sender's last waiting call that sets the same rows, if only such calls lie between
 * them. A stream therefore takes no more room however long it waits, and is not replayed.
 */
static void drop_overwritten(struct waiting *waiting, const struct parcel *newest,
                             const struct call *call)
{
    size_t searched = 0;

    for (struct parcel *parcel = waiting->newest; parcel && searched++ < SEARCHED_ITEMS;
         parcel = parcel->previous) {
        for (size_t i = parcel->count; parcel->sender == newest->sender && i-- > parcel->first;) {
            struct parcel_item *item = &parcel->items[i];

            if (item->load || (item->call && !item->call->command->sets_rows) ||
                searched++ >= SEARCHED_ITEMS)
                return;
            if (!item->call || item->call->command != call->command ||
                item->call->count != call->count || item->call->numbers[0] != call->numbers[0])
                continue;
            free(take_call(waiting, item));
            waiting->control->counters.applied++;
            if (parcel != newest && parcel_is_empty(parcel))
                remove_parcel(waiting, parcel);
            return;
        }
    }
}

/* Adds an item to the newest parcel. Releases have room of their own, so no note is left hanging.
 */
static void keep_item(struct waiting *waiting, struct parcel_item item, bool has_room)
{
    struct parcel *parcel = waiting->newest;

    if (!(has_room || item.action >= NOTE_RELEASES) || waiting->count >= 2 * (size_t)MAX_WAITING) {
        refuse(waiting, parcel, &item, NO_ROOM);
        free(item.call);
        return;
    }
    if (!sender_may_be_script(parcel->sender) && item.call->command->sets_rows)
        drop_overwritten(waiting, parcel, item.call);
    note_start(waiting, &item);
    waiting->count++;
    waiting->bytes += item.call->size + ITEM_BYTES;
    item.is_kept = true;
    parcel->items = grow(parcel->items, &parcel->capacity, parcel->count + 1, sizeof item);
    parcel->items[parcel->count++] = item;
}

/*
 * Runs an item now if it is of a kind that never waits, and otherwise keeps it. A /status with a
 * timetag keeps its place, since clients take its reply to mean that what came before it has acted.
 */
static void sort_item(struct waiting *waiting, struct parcel_item item, bool has_room)
{
    const enum effect effect = item.call->command->effect;

    if (item.action == NOTE_RESETS)
        keyboard_cut_port(&waiting->control->synth.ensemble, call_port(item.call) * CHANNELS);
    if (item.action == NOTE_RELEASES || effect == EFFECT_DROPS_SCHEDULE ||
        (effect == EFFECT_REPORTS_AT_ONCE && !waiting->newest->due.has_timetag)) {
        run_call(waiting, waiting->newest, &item);
        item.is_counted = true;
        item.is_repeat = item.action == NOTE_RELEASES &&
                         (item.tag == ANY_NOTE || bit_is_set(waiting->starts, item.tag));
        if (!item.is_repeat) {
            free(item.call);
            return;
        }
    }
    keep_item(waiting, item, has_room);
}

/* The MIDI stream is parsed in order of arrival, and the message is counted then. */
static void sort_midi(struct waiting *waiting, const struct parcel_item *item, bool has_room)
{
    struct control *control = waiting->control;

    for (size_t i = call_first_midi_byte(item->call); i < item->call->count; i++) {
        const struct midi_message message =
            midi_read(&control->midi_parser, (uint8_t)item->call->numbers[i]);

        if (message.kind != MIDI_IS_IGNORED)
            sort_item(waiting, item_of_midi(item->call, message), has_room);
    }
    if (has_room)
        control->counters.applied++;
    else
        refuse(waiting, waiting->newest, item, NO_ROOM);
    free(item->call);
}

static bool passes_analysis(const struct waiting *waiting, const struct parcel *parcel)
{
    return !waiting->has_state_save && parcel->sender->stopped_pass != waiting->pass + 1 &&
           !(parcel->sender->parked_pass == waiting->pass + 1 && parcel_has_query(parcel, false)) &&
           analyses_let_pass(&waiting->loads, waiting->control, parcel);
}

/* Runs a call on a slot's old sound. Unless it is a query, it stays to run again on the new one. */
static void pass_analysis(struct waiting *waiting, struct call *call, bool has_room)
{
    const struct parcel_item again = {call, .is_counted = true, .is_repeat = true};

    run_call(waiting, waiting->newest, &(struct parcel_item){.call = call});
    if (call->command->reply)
        free(call);
    else
        keep_item(waiting, again, has_room);
}

static bool has_room_for(const struct waiting *waiting, const struct parcel *parcel)
{
    size_t count = waiting->count, bytes = 0;
    struct error unused;

    EACH_ITEM(item, parcel)
    {
        const bool is_midi = item->call->command->effect == EFFECT_PLAYS_MIDI;
        const size_t pieces = is_midi ? (item->call->count + 2) / 3 : 1;

        count += pieces;
        bytes += item->call->size + pieces * ITEM_BYTES;
    }
    /* The process's own limits are looked at once for each MiB. */
    return count <= MAX_WAITING &&
           waiting->bytes + bytes <= waiting_bytes_limit(waiting->control->settings) &&
           ((waiting->bytes + bytes) >> 20 == waiting->bytes >> 20 ||
            address_space_allows(bytes, &unused));
}

/* Moves what is left of a new parcel to the end of the queue, and returns the parcel there. */
static struct parcel *keep_parcel(struct waiting *waiting, struct parcel *arrived)
{
    const bool has_room = has_room_for(waiting, arrived);
    const bool passes = passes_analysis(waiting, arrived);
    struct parcel *kept =
        parcel_create(arrived->sender, arrived->due, arrived->count - arrived->first);

    kept->previous = waiting->newest;
    *(waiting->newest ? &waiting->newest->next : &waiting->oldest) = kept;
    waiting->newest = kept;
    EACH_ITEM(item, arrived)
    if (item->call->command->effect == EFFECT_PLAYS_MIDI)
        sort_midi(waiting, item, has_room);
    else if (passes)
        pass_analysis(waiting, item->call, has_room);
    else
        sort_item(waiting, item_of_call(item->call), has_room);
    return kept;
}

static void silence_item(struct waiting *waiting, struct parcel_item *item)
{
    if (item->action == NOTE_STARTS || item->call->command->effect == EFFECT_STARTS_SLOT) {
        waiting->control->counters.dropped += !item->is_counted;
        free(take_call(waiting, item));
    } else if (item->is_repeat) {
        free(take_call(waiting, item));
    } else if (!item->is_silenced) {
        const struct parameter *first = item->call->command->parameters[0];

        for (size_t i = 1; first && first->kind == PARAMETER_ROW && i < item->call->count; i++)
            if (command_parameter_at(item->call->command, i)->kind == PARAMETER_LEVEL)
                item->call->numbers[i] = 0;
        item->is_silenced = true;
    }
}

static void silence_parcel(struct waiting *waiting, struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    if (item->call)
        silence_item(waiting, item);
    waiting->needs_pass = true;
}

void waiting_admit(struct waiting *waiting, const struct peer *peer, struct due due,
                   struct call *const *calls, size_t count)
{
    struct sender *sender = senders_hear(&waiting->senders, peer, due.time_ns);

    /* Most parcels run at once, so this one borrows its memory. */
    waiting->arrived =
        grow(waiting->arrived, &waiting->arrived_capacity, count, sizeof *waiting->arrived);
    for (size_t i = 0; i < count; i++)
        waiting->arrived[i] = (struct parcel_item){.call = calls[i]};

    struct parcel *arrived =
        &(struct parcel){.sender = sender, .due = due, .items = waiting->arrived, .count = count};

    /* A socket that turns out not to be a script no longer waits for one. */
    waiting->needs_pass |= waiting->oldest && sender->packets == SCRIPT_PACKETS + 1;

    const bool is_free = !due.is_overtaken && !must_wait(waiting, arrived);
    const bool loads_first = is_free && parcel_next_early_load(arrived, arrived->items);

    if (!is_free || loads_first || !run_items(waiting, arrived)) {
        struct parcel *kept = keep_parcel(waiting, arrived);

        if (due.is_overtaken)
            silence_parcel(waiting, kept);
        if (loads_first)
            start_early_loads(waiting, kept);
        waiting->needs_pass |= loads_first && !kept->is_loading;
        if (parcel_is_empty(kept))
            remove_parcel(waiting, kept);
        else
            note_waiting(waiting, kept);
    }
}

static void begin_pass(struct waiting *waiting)
{
    waiting->needs_pass = false;
    waiting->pass++;
    waiting->cursor = waiting->oldest;
    waiting->script_count = 0;
    waiting->has_state_save = false;
    memset(waiting->starts, 0, sizeof waiting->starts);
    for (const struct load *load = waiting->loads.newest; load; load = load->next)
        note_start(waiting, &(struct parcel_item){.call = load->job->call});
}

bool waiting_next(struct waiting *waiting, struct due *due)
{
    waiting->needs_pass |= loads_age(&waiting->loads);

    const struct load *load = loads_next_done(&waiting->loads);

    if (load) {
        *due = load->due;
        return true;
    }
    if (waiting->needs_pass)
        begin_pass(waiting);
    while (waiting->cursor && !parcel_is_empty(waiting->cursor) &&
           must_wait(waiting, waiting->cursor)) {
        note_waiting(waiting, waiting->cursor);
        waiting->cursor = waiting->cursor->next;
    }
    if (waiting->cursor)
        *due = waiting->cursor->due;
    return waiting->cursor != NULL;
}

void waiting_run_next(struct waiting *waiting)
{
    struct load *load = loads_next_done(&waiting->loads);
    struct engine_link *link = &waiting->control->synth.link;
    struct parcel *parcel = waiting->cursor;

    if (load) {
        loads_finish(&waiting->loads, waiting->control, load);
        waiting->needs_pass = true;
        return;
    }
    if (!parcel->is_loading) {
        start_early_loads(waiting, parcel);
        if (parcel->is_loading)
            return;
    }
    if (parcel->due.is_timed && link->frame > 0 && !parcel_is_empty(parcel))
        link_batch(link)->bundles++; /* so that the engine counts it if it is late by now */

    /* A parcel that does not get to its end stays under the cursor, to be judged again. */
    if (run_items(waiting, parcel)) {
        waiting->cursor = parcel->next;
        remove_parcel(waiting, parcel);
    }
}

bool waiting_take_job(struct waiting *waiting, const struct job *job)
{
    const bool is_known = loads_mark_done(&waiting->loads, job);

    waiting->needs_pass |= is_known;
    return is_known;
}

void waiting_silence(struct waiting *waiting)
{
    for (struct load *load = waiting->loads.newest; load; load = load->next)
        load->is_silenced = true;
    for (struct parcel *parcel = waiting->oldest; parcel; parcel = parcel->next)
        silence_parcel(waiting, parcel);
    waiting->needs_pass = true;
}

size_t waiting_count(const struct waiting *waiting)
{
    return waiting->count + waiting->loads.sync_count;
}

bool waiting_has_peer(const struct waiting *waiting, const struct peer *peer)
{
    const struct sender *sender = senders_find(&waiting->senders, peer);

    return sender && sender->references > 0;
}

void waiting_free(struct waiting *waiting)
{
    for (struct parcel *parcel = waiting->oldest, *next; parcel; parcel = next) {
        next = parcel->next;
        parcel_free(parcel);
    }
    free(waiting->arrived);
    loads_free(&waiting->loads);
    senders_free(&waiting->senders);
}
