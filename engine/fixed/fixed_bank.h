/* Puts the integer model in the bank's place: commands become RAM words, and samples floats. */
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

/* The control thread sends nothing that the model cannot do. Notes from live MIDI are ignored. */
REALTIME void fixed_bank_apply(struct fixed_bank *bank, const struct op *op, uint64_t frame);

/* Into the mixer's sums, up to `frame`. */
REALTIME void fixed_bank_render(struct fixed_bank *bank, uint64_t frame);
