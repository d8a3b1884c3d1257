/* The factors of linalg/multifrontal.py in the type `real`, for factorise.h and solve.h.

   A front's matrix has n rows, of which the first p are pivots. Its lower triangle is held in
   strips of columns, each a column-major rectangle from the diagonal down. An unsymmetric matrix
   has a second side: its upper triangle, transposed, in the same form. The pivots' columns stay
   as the factors L (unit diagonal) and U; for a symmetric matrix U = D L^T. The other columns,
   the update, wait for the parent. Nothing is pivoted. */

#pragma once

#include "crew.h"

/* A matrix of this size, with its strides, or as in packed.py. If `constraint` is given, that is
   a further row and column, with 0 on the diagonal. A number -1 leaves a row and column out. */
typedef struct {
    const int32_t *numbers;
    const double *constraint, *matrix;
    word size, is_packed, down, across;
} Block;

typedef void Gemm(char *, char *, int *, int *, int *, real *, real *, int *, real *, int *, real *,
                  real *, int *);

/* The pivots of front f are the unknowns starts[f]:starts[f + 1]. Its other lists are ragged. */
typedef struct {
    word size, sides;
    word widest;    /* a bound on the rows of all fronts and blocks */
    real **waiting; /* what each front leaves to its parent */
    const word *job_starts, *job_fronts; /* children first */
    const word *starts, *border_starts;
    const int32_t *borders;
    const word *child_starts, *children;
    int32_t *spots; /* the borders' rows in the parents */
    const word *factor_starts;
    real *factors;

    /* For factorising alone. */
    const word *block_starts;
    const Block *blocks;
    const double *scale;
    word *negatives; /* the number of such pivots in each front */
    Gemm *gemm;
} Tree;

typedef struct {
    word first, p, n;
    const int32_t *border;
} Front;

static Front front_of(const Tree *t, word f) {
    word p = t->starts[f + 1] - t->starts[f], *at = (word *)t->border_starts + f;
    return (Front){t->starts[f], p, p + at[1] - at[0], t->borders + at[0]};
}

static word strip_width(word n) { return least(32 + n / 192 * 16, 256); }

/* The entries in the first j columns of a side with n rows. */
static word entries(word n, word j) {
    word w = strip_width(n), s = j / w;
    return w * (s * n - w * s * (s - 1) / 2) + (j - s * w) * (n - s * w);
}

word EXPORTED(count_entries)(word count, const word *n, const word *p, word *result) {
    for (word f = 0; f < count; f++) result[f] = entries(n[f], p[f]);
    return DONE;
}

static void add_scaled(real *restrict y, const real *restrict x, real factor, word count) {
    for (word i = 0; i < count; i++) y[i] += factor * x[i];
}

static void prefetch(const void *start, word bytes) {
    for (word i = 0; i < bytes; i += 64) __builtin_prefetch((const char *)start + i);
}

/* Free what still waits for a parent. */
word EXPORTED(release)(word count, real **waiting) {
    while (count--) free(waiting[count]);
    return DONE;
}
