/* Products of orthonormal polynomials in each variable, for element/polynomials.py. */

#include "common.h"

enum { POINTS = 8 }; /* whose recurrences run side by side */

/* At points (count, d), as (count, size). `powers` (size, d) holds each factor's n, and
   x L_n = c[n + 1] L_{n+1} + c[n] L_{n-1}. */
word legendre_products(word count, word d, const double *points, word degree, const double *c,
                       word size, const word *powers, double *result) {
    double factors[d][degree + 2][POINTS];
    for (word first = 0; first < count; first += POINTS, result += POINTS * size) {
        word some = least(POINTS, count - first);
        EACH(axis, d) {
            double(*L)[POINTS] = factors[axis];
            EACH(p, POINTS) L[0][p] = 1, L[1][p] = points[(first + least(p, some - 1)) * d + axis];
            for (word n = 1; n < degree; n++)
                EACH(p, POINTS) L[n + 1][p] = (L[1][p] * L[n][p] - c[n] * L[n - 1][p]) / c[n + 1];
        }
        EACH(a, size) {
            double values[POINTS];
            memcpy(values, factors[0][powers[a * d]], sizeof(values));
            for (word axis = 1; axis < d; axis++)
                EACH(p, POINTS) values[p] *= factors[axis][powers[a * d + axis]][p];
            EACH(p, POINTS) if (p < some) result[p * size + a] = values[p];
        }
    }
    return DONE;
}
