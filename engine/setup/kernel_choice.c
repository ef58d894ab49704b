/* The table of kernels, and the tests for which of them this processor can run. Any thread. */
#include "engine/kernels/variants.h"

#include <string.h>

#include "engine/engine.h"

static bool always(void)
{
    return true;
}

#ifdef __x86_64__
static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static bool has_avx512(void)
{
    return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
}
#endif

static const struct kernel kernels[] = {
#ifdef __x86_64__
    {"avx512", has_avx512, VECTOR_FUNCTIONS(NAME_FUNCTION, avx512)},
    {"avx2", has_avx2, VECTOR_FUNCTIONS(NAME_FUNCTION, avx2)},
    {"sse2", always, VECTOR_FUNCTIONS(NAME_FUNCTION, sse2)},
#elif defined(__aarch64__)
    {"neon", always, VECTOR_FUNCTIONS(NAME_FUNCTION, neon)},
#endif
    {"scalar", always, REFERENCE_FUNCTIONS(NAME_FUNCTION, scalar)},
};

const struct kernel *kernel_at(size_t index)
{
    return index < COUNT_OF(kernels) ? &kernels[index] : NULL;
}

const struct kernel *kernel_find(const char *name)
{
    const bool any = strcmp(name, "auto") == 0;

    for (size_t i = 0; i < COUNT_OF(kernels); i++)
        if ((any || strcmp(name, kernels[i].name) == 0) && kernels[i].is_supported())
            return &kernels[i];
    return NULL;
}
