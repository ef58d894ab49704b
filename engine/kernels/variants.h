/*
 * Declares each kernel's functions, for the table in kernel_choice.c. They run on the audio thread.
 */
#pragma once

#include "engine/kernels/kernel.h"

#define DECLARE_FUNCTION(name, function)                                                           \
    __typeof__(*((struct kernel *)0)->function) name##_##function;
#define NAME_FUNCTION(name, function) .function = name##_##function,

/* clang-format off */
#define REFERENCE_FUNCTIONS(each, name) \
    each(name, add_segments) each(name, trace) each(name, add_integral) each(name, add_phase) \
    each(name, add_shaped) each(name, add_sines)
#define VECTOR_FUNCTIONS(each, name) \
    REFERENCE_FUNCTIONS(each, name) each(name, add_page) each(name, move_cells) each(name, synthesize)

REFERENCE_FUNCTIONS(DECLARE_FUNCTION, scalar)
VECTOR_FUNCTIONS(DECLARE_FUNCTION, sse2)
VECTOR_FUNCTIONS(DECLARE_FUNCTION, avx2)
VECTOR_FUNCTIONS(DECLARE_FUNCTION, avx512)
VECTOR_FUNCTIONS(DECLARE_FUNCTION, neon)
/* clang-format on */
