#include "engine/mix/lookahead.h"

#include <string.h>

static void smooth_cuts(const struct lookahead *lookahead, double *restrict gains, size_t frames)
{
    for (size_t tap = 0; tap <= lookahead->frames; tap++)
        for (size_t i = 0; i < frames; i++)
            gains[i] -= lookahead->weights[tap] * lookahead->cuts[tap + i];
    memmove(lookahead->cuts, lookahead->cuts + frames, lookahead->frames * sizeof(double));
    memset(lookahead_cuts(lookahead), 0, frames * sizeof(double));
}

WIDEST_VECTORS void lookahead_run(struct lookahead *lookahead, double *const *blocks,
                                  uint32_t outputs, uint32_t frames, bool has_cuts)
{
    const uint32_t delay = lookahead->frames;
    double gains[BLOCK_FRAMES];
    int64_t sounds = 0;

    for (size_t i = 0; i < frames; i++)
        gains[i] = 1;
    if (has_cuts || lookahead->uncut_frames < delay)
        smooth_cuts(lookahead, gains, frames);
    for (uint32_t c = 0; c < outputs; c++) {
        double *line = lookahead->sound + (size_t)c * (delay + BLOCK_FRAMES), *block = blocks[c];

        memcpy(line + delay, block, frames * sizeof *line);
        for (size_t i = 0; i < frames; i++) {
            sounds |= block[i] != 0;
            block[i] = line[i] * gains[i];
        }
        memmove(line, line + frames, delay * sizeof *line);
    }
    lookahead->uncut_frames = has_cuts ? 0 : MIN(lookahead->uncut_frames + frames, delay);
    lookahead->silent_frames = sounds ? 0 : MIN(lookahead->silent_frames + frames, delay);
}
