/* The entry points of each kernel, for the dispatch table alone. */
#pragma once

#include "engine/kernels/kernel.h"

#define DECLARE_KERNEL(name)                                                                       \
    REALTIME void name##_add_segments(struct scratch *out, uint32_t channels,                      \
                                      const struct segment *segments, uint32_t count);             \
    REALTIME void name##_add_page(struct scratch *out, uint32_t channels, const struct page *page, \
                                  uint32_t age, uint32_t frames)

DECLARE_KERNEL(scalar);
DECLARE_KERNEL(sse2);
DECLARE_KERNEL(avx2);
DECLARE_KERNEL(avx512);
