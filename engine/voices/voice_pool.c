#include "engine/voices/voice_pool.h"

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
        choir->tally.voices++; /* counted properly at the end of the block */
        voice->step = wide_step(note->step, choir->context.design);
    } else if (voice->now < voice->end) {
        change_voice(voice, op, frame, choir->context.design);
    }
}

void choir_tally_add(struct choir_tally *total, struct choir_tally part)
{
    total->voices += part.voices;
    total->notes += part.notes;
    total->rows += part.rows;
    total->shed_rows += part.shed_rows;
    total->yielded_tracks += part.yielded_tracks;
}

struct choir_tally choir_render(const struct choir *choir, const struct voice_context *context,
                                struct portion portion)
{
    const uint64_t end = context->mixer->start + context->mixer->frames;
    struct choir_tally tally = {0};

    for (uint32_t v = portion.first; choir->tally.voices > 0 && v < choir->count;
         v = portion_next(portion, v)) {
        struct voice *voice = &choir->voices[v];

        voice_render(voice, end, context);
        if (voice->now < voice->end)
            choir_tally_add(&tally,
                            (struct choir_tally){1, v < choir->notes, voice->audible, voice->shed,
                                                 voice->tracking.follower.yielded});
    }
    return tally;
}

void choir_count(const struct choir *choir, struct census *census)
{
    for (const struct voice *voice = choir->voices; voice < choir->voices + choir->count; voice++)
        for (uint32_t i = 0; voice->now < voice->end && i < voice->partials; i++)
            census->counts[voice->rows.rank[i] >> 16] += voice->copies;
}
