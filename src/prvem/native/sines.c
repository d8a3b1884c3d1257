/* Sines and cosines to about one unit in the last place, in a loop that the compiler vectorises.
   numpy calls the C library for each number, which is most of the cost of a typical force. */

#include "common.h"

/* Both cost as much as one. Returns how many x are too large for that, or no numbers. */
word sines_and_cosines(word count, const double *restrict x, double *restrict sines,
                       double *restrict cosines) {
    /* π/2 in three parts, whose first two have exact products with whole numbers below 2^20 */
    const double first = 0x1.921fb544p0, second = 0x1.0b4611a6p-34, third = 0x1.3198a2e037073p-69;
    const double rounder = 0x1.8p52; /* a sum with this has a whole number in its last bits */
    word beyond = 0;
#pragma clang loop interleave_count(4)
    for (word i = 0; i < count; i++) {
        double shifted = x[i] * (1 / (first + second)) + rounder, n = shifted - rounder;
        double near = x[i] - n * first, rest = n * second + n * third;
        double r = near - rest, lost = near - r - n * second - n * third, z = r * r;
        word quadrant;
        memcpy(&quadrant, &shifted, sizeof(word));

        /* Taylor's series on |r| <= π/4 */
        double sine = 1 / 355687428096000.0, cosine = 1 / 20922789888000.0;
        sine = sine * z - 1 / 1307674368000.0, cosine = cosine * z - 1 / 87178291200.0;
        sine = sine * z + 1 / 6227020800.0, cosine = cosine * z + 1 / 479001600.0;
        sine = sine * z - 1 / 39916800.0, cosine = cosine * z - 1 / 3628800.0;
        sine = sine * z + 1 / 362880.0, cosine = cosine * z + 1 / 40320.0;
        sine = sine * z - 1 / 5040.0, cosine = cosine * z - 1 / 720.0;
        sine = sine * z + 1 / 120.0, cosine = cosine * z + 1 / 24.0;
        sine = r + (r * z * (sine * z - 1 / 6.0) + lost);
        cosine = 1 - (z / 2 - (z * z * cosine - r * lost));

        double along = quadrant & 1 ? sine : cosine;
        double up = quadrant & 1 ? cosine : x[i] ? sine : x[i];
        sines[i] = quadrant & 2 ? -up : up, cosines[i] = (quadrant + 1) & 2 ? -along : along;
        beyond += !(fabs(x[i]) < 1e6);
    }
    return beyond;
}
