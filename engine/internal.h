/* All that the audio thread touches. Private to the engine: setup.c builds it, engine.c runs it. */
#pragma once

#include "engine/bank/bank.h"
#include "engine/engine.h"
#include "engine/fixed/fixed_bank.h"
#include "engine/mix/master.h"
#include "engine/parallel/block_split.h"
#include "engine/shared/queue.h"

struct engine {
    struct queue incoming; /* struct batch *, from the control thread */
    struct queue spent;    /* the same pointers, on their way back */
    struct mixer mixer;
    struct bank bank;
    struct voice_pool pool;
    struct block_split split;
    struct fixed_bank fixed; /* in place of those three when there is no kernel */
    struct master master;
    struct monitor monitor;
    struct transform_plan plan;
    struct phase_design design;
    struct governor governor;
    uint32_t threads; /* that are wanted */
    bool shedding;    /* is allowed */
    bool paced;
    bool is_behind;             /* the last period had more commands than it is sure to take on */
    uint32_t extra_work;        /* per frame */
    bool resting;               /* nothing sounds, or will until a batch comes */
    struct arena_block *memory; /* the blocks of its arena, which hold this struct too */

    /* Written by the audio thread alone. */
    _Atomic uint64_t frame;
    _Atomic uint64_t late;
    _Atomic uint32_t active, voices, shed, yielded;
};
