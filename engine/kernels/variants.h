/* The entry points of each kernel, for the dispatch table alone. */
#pragma once

#include "engine/kernels/kernel.h"

#define DECLARE_KERNEL(name)                                                                       \
    REALTIME __typeof__(*((struct kernel *)0)->add_segments) name##_add_segments;                  \
    REALTIME __typeof__(*((struct kernel *)0)->add_page) name##_add_page;                          \
    REALTIME __typeof__(*((struct kernel *)0)->trace) name##_trace;                                \
    REALTIME __typeof__(*((struct kernel *)0)->add_integral) name##_add_integral;                  \
    REALTIME __typeof__(*((struct kernel *)0)->add_phase) name##_add_phase;                        \
    REALTIME __typeof__(*((struct kernel *)0)->add_sines) name##_add_sines;                        \
    REALTIME __typeof__(*((struct kernel *)0)->add_shaped) name##_add_shaped

#define KERNEL_FUNCTIONS(name)                                                                     \
    name##_add_segments, name##_add_page, name##_trace, name##_add_integral, name##_add_phase,     \
        name##_add_shaped, name##_add_sines

DECLARE_KERNEL(scalar);
DECLARE_KERNEL(sse2);
DECLARE_KERNEL(avx2);
DECLARE_KERNEL(avx512);
