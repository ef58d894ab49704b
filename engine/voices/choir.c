#include "engine/voices/choir.h"

#include <assert.h>

/* Turns, with the whole cycles above them. */
static uint128 wide_step(struct phase_step step, const struct phase_design *design)
{
    return (uint128)(step.decimal >> design->phase_bits) << 64 | step_turns(step, design);
}

static void change_voice(struct voice *voice, const struct op *op, uint64_t frame,
                         const struct phase_design *design)
{
    const void *items = op->items;

    switch (op->code) {
    case OP_VOICE_CHANGE:
        for (uint32_t i = 0; i < op->count; i++)
            voice_change(voice, frame, ((const struct note_change *)items)[i], op->frames);
        break;
    case OP_VOICE_BEND:
    case OP_VOICE_GLIDE:
        voice_retune(voice, frame, wide_step(*(const struct phase_step *)items, design),
                     op->code == OP_VOICE_BEND ? &voice->bend : &voice->glide, op->frames);
        break;
    case OP_VOICE_SEEK:
        voice_seek(voice, frame, items, op->frames);
        break;
    case OP_VOICE_RELEASE:
        voice_release(voice, *(const double *)items, op->frames);
        break;
    default:
        assert(op->code == OP_VOICE_CUT);
        voice_cut(voice, op->frames);
        break;
    }
}

void choir_apply(struct choir *choir, const struct op *op, uint64_t frame)
{
    struct voice *voice = &choir->voices[op->first];

    if (op->code >= OP_VOICE_CHANGE && op->code <= OP_VOICE_SEEK)
        voice_approach(voice, frame, &choir->context);
    else
        voice_render(voice, frame, &choir->context);
    if (op->code == OP_VOICE_START) {
        const struct note_start *note = (const void *)op->items;

        voice_start(voice, frame, note, &choir->context);
        choir->sounding++; /* counted properly at the end of the block */
        voice->step = wide_step(note->step, choir->context.design);
    } else if (voice->now < voice->end) {
        change_voice(voice, op, frame, choir->context.design);
    }
}

void choir_render(struct choir *choir)
{
    const uint64_t end = choir->context.mixer->start + choir->context.mixer->frames;

    if (choir->sounding == 0)
        return;
    choir->sounding = choir->sounding_notes = choir->sounding_rows = 0;
    choir->shed_rows = choir->yielded_tracks = 0;
    for (struct voice *voice = choir->voices; voice < choir->voices + choir->count; voice++) {
        voice_render(voice, end, &choir->context);
        if (voice->now < voice->end) {
            choir->sounding++;
            choir->sounding_notes += voice < choir->voices + choir->notes;
            choir->yielded_tracks += voice->tracking.follower.yielded;
            choir->sounding_rows += voice->audible;
            choir->shed_rows += voice->shed;
        }
    }
}

void choir_count(const struct choir *choir, struct census *census)
{
    for (const struct voice *voice = choir->voices; voice < choir->voices + choir->count; voice++)
        for (uint32_t i = 0; voice->now < voice->end && i < voice->partials; i++)
            census->counts[voice->rows.rank[i] >> 16] += voice->copies;
}
