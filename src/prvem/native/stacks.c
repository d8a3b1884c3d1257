/* Factorisations of many small matrices, for stacks.py. Results are contiguous, by rows. */

#include "common.h"

enum { LANES = 8 };
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* `count` matrices of m rows and n columns, with numpy's strides. */
typedef struct {
    const char *start;
    word count, m, n, next, down, across;
} Stack;

static word padded(word n) { return (n + LANES - 1) / LANES * LANES; }

/* Copy matrix s to rows that lie `lead` apart. */
static void read_matrix(const Stack *a, word s, double *rows, word lead) {
    for (word i = 0; i < a->m; i++, rows += lead) {
        const char *row = a->start + s * a->next + i * a->down;
        if (a->across == sizeof(double)) memcpy(rows, row, a->n * sizeof(double));
        else for (word j = 0; j < a->n; j++) rows[j] = *(const double *)(row + j * a->across);
    }
}

/* *sum = Σ_i weights[i] rows[i step], in partial sums that do not wait for each other. */
static inline void combine(lanes *sum, const double *weights, const lanes *rows, word step,
                           word count) {
    lanes a = {0}, b = {0}, c = {0};
    word i = 0;
    for (; i + 3 <= count; i += 3) {
        a += weights[i] * rows[i * step];
        b += weights[i + 1] * rows[(i + 1) * step];
        c += weights[i + 2] * rows[(i + 2) * step];
    }
    for (; i < count; i++) a += weights[i] * rows[i * step];
    *sum = a + b + c;
}

/* Apply I - tau v v^T to some columns, which are `count` lanes that lie `step` apart. */
static inline void reflect(lanes *rows, word step, const double *v, double tau, word count) {
    lanes sum;
    combine(&sum, v, rows, step, count);
    sum *= tau;
    for (word i = 0; i < count; i++) rows[i * step] -= v[i] * sum;
}

/* Householder's A = Q R for m >= n, with R's diagonal not negative. `q` may be null. */
word factorise_qr(const Stack *a, double *r, double *q) {
    word m = a->m, n = a->n, lead = padded(n) | LANES, step = lead / LANES;
    if (m < n) return SINGULAR;
    double *work = calloc(2 * m * lead + 2 * n + LANES, sizeof(double));
    if (!work) return NO_MEMORY;
    double *rows = (double *)(((uintptr_t)work + 63) & ~(uintptr_t)63);
    double *mirrors = rows + m * lead, *taus = mirrors + m * lead, *signs = taus + n;
    for (word s = 0; s < a->count; s++) {
        read_matrix(a, s, rows, lead);
        for (word j = 0; j < n; j++, r += n) {
            double *v = mirrors + j * m, *row = rows + j * lead, square = 0;
            for (word i = 0; i < m - j; i++) v[i] = row[i * lead + j], square += v[i] * v[i];
            double norm = sqrt(square);
            signs[j] = v[0] < 0 ? 1 : -1;
            v[0] -= signs[j] * norm;
            taus[j] = norm ? 1 / (norm * fabs(v[0])) : 0;
            for (word k = (j + 1) / LANES * LANES; k < n; k += LANES)
                reflect((lanes *)(row + k), step, v, taus[j], m - j);
            for (word k = 0; k < n; k++) r[k] = k > j ? signs[j] * row[k] : 0;
            r[j] = norm;
        }
        if (!q) continue;
        memset(rows, 0, m * lead * sizeof(double));
        for (word j = 0; j < n; j++) rows[j * (lead + 1)] = signs[j];
        for (word k = 0; k < n; k += LANES)
            for (word j = least(k + LANES, n); j--;)
                reflect((lanes *)(rows + j * lead + k), step, mirrors + j * m, taus[j], m - j);
        for (word i = 0; i < m; i++, q += n) memcpy(q, rows + i * lead, n * sizeof(double));
    }
    free(work);
    return DONE;
}

/* Solve U x = y in place for some columns: x has n lanes that lie `step` apart. */
static void substitute(const double *upper, word lead, word n, lanes *x, word step) {
    for (word i = n; i--;) {
        lanes sum;
        combine(&sum, upper + i * (lead + 1) + 1, x + (i + 1) * step, step, n - i - 1);
        x[i * step] = (x[i * step] - sum) * (1 / upper[i * (lead + 1)]);
    }
}

word invert_triangles(const Stack *a, double *result) {
    word n = a->n, lead = padded(n);
    double *upper = malloc((2 * n + 1) * (lead + 1) * sizeof(double)), *x = upper + n * lead;
    if (!upper) return NO_MEMORY;
    for (word s = 0; s < a->count; s++) {
        read_matrix(a, s, upper, lead);
        memset(x, 0, n * lead * sizeof(double));
        for (word j = 0; j < n; j++) x[j * (lead + 1)] = 1;
        for (word k = 0; k < n; k += LANES)
            substitute(upper, lead, least(k + LANES, n), (lanes *)(x + k), lead / LANES);
        for (word i = 0; i < n; i++, result += n) memcpy(result, x + i * lead, n * sizeof(double));
    }
    free(upper);
    return DONE;
}

/* Gauss's elimination without pivoting, which reads only the upper triangle of a symmetric A. */
word solve_symmetric(const Stack *a, const Stack *b, double *result) {
    word n = a->n, first = padded(n), lead = (first + padded(b->n)) | LANES, step = lead / LANES;
    double *work = calloc((n + 2) * lead + LANES, sizeof(double));
    if (!work) return NO_MEMORY;
    double *rows = (double *)(((uintptr_t)work + 63) & ~(uintptr_t)63);
    double *weights = rows + n * lead, *inverses = weights + lead;
    word status = DONE;
    for (word s = 0; s < a->count; s++) {
        read_matrix(a, s, rows, lead);
        read_matrix(b, s, rows + first, lead);
        for (word i = 0; i < n; i++) {
            word from = 0;
            while (from < i && !rows[from * lead + i]) from++;
            for (word j = from; j < i; j++) weights[j] = rows[j * lead + i] * inverses[j];
            for (word k = i / LANES * LANES; k < first + b->n; k += LANES) {
                lanes sum;
                combine(&sum, weights + from, (lanes *)(rows + from * lead + k), step, i - from);
                *(lanes *)(rows + i * lead + k) -= sum;
            }
            if (!isfinite(inverses[i] = 1 / rows[i * (lead + 1)])) status = SINGULAR;
        }
        for (word k = first; k < first + b->n; k += LANES)
            substitute(rows, lead, n, (lanes *)(rows + k), step);
        for (word i = 0; i < n; i++, result += b->n)
            memcpy(result, rows + i * lead + first, b->n * sizeof(double));
    }
    free(work);
    return status;
}

/* Add each of `parts` consecutive blocks to one matrix of this size, at numbers below the size. */
word add_blocks(const Stack *a, word parts, const word *numbers, const double *signs, word size,
                double *result) {
    for (word s = 0; s < a->count; s++, numbers += a->n, signs += a->n)
        for (word i = 0; i < a->n; i++) {
            if (numbers[i] >= size) continue;
            const char *given = a->start + s * a->next + i * a->down;
            double *row = result + (s / parts * size + numbers[i]) * size;
            for (word j = 0; j < a->n; j++)
                if (numbers[j] < size)
                    row[numbers[j]] += signs[i] * signs[j] * *(double *)(given + j * a->across);
        }
    return DONE;
}
