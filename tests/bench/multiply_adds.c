/* Prints, for each width of vector, its lanes and the float multiply-adds that one core does a
 * second. */
#include <stdio.h>

#include "control/base/sleep.h"

enum {
    CHAINS = 12, /* enough to keep every unit busy, and few enough for the registers */
    ROUNDS = 4000000,
    SPELLS = 20,
};

#define DEFINE(lanes)                                                                              \
    static void run_##lanes(void)                                                                  \
    {                                                                                              \
        typedef float floats __attribute__((vector_size(4 * (lanes))));                            \
        volatile floats unknown = {0};                                                             \
        const floats factor = unknown + 0.5F;                                                      \
        const floats term = unknown + 1;                                                           \
        floats sums[CHAINS];                                                                       \
                                                                                                   \
        for (int i = 0; i < CHAINS; i++)                                                           \
            sums[i] = unknown;                                                                     \
        for (int round = 0; round < ROUNDS; round++)                                               \
            for (int i = 0; i < CHAINS; i++)                                                       \
                sums[i] = sums[i] * factor + term;                                                 \
        for (int i = 0; i < CHAINS; i++)                                                           \
            unknown = sums[i];                                                                     \
    }

static void report(int lanes, void (*run)(void))
{
    int64_t least_ns = INT64_MAX;

    for (int spell = 0; spell < SPELLS; spell++) {
        const int64_t began_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);

        run();

        const int64_t spent_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_ns;

        least_ns = MIN(least_ns, spent_ns);
    }
    printf("%d %.0f\n", lanes, 1e9 * lanes * (double)CHAINS * (double)ROUNDS / (double)least_ns);
}

#ifdef __AVX512F__
DEFINE(16)
#endif
#ifdef __AVX__
DEFINE(8)
#endif
DEFINE(4)

int main(void)
{
#ifdef __AVX512F__
    report(16, run_16);
#endif
#ifdef __AVX__
    report(8, run_8);
#endif
    report(4, run_4);
    return 0;
}
