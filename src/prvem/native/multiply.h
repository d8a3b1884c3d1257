/* Products of small matrices. For each product the BLAS would copy both, and take a lock that all
   threads share, so it gets only the large ones. */

#pragma once

#include "common.h"

/* The entry (i, j) lies at i down + j across. */
typedef struct {
    double *at;
    word down, across;
} Matrix;

static inline Matrix from(Matrix a, word i, word j) {
    return (Matrix){a.at + i * a.down + j * a.across, a.down, a.across};
}

static inline Matrix turned(Matrix a) { return (Matrix){a.at, a.across, a.down}; }

typedef void Gemm(char *, char *, int *, int *, int *, double *, const double *, int *,
                  const double *, int *, double *, double *, int *);

/* c = keep c + sign a b, which is m x n, from k terms. `keep` is 0 or 1, and c.across is 1. */
void multiply(Gemm *gemm, word m, word n, word k, double sign, Matrix a, Matrix b, word keep,
              Matrix c);

/* to += sign A x, where A is m x n and a.across is 1. */
void times_vector(word m, word n, double sign, Matrix a, const double *x, double *to);

enum { AHEAD = 768 }; /* entries by which a product asks for a matrix before it needs them */
