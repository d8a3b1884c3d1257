/* The forms of element/squares.py, cell after cell, so that all steps stay in the cache. */

#include "common.h"

/* On the d components of n nodes, followed by y = d b inner unknowns. The last `known` of those
   gain `boundary` times the nodal ones. `fields` then gives b moments m_c of each component c, and
   e_c = nodal_c - `values` m_c. The form is Σ_c (e_c, m_c) gram (e_c, m_c) + |joint e|². */
typedef struct {
    word count, known, d, n, b, rows; /* those of `joint` */
    word columns;                     /* the unknowns from here on are zero */
    double *boundary, *fields, *values, *gram, *joint;
} Forms;

typedef void Gemm(char *, char *, int *, int *, int *, double *, const double *, int *,
                  const double *, int *, double *, double *, int *);

/* Entries that are consecutive along a row; the rows lie `lead` apart. */
typedef struct {
    double *at;
    int lead;
} Matrix;

typedef struct {
    Matrix boundary, fields, values, gram, joint;
} Form;

static Matrix of_stack(double *stack, word s, word rows, word columns) {
    return (Matrix){stack + s * rows * columns, columns};
}

static Form form_of(const Forms *f, word s) {
    word nodal = f->d * f->n, y = f->d * f->b, z = f->n + f->b;
    return (Form){of_stack(f->boundary, s, f->known, nodal), of_stack(f->fields, s, y, y),
                  of_stack(f->values, s, f->n, f->b), of_stack(f->gram, s, z, z),
                  of_stack(f->joint, s, f->rows, nodal)};
}

static Matrix from(Matrix a, word i, word j) { return (Matrix){a.at + i * a.lead + j, a.lead}; }

/* The rows c, c + d, ... */
static Matrix every(Matrix a, word d, word c) { return (Matrix){a.at + c * a.lead, a.lead * d}; }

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
word form_matrices(const Forms *f, double *result, Gemm *gemm) {
    word d = f->d, n = f->n, b = f->b, g = f->known, columns = f->columns;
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

/* In partial sums, which the compiler may form at once. */
static inline double dot(const double *x, const double *y, word count) {
    double sums[4] = {0}, sum = 0;
    for (; count >= 4; count -= 4, x += 4, y += 4) EACH(k, 4) sums[k] += x[k] * y[k];
    EACH(k, count) sum += x[k] * y[k];
    return sum + (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* to += sign A x, where A is m x n. */
static inline void times(word m, word n, double sign, Matrix a, const double *x, double *to) {
    EACH(i, m) to[i] += sign * dot(a.at + i * a.lead, x, n);
}

/* The same with A's transpose. */
static inline void back(word m, word n, double sign, Matrix a, const double *x, double *restrict to) {
    EACH(i, m) EACH(j, n) to[j] += sign * x[i] * a.at[i * a.lead + j];
}

/* The matrices times v (loads, count, columns). */
word apply_forms(const Forms *f, double *result, word loads, const double *v) {
    word d = f->d, n = f->n, b = f->b, g = f->known, nodal = d * n, y = d * b, size = nodal + y;
    word bytes = (2 * size + 2 * y + f->rows) * sizeof(double);
    double *e = malloc(bytes); /* by components, as are m and the images of both */
    if (!e) return NO_MEMORY;
    double *m = e + nodal, *de = m + y, *dm = de + nodal, *inner = dm + y, *image = inner + y;
    double *roots = image + y;
    EACH(s, f->count) EACH(r, loads) {
        Form a = form_of(f, s);
        const double *given = v + (r * f->count + s) * f->columns;
        memset(e, 0, bytes);
        EACH(i, n) EACH(c, d) e[c * n + i] = given[d * i + c];
        EACH(i, f->columns - nodal) inner[i] = given[nodal + i];
        times(g, nodal, 1, a.boundary, e, inner + y - g);
        EACH(c, d) {
            times(b, y, 1, every(a.fields, d, c), inner, m + c * b);
            times(n, b, -1, a.values, m + c * b, e + c * n);
        }
        times(f->rows, nodal, 1, a.joint, e, roots);
        back(f->rows, nodal, 1, a.joint, roots, de);
        EACH(c, d) {
            times(n, n, 1, a.gram, e + c * n, de + c * n);
            back(b, n, 1, from(a.gram, n, 0), m + c * b, de + c * n);
            times(b, n, 1, from(a.gram, n, 0), e + c * n, dm + c * b);
            times(b, b, 1, from(a.gram, n, n), m + c * b, dm + c * b);
            back(n, b, -1, a.values, de + c * n, dm + c * b);
            back(b, y, 1, every(a.fields, d, c), dm + c * b, image);
        }
        back(g, nodal, 1, a.boundary, image + y - g, de);
        double *found = result + (r * f->count + s) * size;
        EACH(i, n) EACH(c, d) found[d * i + c] = de[c * n + i];
        memcpy(found + nodal, image, y * sizeof(double));
    }
    free(e);
    return DONE;
}
