/* The matrices of forms, cell after cell, so that all steps stay in the cache. */

#include "forms.h"

typedef void Gemm(char *, char *, int *, int *, int *, double *, const double *, int *,
                  const double *, int *, double *, double *, int *);

/* c = keep c + sign a b, which is m x n and a sum of k terms. `how` marks transposes, as in "TN". */
static void multiply(Gemm *gemm, int m, int n, int k, double sign, char *how, Matrix a, Matrix b,
                     double keep, Matrix c) {
    if (m && (k || !keep))
        gemm(how + 1, how, &n, &m, &k, &sign, b.at, &b.lead, a.at, &a.lead, &keep, c.at, &c.lead);
}

/* Add a (m x n) to the columns 0, d, 2 d, ... of c. */
static inline void spread(word m, word n, word d, Matrix a, Matrix c) {
    EACH(i, m) EACH(j, n) c.at[i * c.lead + d * j] += a.at[i * a.lead + j];
}

/* The matrices (N, columns), by undoing the three steps in turn. */
word form_matrices(const Forms *f, word columns, double *result, Gemm *gemm) {
    word d = f->d, n = f->n, b = f->b, g = f->known;
    word nodal = d * n, y = d * b, size = nodal + y;
    double *work = malloc(((size + y) * size + b * b) * sizeof(double));
    if (!work) return NO_MEMORY;
    /* The blocks of A up to the diagonal: the nodal unknowns by components, then the inner ones. */
    Matrix A = {work, size}, inner = from(A, nodal, 0), last = from(A, size - g, 0);
    Matrix H = from(A, size, 0), mixed = from(H, 0, nodal), own = {work + (size + y) * size, b};
    EACH(s, f->count) {
        Form a = form_of(f, s);
        Matrix D = a.values, J = a.joint, B = a.boundary, Q = a.fields, X = from(a.gram, n, 0);
        EACH(c, d) { /* in e, and in H the rows of the moments once e is replaced */
            Matrix row = from(A, c * n, 0), rows = every(H, d, c);
            multiply(gemm, n, (c + 1) * n, f->rows, 1, "TN", from(J, 0, c * n), J, 0, row);
            spread(n, n, 1, a.gram, from(row, 0, c * n));
            multiply(gemm, b, (c + 1) * n, n, -1, "TN", D, row, 0, rows);
            spread(b, n, 1, X, from(rows, 0, c * n));
            EACH(e, c)
                multiply(gemm, b, n, n, -1, "TT", D, from(row, 0, e * n), 0, from(every(H, d, e), 0, c * n));
        }
        multiply(gemm, b, b, n, -1, "NN", X, D, 0, own);
        spread(b, b, 1, from(a.gram, n, n), own);
        EACH(c, d) { /* the moments with each other, for the moment in A */
            Matrix rows = every(inner, d, c);
            multiply(gemm, b, y, n, -1, "TT", D, from(H, 0, c * n), 0, from(rows, 0, nodal));
            EACH(i, b) EACH(j, b) rows.at[i * rows.lead + nodal + d * j + c] += own.at[i * b + j];
        }
        multiply(gemm, y, y, y, 1, "NN", from(inner, 0, nodal), Q, 0, mixed);
        multiply(gemm, y, size, y, 1, "TN", Q, H, 0, inner);

        EACH(c, d) multiply(gemm, n, (c + 1) * n, g, 1, "TN", from(last, 0, c * n), B, 1, from(A, c * n, 0));
        multiply(gemm, y, nodal, g, 1, "NN", from(inner, 0, size - g), B, 1, inner);
        EACH(c, d) multiply(gemm, n, (c + 1) * n, g, 1, "TN", from(B, 0, c * n), last, 1, from(A, c * n, 0));

        double *K = result + s * size * columns;
        EACH(i, n) EACH(c, d) EACH(e, c + 1) {
            const double *row = from(A, c * n + i, e * n).at;
            EACH(j, e < c ? n : i + 1)
                K[(d * i + c) * columns + d * j + e] = K[(d * j + e) * columns + d * i + c] = row[j];
        }
        for (word i = nodal; i < size; i++) {
            EACH(c, d) EACH(j, n) K[i * columns + d * j + c] = work[i * size + c * n + j];
            for (word j = nodal; j < columns; j++) K[i * columns + j] = work[i * size + j];
            if (i < columns) EACH(j, i) K[j * columns + i] = K[i * columns + j];
        }
    }
    free(work);
    return DONE;
}
