#include "engine/kernels/variants.h"

#include <string.h>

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
    return has_avx2() && __builtin_cpu_supports("avx512f");
}
#endif

static const struct kernel kernels[] = {
#ifdef __x86_64__
    {"avx512", has_avx512, KERNEL_FUNCTIONS(avx512)},
    {"avx2", has_avx2, KERNEL_FUNCTIONS(avx2)},
    {"sse2", always, KERNEL_FUNCTIONS(sse2)},
#endif
    {"scalar", always, KERNEL_FUNCTIONS(scalar)},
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
