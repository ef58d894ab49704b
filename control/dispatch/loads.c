#include "control/dispatch/loads.h"

#include <stdlib.h>

#include "control/base/sleep.h"

#define SLOW_NS (200 * NS_PER_MS) /* a load that takes longer may be overtaken */

static void gather_targets(struct loads *loads)
{
    loads->targets = (struct targets){0};
    for (const struct load *load = loads->newest; load; load = load->next)
        targets_merge(&loads->targets, &load->targets);
    if (loads->count >= MAX_LOADS)
        bit_set(loads->targets.changed, TARGET_OF_LOADER);
}

struct load *loads_adopt(struct loads *loads, struct control *control, const struct parcel *parcel)
{
    struct job *job = control->submitted;

    if (!job)
        return NULL;

    const struct load load = {loads->newest,
                              job,
                              parcel->sender,
                              parcel->due,
                              .slow_ns = loads->now_ns + SLOW_NS,
                              .targets = targets_of_job(job->call, &control->synth.midi)};

    control->submitted = NULL;
    parcel->sender->references++;
    loads->newest = duplicate(&load, sizeof load);
    loads->count++;
    loads->started++;
    gather_targets(loads);
    return loads->newest;
}

bool loads_mark_done(struct loads *loads, const struct job *job)
{
    struct load *load = loads->newest;

    while (load && load->job != job)
        load = load->next;
    if (load)
        load->is_done = true;
    return load != NULL;
}

/* Returns the sender's newest load from `load` back, or NULL. */
static struct load *find_load(struct load *load, const struct sender *sender)
{
    while (load && load->sender != sender)
        load = load->next;
    return load;
}

struct load *loads_next_done(const struct loads *loads)
{
    struct load *oldest = NULL;

    for (struct load *load = loads->newest; load; load = load->next) {
        if (!load->is_done || load->is_in_parcel)
            continue;

        const struct load *earlier = find_load(load->next, load->sender);

        if (!earlier || earlier->slow_ns == NO_DEADLINE)
            oldest = load;
    }
    return oldest;
}

bool loads_age(struct loads *loads)
{
    bool has_changed = false;

    for (struct load *load = loads->newest; load; load = load->next) {
        if (load->slow_ns <= loads->now_ns) {
            load->slow_ns = NO_DEADLINE;
            load->targets.read[TARGET_OF_ANY_FILE / 64] &=
                ~(UINT64_C(1) << TARGET_OF_ANY_FILE % 64);
            gather_targets(loads);
            has_changed = true;
        }
    }
    return has_changed;
}

int64_t loads_deadline(const struct loads *loads)
{
    int64_t earliest_ns = NO_DEADLINE;

    for (const struct load *load = loads->newest; load; load = load->next)
        earliest_ns = MIN(earliest_ns, load->slow_ns);
    return earliest_ns;
}

bool loads_hold_queries(const struct loads *loads, const struct sender *sender)
{
    const struct load *load = find_load(loads->newest, sender);

    while (load && load->job->call->command->touches == TOUCHES_SLOT)
        load = find_load(load->next, sender);
    return load && load->slow_ns != NO_DEADLINE;
}

bool loads_has_sender(const struct loads *loads, const struct sender *sender)
{
    return find_load(loads->newest, sender) != NULL;
}

void loads_keep_sync(struct loads *loads, const struct sender *sender, struct call *sync)
{
    buffer_append(&find_load(loads->newest, sender)->syncs, &sync, sizeof(struct call *));
    loads->sync_count++;
}

/* Hands the load's /sync calls to an earlier load of its sender, or else runs them. */
static void pass_syncs(struct loads *loads, struct control *control, struct load *load)
{
    struct load *earlier = find_load(load->next, load->sender);
    struct call **syncs = (void *)load->syncs.data;

    if (earlier) {
        buffer_append(&earlier->syncs, syncs, load->syncs.size);
        return;
    }
    for (size_t i = 0; i < load->syncs.size / sizeof(struct call *); i++) {
        control_run(control, syncs[i], &load->sender->peer);
        free(syncs[i]);
        loads->sync_count--;
    }
}

void loads_finish(struct loads *loads, struct control *control, struct load *load)
{
    struct load **link = &loads->newest;

    while (*link != load)
        link = &(*link)->next;
    *link = load->next;
    loads->count--;
    gather_targets(loads);
    load->job->is_silenced = load->is_silenced;
    control_finish(control, load->job);
    pass_syncs(loads, control, load);
    load->sender->references--;
    buffer_free(&load->syncs);
    free(load);
}

void loads_free(struct loads *loads)
{
    for (struct load *load; (load = loads->newest);) {
        struct call **syncs = (void *)load->syncs.data;

        loads->newest = load->next;
        for (size_t i = 0; i < load->syncs.size / sizeof(struct call *); i++)
            free(syncs[i]);
        if (load->is_done)
            job_free(load->job);
        buffer_free(&load->syncs);
        free(load);
    }
}
