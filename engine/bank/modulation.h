/*
 * What a row can be besides a plain sine on the outputs: read from a table, modulated by buses, or
 * sent to one. Audio thread.
 *
 * Such a row is rendered in passes over an array of phases: trace its own, add the integral of the
 * FM, reset at sync, add PM, look up the wave, and apply the level and the AM.
 */
#pragma once

#include "engine/mix/mixer.h"

/* A zeroed one leaves the row a plain sine. */
struct modulation {
    struct ramp depth[MOD_KINDS]; /* FM's is in cycles per sample */
    uint8_t bus[MOD_KINDS];
    uint8_t kinds;  /* a bit for each kind that was on at the last modulation_review() */
    uint16_t table; /* the table's slot plus 1, or 0 for the sine */
};

static inline bool modulation_is_am_alone(const struct modulation *modulation)
{
    return modulation->kinds == 1 << MOD_AM && modulation->table == 0;
}

/* Whether the row's phase depends on a bus, so that it must be followed even in silence. */
static inline bool modulation_steers(const struct modulation *modulation)
{
    return modulation && (modulation->kinds & (1 << MOD_FM | 1 << MOD_SYNC));
}

/*
 * Updates `kinds` after a change or the end of a ramp. Returns whether a kind or a table is in use.
 */
REALTIME bool modulation_review(struct modulation *modulation, uint64_t frame);

/*
 * Renders a segment whose phase leaves the row's `offset` out. The buses must be complete for its
 * frames. Returns how far FM and sync have moved the accumulator, with 2^32 to the cycle.
 */
REALTIME uint32_t modulation_render(const struct modulation *modulation,
                                    const struct segment *segment, uint64_t offset, uint32_t route,
                                    struct mixer *mixer);
