/* Computes the tables of the inverse FFT, before the audio thread runs. */
#include <math.h>

#include "engine/kernels/band_fft.h"

void transform_plan_init(struct transform_plan *plan)
{
    const double size = (double)LONGEST_WINDOW;

    for (int t = 0; t < LONGEST_WINDOW; t++) {
        for (int j = 0; j < NODES; j++) {
            const double u = 2 * t / size - 1;
            double weight = 1;

            for (int k = 0; k < NODES; k++)
                weight *=
                    k == j ? 1 : (u - node_values[k]) / ((double)node_values[j] - node_values[k]);
            plan->lagrange[t][j] = (float)weight;
        }
    }
    for (uint32_t k = 0; k < LONGEST_WINDOW; k++) {
        plan->turn[k][0] = (float)cos(TAU / 2 * k / size);
        plan->turn[k][1] = (float)sin(TAU / 2 * k / size);
        plan->reversed[k] =
            (uint16_t)(k ? plan->reversed[k / 2] / 2 + k % 2 * LONGEST_WINDOW / 2 : 0);
    }
}
