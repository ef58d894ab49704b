/* Computes the tables of the inverse FFT, before the audio thread runs. */
#include <math.h>

#include "engine/kernels/band_fft.h"

void transform_plan_init(struct transform_plan *plan)
{
    for (int t = 0; t < BLOCK_FRAMES; t++) {
        for (int j = 0; j < NODES; j++) {
            const double u = (double)(t - BLOCK_MIDDLE) / (double)BLOCK_MIDDLE;
            double weight = 1;

            for (int k = 0; k < NODES; k++)
                weight *=
                    k == j ? 1 : (u - node_values[k]) / ((double)node_values[j] - node_values[k]);
            plan->lagrange[t][j] = (float)weight;
        }
    }
    for (uint32_t k = 0; k < TRANSFORM_SIZE / 2; k++) {
        plan->turn[k][0] = (float)cos(TAU * k / (double)TRANSFORM_SIZE);
        plan->turn[k][1] = (float)sin(TAU * k / (double)TRANSFORM_SIZE);
        plan->reversed[k] =
            (uint8_t)(k ? plan->reversed[k / 2] / 2 + k % 2 * TRANSFORM_SIZE / 4 : 0);
    }
}
