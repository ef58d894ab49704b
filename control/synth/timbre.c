#include "control/synth/timbre.h"

#include <math.h>
#include <stdlib.h>

#include "control/model/measured/measured_table.h"
#include "control/model/patch/partial_table.h"

static void empty_timbre(void *asset)
{
    struct timbre *timbre = asset;

    free(timbre->table);
    asset_release(timbre->tracks);
    asset_release(timbre->wavetable);
}

struct timbre *timbre_find(const struct voice_allocator *allocator, const struct patch *whole,
                           uint32_t part, const struct note_sound *sound)
{
    const struct patch *patch = sound->part;
    const struct patch_values *values = &sound->values;
    const struct timbre wanted = {
        .revision = whole->revision,
        .shape = values->shape,
        .target = values->target,
        .partials = values->partials,
        .frame = partial_table_first_frame(patch, values),
        .measured_hz = patch_is_measured(patch) ? sound->freq_hz : 0,
    };

    for (uint32_t i = 0; !patch_is_measured(patch) && i < allocator->count; i++) {
        struct timbre *known = allocator->slots[i].timbre;

        if (allocator->slots[i].patch == whole && allocator->slots[i].note.part == part &&
            known->revision == wanted.revision && known->shape == wanted.shape &&
            known->target == wanted.target && known->partials == wanted.partials &&
            known->frame == wanted.frame)
            return asset_retain(known);
    }
    struct timbre *timbre = asset_create(sizeof wanted, empty_timbre);

    *timbre = wanted;
    timbre->tracks = asset_retain(patch->tracks.set);
    timbre->wavetable = asset_retain(patch->wavetable.table);
    if (patch_is_measured(patch))
        timbre->table = measured_table_build(patch, values, sound->freq_hz, sound->dynamic);
    else if (!timbre->tracks)
        timbre->table = partial_table_build(patch, values);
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
