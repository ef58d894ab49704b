/*
 * Finds attacks: moments at which the power of the sound, or that of its treble, leaps. Never on
 * the audio or control thread.
 */
#pragma once

#include "control/analysis/recording.h"

#define NO_ATTACK INT64_MAX

/* How many seconds must be in memory on each side of the stretch that is searched. */
#define ATTACK_CONTEXT_SECONDS 0.1

enum {
    ATTACK_BLOCKS = 128, /* how many blocks of a millisecond are remembered */
    ATTACK_BANDS = 2,    /* the sound, and its first difference */
};

/* A zeroed one is ready for use. */
struct attack_finder {
    double energy[ATTACK_BANDS][ATTACK_BLOCKS];
    double loudest[ATTACK_BANDS]; /* the greatest recent power */
    int64_t blocks;               /* how many have been measured */
    int64_t quiet_until;          /* no attack follows another before this block */
    int64_t best_block;
    double best_rise; /* 0 while there is no candidate */
    int best_band;
};

/* Returns the sample of the next attack. All that lie before `limit` are found, and no others need
 * be. */
int64_t attack_next(struct attack_finder *finder, const struct recording *recording, int64_t limit);
