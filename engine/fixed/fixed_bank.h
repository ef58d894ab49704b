/*
 * Puts the integer model in the bank's place: it turns commands into the model's RAM words, and the
 * model's samples into floats. Audio thread.
 */
#pragma once

#include "engine/fixed/model.h"
#include "engine/mix/mixer.h"
#include "engine/shared/batch.h"

struct fixed_bank {
    struct fixed_model model;
    struct mixer *mixer;
    struct placement home;
    uint64_t now;
    uint32_t sounding;
};

/* Applies a command. Those that the model cannot do, such as notes from live MIDI, are ignored. */
REALTIME void fixed_bank_apply(struct fixed_bank *bank, const struct op *op, uint64_t frame);

/* Renders up to `frame` into the mixer's sums. */
REALTIME void fixed_bank_render(struct fixed_bank *bank, uint64_t frame);
