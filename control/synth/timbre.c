#include "control/synth/timbre.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/free_memory.h"
#include "control/model/measured/measured_table.h"
#include "control/model/patch/partial_table.h"

struct recipe {
    struct voice_allocator *allocator;
    struct patch *patch; /* a counted reference to a part that no message can change */
    struct patch_values values;
    struct buffer starts; /* the place of each OP_VOICE_START in the open batch, as a size_t */
};

static const struct partial_table empty_table = {.count = 0};

static void empty_timbre(void *asset)
{
    struct timbre *timbre = asset;

    if (timbre->table != &empty_table)
        free((void *)timbre->table);
    asset_release(timbre->tracks);
    asset_release(timbre->wavetable);
}

/* Returns the timbre's start with this index, or NULL past the last. */
static struct op *start_at(const struct recipe *recipe, size_t index)
{
    const size_t *places = (const void *)recipe->starts.data;

    return index < recipe->starts.size / sizeof *places
               ? (void *)&recipe->allocator->link->open->ops[places[index]]
               : NULL;
}

/* Returns the slot of a start, or NULL if its note has been cut or replaced since. */
static struct voice_slot *playing_slot(const struct timbre *timbre, const struct op *start)
{
    struct voice_slot *slot = &timbre->recipe->allocator->slots[start->first];

    return slot->timbre == timbre && slot->state != VOICE_FADING ? slot : NULL;
}

void timbre_build(struct timbre *timbre)
{
    const struct recipe *recipe = timbre->recipe;
    struct error unused;

    if (!recipe || timbre->table != &empty_table ||
        !address_space_barely_allows(measured_table_most_bytes(recipe->patch, &recipe->values),
                                     &unused))
        return;

    struct engine_link *link = recipe->allocator->link;
    struct op *op;

    timbre->table = patch_is_measured(recipe->patch)
                        ? measured_table_build(recipe->patch, &recipe->values, timbre->measured_hz,
                                               timbre->dynamic)
                        : partial_table_build(recipe->patch, &recipe->values);
    for (size_t i = 0; (op = start_at(recipe, i)); i++) {
        struct note_start *start = (void *)op->items;
        struct voice_slot *slot = &recipe->allocator->slots[op->first];

        start->spectrum = timbre->table;
        start->partials = MIN(timbre->table->count, link->config.voice_rows / start->copies);
        if (slot->timbre == timbre) /* a voice's last start is the one that counts */
            slot->partials = start->partials;
        link_charge(link, start->partials * start->copies / 16);
    }
}

static void finish_timbre(void *asset)
{
    struct timbre *timbre = asset;
    struct recipe *recipe = timbre->recipe;
    const struct op *op;

    for (size_t i = 0; (op = start_at(recipe, i)); i++) {
        struct voice_slot *slot = playing_slot(timbre, op);

        if (slot)
            timbre_build(timbre);
        if (slot && timbre->table == &empty_table) {
            voice_allocator_cut(recipe->allocator, slot);
            recipe->allocator->link->lost_notes++;
        }
    }
    asset_release(recipe->patch);
    buffer_free(&recipe->starts);
    free(recipe);
    timbre->recipe = NULL;
    asset_release(timbre);
}

void timbre_add_start(struct timbre *timbre, const struct note_start *start)
{
    if (!timbre->recipe)
        return;

    const uint64_t *ops = timbre->recipe->allocator->link->open->ops;
    const size_t place = (size_t)((const uint64_t *)(const void *)start - ops) - OP_HEADER_WORDS;

    buffer_append(&timbre->recipe->starts, &place, sizeof place);
}

static bool can_share(const struct timbre *known, const struct timbre *wanted)
{
    return memcmp(known->made_from, wanted->made_from, sizeof known->made_from) == 0 && known->measured_hz == wanted->measured_hz &&
           known->dynamic == wanted->dynamic && known->revision == wanted->revision &&
           known->shape == wanted->shape && known->target == wanted->target &&
           known->partials == wanted->partials && known->frame == wanted->frame &&
           (known->recipe || known->table != &empty_table);
}

struct timbre *timbre_find(struct voice_allocator *allocator, const struct patch *whole,
                           const struct note_sound *sound)
{
    const struct patch *patch = sound->part;
    const struct patch_values *values = &sound->values;
    const bool is_measured = patch_is_measured(patch);
    const struct timbre wanted = {
        /* Each layer is a copy of what was read from its file, and is never changed. */
        .made_from = {patch != whole && patch->origin ? patch->origin : patch, patch->cycle,
                      patch->wavetable.table, patch->tracks.set, patch->measured[0].instrument, patch->measured[1].instrument},
        .revision = whole->revision,
        .shape = values->shape,
        .target = values->target,
        .partials = values->partials,
        .frame = partial_table_first_frame(patch, values),
        .measured_hz = is_measured ? sound->freq_hz : 0,
        .dynamic = is_measured ? sound->dynamic : 0,
    };

    for (uint32_t i = 0; i < allocator->count; i++)
        if (allocator->slots[i].patch == whole && can_share(allocator->slots[i].timbre, &wanted))
            return asset_retain(allocator->slots[i].timbre);

    struct timbre *timbre = asset_create(sizeof wanted, empty_timbre);

    *timbre = wanted;
    timbre->tracks = asset_retain(patch->tracks.set);
    timbre->wavetable = asset_retain(patch->wavetable.table);
    if (is_measured || !timbre->tracks) {
        /* The patch of a layer never changes, but that of a channel may before the batch is sent.
         */
        struct patch *kept = patch == whole ? patch_copy(patch) : asset_retain((void *)patch);

        timbre->table = &empty_table;
        timbre->recipe =
            duplicate(&(struct recipe){allocator, kept, .values = *values}, sizeof(struct recipe));
        link_defer(allocator->link, finish_timbre, asset_retain(timbre));
    }
    return timbre;
}

struct note_seek timbre_first_seek(const struct voice_slot *slot)
{
    const struct track_set *tracks = slot->timbre->tracks;
    struct transport transport = slot->transport;

    if (!tracks)
        return (struct note_seek){0};
    if (transport.position > tracks->duration || (transport.speed < 0 && transport.position == 0))
        transport.position = tracks->duration;
    return (struct note_seek){slot->start, transport_playhead(&transport, tracks)};
}

static bool transports_differ(const struct transport *a, const struct transport *b)
{
    return a->position != b->position || a->speed != b->speed || a->loop != b->loop ||
           a->loop_start != b->loop_start || a->loop_end != b->loop_end;
}

void timbre_follow_transport(struct voice_allocator *allocator, struct voice_slot *slot,
                             const struct transport *wanted)
{
    if (!slot->timbre->tracks || !transports_differ(&slot->transport, wanted))
        return;

    const struct engine_link *link = allocator->link;
    const struct track_set *tracks = slot->timbre->tracks;
    const uint64_t now = link_now(link);
    const double elapsed = (double)(int64_t)(now - slot->seek.frame) / link->config.design.rate;
    const double shift =
        fmin(wanted->position, tracks->duration) - fmin(slot->transport.position, tracks->duration);
    struct transport moved = *wanted;

    moved.position = playhead_position(&slot->seek.head, elapsed) + shift;
    slot->transport = *wanted;
    slot->seek = (struct note_seek){now, transport_playhead(&moved, tracks)};
    *(struct note_seek *)voice_allocator_send(allocator, slot, OP_VOICE_SEEK, 1,
                                              shift != 0 ? link_frames(link, CHANGE_SECONDS) : 0,
                                              sizeof slot->seek) = slot->seek;
}
