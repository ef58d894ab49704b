/*
 * Spreads the voices' work evenly over short periods. Audio thread.
 *
 * All voices begin a window on each multiple of BLOCK_FRAMES, so one period in several would have
 * to render them all. Instead, each voice renders its next window during one of the periods before
 * it, into the mixer's provisional layer, and keeps a copy of its former state. If a command for
 * the voice comes before the window begins, the window is withdrawn and the state put back. So the
 * sound is the same as without a head start, and no command is delayed.
 */
#pragma once

#include "engine/voices/voice.h"

/* A voice as it was before its head start. */
struct saved_voice {
    struct voice voice;
    char *columns;
    bool is_ahead;
    uint64_t
        busy_until; /* it gets no head start before this frame, since controllers are moving it */
};

struct head_start {
    struct saved_voice *saved; /* one for each of the first `count` voices */
    uint32_t count;
    size_t room;     /* bytes for the columns of each; a voice that needs more gets no head start */
    uint64_t frame;  /* where the provisional windows begin */
    uint32_t ahead;  /* how many voices have one */
    uint32_t undone; /* how many have been withdrawn */
};

/* Returns the bytes that the columns of a voice take. */
REALTIME size_t head_start_size(uint32_t partials, uint32_t copies);

/* Takes back a voice's head start, if it has one, before a command that acts on `frame`. */
REALTIME void head_start_undo(struct head_start *head_start, struct voice *voices, uint32_t index,
                              uint64_t frame, struct mixer *mixer);

/* Notes that a controller or a bend has moved a voice, which is then likely to happen again soon.
 */
REALTIME void head_start_hold_off(struct head_start *head_start, uint32_t index, uint64_t frame,
                                  uint32_t rate);

/* Once the block's commands have acted, makes the provisional windows final if they begin in it. */
REALTIME void head_start_commit(struct head_start *head_start, struct mixer *mixer);

/* Once the voices have been rendered for the block, gives a head start to those whose turn it is.
 */
REALTIME void head_start_give(struct head_start *head_start, struct voice *voices,
                              const struct voice_context *context);
