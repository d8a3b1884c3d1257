/* The matrices of forms, cell after cell, so that all steps stay in the cache. */

#include "forms.h"

/* c += a, which is m x n. */
static void add(word m, word n, Matrix a, Matrix c) {
    EACH(i, m) EACH(j, n) c.at[i * c.down + j] += a.at[i * a.down + j];
}

/* The form in the nodal unknowns, component after component, and the moments, which alternate.
   A gets the nodal blocks up to the diagonal; H and M get the moments' rows. */
static void undo_values(Gemm *gemm, const Forms *f, Form a, Matrix A, Matrix H, Matrix M,
                        Matrix own) {
    word d = f->d, n = f->n, b = f->b;
    Matrix D = a.values, J = a.joint, mixed = a.mixed;
    EACH(c, d) {
        Matrix row = from(A, c * n, 0), rows = every(H, d, c);
        multiply(gemm, n, (c + 1) * n, f->rows, 1, turned(from(J, 0, c * n)), J, 0, row);
        add(n, n, a.nodal, from(row, 0, c * n));
        multiply(gemm, b, (c + 1) * n, n, -1, turned(D), row, 0, rows);
        add(b, n, mixed, from(rows, 0, c * n));
        EACH(e, c) {
            Matrix mirrored = from(every(H, d, e), 0, c * n);
            multiply(gemm, b, n, n, -1, turned(D), turned(from(row, 0, e * n)), 0, mirrored);
        }
    }
    multiply(gemm, b, b, n, -1, mixed, D, 0, own);
    add(b, b, a.inner, own);
    EACH(c, d) {
        Matrix rows = every(M, d, c);
        multiply(gemm, b, d * b, n, -1, turned(D), turned(from(H, 0, c * n)), 0, rows);
        EACH(i, b) EACH(j, b) rows.at[i * rows.down + d * j + c] += own.at[i * b + j];
    }
}

/* Add the products of the columns of a and b (g rows) to A's nodal blocks. */
static void add_nodal(Gemm *gemm, const Forms *f, Matrix a, Matrix b, Matrix A) {
    word n = f->n;
    for (word at = 0; at < f->d * n; at += n)
        multiply(gemm, n, at + n, f->known, 1, turned(from(a, 0, at)), b, 1, from(A, at, 0));
}

/* From A's lower part, with the components of each node side by side. Gives the matrix's end. */
static inline double *store(word d, word n, word size, word columns, word is_packed,
                            const double *A, double *restrict K) {
    double *to = K;
    EACH(i, size) {
        word nodes = least(i / d, n), own = nodes < n ? i % d : d, length = least(i + 1, columns);
        word place = own < d ? own * n + nodes : i;
        const double *row = A + place * size, *column = A + place;
        if (own < d - 1) EACH(j, nodes) EACH(c, d)
            to[d * j + c] = c <= own ? row[c * n + j] : column[(c * n + j) * size];
        else EACH(j, nodes) EACH(c, d) to[d * j + c] = row[c * n + j];
        if (own < d) EACH(c, own + 1) to[d * nodes + c] = row[c * n + nodes];
        else for (word j = d * n; j < length; j++) to[j] = row[j];
        to += is_packed ? length : columns;
    }
    if (!is_packed) EACH(i, columns)
        for (word j = i + 1; j < columns; j++) K[i * columns + j] = K[j * columns + i];
    return to;
}

/* The matrices (N, columns), by undoing the three steps in turn. */
word form_matrices(const Forms *f, word columns, word is_packed, double *result, Gemm *gemm) {
    word d = f->d, n = f->n, b = f->b, g = f->known, nodal = d * n, y = d * b, size = nodal + y;
    double *work = malloc(((size + y) * size + b * b) * sizeof(double));
    if (!work) return NO_MEMORY;
    Matrix A = {work, size, 1}, inner = from(A, nodal, 0), last = from(A, size - g, 0);
    Matrix H = from(A, size, 0), M = from(inner, 0, nodal), own = {from(H, y, 0).at, b, 1};
    EACH(s, f->count) {
        Form a = form_of(f, s);
        undo_values(gemm, f, a, A, H, M, own);

        multiply(gemm, y, y, y, 1, M, a.fields, 0, from(H, 0, nodal));
        multiply(gemm, y, size, y, 1, turned(a.fields), H, 0, inner);

        add_nodal(gemm, f, last, a.fluxes, A);
        multiply(gemm, y, nodal, g, 1, from(inner, 0, size - g), a.fluxes, 1, inner);
        add_nodal(gemm, f, a.fluxes, last, A);

        result = d == 2 ? store(2, n, size, columns, is_packed, work, result)
                        : store(3, n, size, columns, is_packed, work, result);
    }
    free(work);
    return DONE;
}
