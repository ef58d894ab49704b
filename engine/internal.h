/* All that the audio thread touches. Only engine.c and the files of engine/setup/ include this. */
#pragma once

#include "engine/bank/bank.h"
#include "engine/engine.h"
#include "engine/fixed/fixed_bank.h"
#include "engine/mix/master.h"
#include "engine/mix/reverb.h"
#include "engine/parallel/block_split.h"
#include "engine/shared/queue.h"

struct engine {
    struct queue incoming; /* struct batch *, from the control thread */
    struct queue spent;    /* the same pointers, on their way back */
    struct mixer mixer;
    struct bank bank;
    struct voice_pool pool;
    struct block_split split;
    struct fixed_bank fixed; /* replaces bank, pool and split when there is no kernel */
    struct reverb reverb;
    struct master master;
    struct monitor monitor;
    struct transform_plan plan;
    struct phase_design design;
    struct governor governor;
    uint32_t threads; /* how many the configuration asks for */
    bool shedding;    /* whether partials may be shed under overload */
    bool paced;
    bool is_behind;             /* the last period had more than the base ration of commands */
    uint32_t extra_work;        /* row changes per frame that it takes on beyond that ration */
    bool resting;               /* nothing sounds, and nothing will until a batch comes */
    struct arena_block *memory; /* the blocks of its arena, which hold this struct too */

    /* The audio thread alone writes these, and engine_stats() reads them. */
    _Atomic uint64_t frame;
    _Atomic uint64_t late;
    _Atomic uint32_t active, voices, shed, yielded;
    _Atomic bool reverberates;
};
