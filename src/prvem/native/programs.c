/* The runs of problems/program.py, block by block, so that their values stay in the cache. */

#include "common.h"

enum { ADD, MULTIPLY, WAVES };
enum { BLOCK = 256 }; /* points */

double sin(double), cos(double);

/* To about one unit in the last place, in a loop that the compiler vectorises. numpy calls the C
   library for each number, which takes three times as long for one of the two. */
static void waves(word count, const double *restrict x, double *restrict sines,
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
    if (beyond) EACH(i, count)
        if (!(fabs(x[i]) < 1e6)) sines[i] = sin(x[i]), cosines[i] = cos(x[i]);
}

/* A block of values, or one number for all. */
typedef struct {
    double *at;
    word is_number;
} Slot;

INLINED void combine(word count, int is_sum, Slot a, Slot b, double *restrict result) {
    const double *x = a.is_number ? b.at : a.at, *y = a.is_number ? a.at : b.at, number = *y;
    if (!a.is_number && !b.is_number) EACH(i, count) result[i] = is_sum ? x[i] + y[i] : x[i] * y[i];
    else EACH(i, count) result[i] = is_sum ? x[i] + number : x[i] * number;
}

/* A step is an operation and three slots, its arguments first. The first slots are the `ports`:
   numbers, or arrays of this size. The others are temporary. */
word run_program(word size, word slot_count, word step_count, word port_count,
                 const word (*steps)[4], const Array **ports) {
    word temporaries = (slot_count - port_count) * BLOCK;
    Slot *slots = malloc(slot_count * sizeof(Slot) + temporaries * sizeof(double));
    if (!slots) return NO_MEMORY;
    for (word s = port_count; s < slot_count; s++)
        slots[s] = (Slot){(double *)(slots + slot_count) + (s - port_count) * BLOCK};
    for (word start = 0; start < size; start += BLOCK) {
        word count = least(BLOCK, size - start);
        EACH(s, port_count) {
            word is_number = !ports[s]->axes;
            slots[s] = (Slot){(double *)ports[s]->start + (is_number ? 0 : start), is_number};
        }
        EACH(n, step_count) {
            Slot a = slots[steps[n][1]], b = slots[steps[n][2]], c = slots[steps[n][3]];
            if (steps[n][0] == ADD) combine(count, 1, a, b, c.at);
            else if (steps[n][0] == MULTIPLY) combine(count, 0, a, b, c.at);
            else waves(count, a.at, b.at, c.at);
        }
    }
    free(slots);
    return DONE;
}
