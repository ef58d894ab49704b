/*
 * What the control thread sends to the audio thread: a batch of commands that all act on one frame.
 * The control thread owns the memory and validates all that is in it. The engine reads it, and
 * hands the pointer back.
 */
#pragma once

#include "engine/shared/common.h"

enum opcode {
    /* These are for `count` rows from `first` on. Each row has one item, of the type given. */
    OP_TUNE,  /* struct phase_step; a row that enters or leaves the band fades for `frames` */
    OP_GLIDE, /* struct phase_step, reached in `frames` */
    OP_AMP,   /* double, reached in `frames` */
    OP_FRAME, /* struct frame_item, reached in `frames`; a silent row takes its step at once */
    OP_PHASE, /* uint64_t turns */
    OP_PLACE, /* struct placement, reached in `frames` */
    OP_RESET, /* no items */
    OP_WAVE,  /* uint16_t, the `table` of struct modulation, with a crossfade of `frames` */
    OP_MOD,   /* struct mod_change, reached in `frames` */

    OP_TABLE,     /* one const struct table * for slot `first`, with a crossfade of `frames` */
    OP_BUS_ORDER, /* uint8_t[BUSES], the order in which the buses are computed */

    OP_CLEAR,    /* every row fades out in `frames` and gets its defaults */
    OP_PANIC,    /* every row fades out in `frames`, and keeps all but its amplitude */
    OP_GAIN,     /* one double: the master gain, reached in `frames` */
    OP_SWITCHES, /* one struct switches */

    OP_REVERB,       /* one struct reverb_settings */
    OP_BANK_SEND,    /* one double, reached in `frames` */
    OP_REVERB_CLEAR, /* its tail fades out in `frames` */

    OP_CLOCK, /* one struct beat_line, which the voices follow from their next knot */

    /* These are for the voice `first`. */
    OP_VOICE_START,   /* one struct note_start */
    OP_VOICE_CHANGE,  /* `count` of struct note_change, reached in `frames` */
    OP_VOICE_ROUTES,  /* one const struct mod_table *, or NULL, with a crossfade of `frames` */
    OP_VOICE_BEND,    /* one struct phase_step, reached in `frames` */
    OP_VOICE_GLIDE,   /* the same, on a separate ramp, so that a bend adds to it */
    OP_VOICE_SEEK,    /* one struct note_seek, with a crossfade of `frames` */
    OP_VOICE_RELEASE, /* one double, the patch's release time; the voice ends in `frames` */
    OP_VOICE_DAMP,    /* one struct note_damping, reached in `frames` */
    OP_VOICE_JOIN,    /* one struct note_join; the voice fades in over `frames` */
    OP_VOICE_CUT,     /* fades out in `frames` */
};

/* The part of the engine that a command is for. */
enum op_target {
    TARGET_ROWS,   /* the rows of the bank that it names */
    TARGET_WIRING, /* the tables and buses, which all modulated rows read */
    TARGET_BANK,   /* every row of the bank */
    TARGET_MASTER, /* the output stage */
    TARGET_REVERB,
    TARGET_CLOCK,
    TARGET_VOICE,
};

/* There is no default case, so the compiler reports an opcode that has been given no target. */
static inline enum op_target op_target(enum opcode code)
{
    switch (code) {
    case OP_TUNE:
    case OP_GLIDE:
    case OP_AMP:
    case OP_FRAME:
    case OP_PHASE:
    case OP_PLACE:
    case OP_RESET:
    case OP_WAVE:
    case OP_MOD:
        return TARGET_ROWS;
    case OP_TABLE:
    case OP_BUS_ORDER:
        return TARGET_WIRING;
    case OP_CLEAR:
    case OP_PANIC:
        return TARGET_BANK;
    case OP_GAIN:
    case OP_SWITCHES:
        return TARGET_MASTER;
    case OP_REVERB:
    case OP_BANK_SEND:
    case OP_REVERB_CLEAR:
        return TARGET_REVERB;
    case OP_CLOCK:
        return TARGET_CLOCK;
    case OP_VOICE_START:
    case OP_VOICE_CHANGE:
    case OP_VOICE_ROUTES:
    case OP_VOICE_BEND:
    case OP_VOICE_GLIDE:
    case OP_VOICE_SEEK:
    case OP_VOICE_RELEASE:
    case OP_VOICE_DAMP:
    case OP_VOICE_JOIN:
    case OP_VOICE_CUT:
        return TARGET_VOICE;
    }
    __builtin_unreachable();
}

struct switches {
    bool limiter;
    bool shedding;
};

struct op {
    enum opcode code;
    uint32_t first, count;
    uint32_t words; /* the length of `items` */
    uint64_t frames;
    uint64_t items[];
};

struct batch {
    uint64_t frame;   /* it acts on this frame, or as soon as it can if that has passed */
    uint64_t work;    /* its rough cost, counted in row changes */
    uint32_t bundles; /* how many timetagged bundles count as late if `frame` has passed */
    bool wake;        /* the control thread wants to know at once when this is done */
    size_t words;     /* the length of `ops` */
    uint64_t ops[];   /* each a struct op with its items */
};

enum {
    OP_HEADER_WORDS = sizeof(struct op) / sizeof(uint64_t)
};
