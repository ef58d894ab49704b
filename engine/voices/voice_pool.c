#include "engine/voices/voice_pool.h"

#include <assert.h>

/* Returns a step in turns, with its whole cycles in the upper 64 bits. */
static uint128 wide_step(struct phase_step step, const struct phase_design *design)
{
    return (uint128)(step.decimal >> design->phase_bits) << 64 | step_turns(step, design);
}

static void change_voice(struct voice *voice, const struct op *op, uint64_t frame,
                         const struct voice_context *context)
{
    const struct phase_design *design = context->design;
    const void *items = op->items;

    switch (op->code) {
    case OP_VOICE_CHANGE:
        for (uint32_t i = 0; i < op->count; i++)
            voice_change(voice, frame, ((const struct note_change *)items)[i], op->frames);
        break;
    case OP_VOICE_ROUTES:
        voice_reroute(voice, frame, *(const struct mod_table *const *)items, op->frames, context);
        break;
    case OP_VOICE_BEND:
    case OP_VOICE_GLIDE:
        voice_retune(voice, frame, wide_step(*(const struct phase_step *)items, design),
                     op->code == OP_VOICE_BEND ? &voice->bend : &voice->glide, op->frames);
        break;
    case OP_VOICE_SEEK:
        if (voice->source->seek)
            voice->source->seek(voice, frame, items, op->frames, design->rate);
        break;
    case OP_VOICE_RELEASE:
        voice_release(voice, *(const double *)items, op->frames);
        break;
    case OP_VOICE_DAMP:
        voice_damp(voice, *(const struct note_damping *)items, op->frames, design->rate);
        break;
    default:
        assert(op->code == OP_VOICE_CUT);
        voice_cut(voice, op->frames);
        break;
    }
}

/* Whether a command is heard only from the next knot, so that it need not split the span. */
static bool waits_for_knot(enum opcode code)
{
    return code == OP_VOICE_CHANGE || code == OP_VOICE_BEND || code == OP_VOICE_GLIDE ||
           code == OP_VOICE_SEEK || code == OP_VOICE_ROUTES;
}

static void join_voice(struct voice_pool *pool, const struct op *op, uint64_t frame)
{
    const struct note_join *join = (const void *)op->items;
    struct voice *earlier = &pool->voices[join->earlier];

    head_start_undo(&pool->head_start, pool->voices, join->earlier, frame, pool->context.mixer);
    voice_reach(earlier, frame, &pool->context);
    if (frame < earlier->end)
        voice_join(&pool->voices[op->first], earlier, *join, op->frames,
                   pool->context.design->rate);
}

static void accompany(struct voice_pool *pool, struct voice *voice, uint32_t index, uint64_t frame)
{
    head_start_undo(&pool->head_start, pool->voices, index, frame, pool->context.mixer);
    voice_render(&pool->voices[index], frame, &pool->context);
    if (frame < pool->voices[index].end) /* otherwise its table may be gone */
        voice_accompany(voice, &pool->voices[index]);
}

void voice_pool_apply(struct voice_pool *pool, const struct op *op, uint64_t frame)
{
    struct voice *voice = &pool->voices[op->first];

    head_start_undo(&pool->head_start, pool->voices, op->first, frame, pool->context.mixer);
    if (waits_for_knot(op->code) && frame > voice->start)
        head_start_hold_off(&pool->head_start, op->first, frame, pool->context.design->rate);
    if (waits_for_knot(op->code))
        voice_render(voice, frame, &pool->context);
    else
        voice_reach(voice, frame, &pool->context);
    if (op->code == OP_VOICE_START) {
        const struct note_start *note = (const void *)op->items;

        voice_start(voice, frame, note, &pool->context);
        pool->tally.voices++; /* the end of the block counts them again */
        voice->step = wide_step(note->step, pool->context.design);
        if (note->companion > 0)
            accompany(pool, voice, note->companion - 1, frame);
    } else if (op->code == OP_VOICE_JOIN) {
        join_voice(pool, op, frame);
    } else if (frame < voice->end) {
        change_voice(voice, op, frame, &pool->context);
    }
}

void voice_pool_set_clock(struct voice_pool *pool, const struct beat_line *line, uint64_t frame)
{
    /* Whatever the period, a voice must have used the old line up to `frame`, and no further. */
    for (uint32_t v = 0; pool->tally.voices > 0 && v < pool->count; v++) {
        if (!pool->voices[v].follows_clock)
            continue;
        head_start_undo(&pool->head_start, pool->voices, v, frame, pool->context.mixer);
        voice_render(&pool->voices[v], frame, &pool->context);
    }
    pool->clock = *line;
}

void voice_pool_tally_add(struct voice_pool_tally *total, struct voice_pool_tally part)
{
    total->voices += part.voices;
    total->notes += part.notes;
    total->rows += part.rows;
    total->shed_rows += part.shed_rows;
    total->yielded_tracks += part.yielded_tracks;
}

struct voice_pool_tally voice_pool_render(const struct voice_pool *pool,
                                          const struct voice_context *context,
                                          struct index_stripe stripe)
{
    const uint64_t end = mixer_end(context->mixer);
    struct voice_pool_tally tally = {0};

    for (uint32_t v = stripe.first; pool->tally.voices > 0 && v < pool->count;
         v = index_stripe_next(stripe, v)) {
        struct voice *voice = &pool->voices[v];

        voice_render(voice, end, context);
        if (end < voice->end)
            voice_pool_tally_add(&tally,
                                 (struct voice_pool_tally){1, v < pool->notes, voice->audible,
                                                           voice->shed, voice->partials.yielded});
    }
    return tally;
}

void voice_pool_count(const struct voice_pool *pool, struct census *census)
{
    for (const struct voice *voice = pool->voices; voice < pool->voices + pool->count; voice++)
        for (uint32_t i = 0; voice->now < voice->end && i < voice->partials.count; i++)
            census->counts[voice->rows.rank[i] >> 16] += voice->copies;
}
