/* The bytes of SDIF and SPEAR text files. Each function appends to a buffer. */
#pragma once

#include "control/model/track_frame.h"
#include "engine/shared/track_set.h"

void sdif_encode_header(struct buffer *to);
void sdif_encode_frame(struct buffer *to, const struct frame *frame);

void spear_encode_frames_header(struct buffer *to, uint64_t tracks, uint64_t frames);
void spear_encode_frame(struct buffer *to, const struct frame *frame);

void spear_encode_partials_header(struct buffer *to, uint64_t tracks);
void spear_encode_partial(struct buffer *to, const struct track_set *set, uint32_t index);
