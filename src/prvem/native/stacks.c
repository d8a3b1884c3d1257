/* Factorisations of many small matrices, for stacks.py. Results are contiguous, by rows. */

#include "common.h"

enum { GROUP = 4 }; /* registers that are worked on at once */

/* `count` matrices of n columns, whose rows come in m runs of `run`; with numpy's strides. */
typedef struct {
    const char *start;
    word count, m, run, n, next, down, within, across;
} Stack;

static word padded(word n, word unit) { return (n + unit - 1) / unit * unit; }

static lanes *aligned(void *memory) { return (lanes *)padded((uintptr_t)memory, 64); }

static const char *row_of(const Stack *a, word s, word i) {
    return a->start + s * a->next + i / a->run * a->down + i % a->run * a->within;
}

/* The QR factorisation and the inverse work on LANES matrices at once, one in each lane. An entry
   (i, j) of those lies at [j / GROUP][i][j % GROUP]. The last matrix fills the lanes after it. */
static lanes *entry(lanes *x, word m, word i, word j) {
    return x + (j / GROUP * m + i) * GROUP + j % GROUP;
}

static void read_lanes(const Stack *a, word s, lanes *x) {
    word m = a->m * a->run, n = a->n, across = a->across, offsets[LANES];
    EACH(l, LANES) offsets[l] = least(l, a->count - 1 - s) * a->next;
    EACH(i, m) {
        const char *row = row_of(a, s, i);
        for (word j = 0; j < n; j += GROUP)
            EACH(c, GROUP) {
                lanes value;
                const char *at = row + least(j + c, n - 1) * across;
                EACH(l, LANES) value[l] = *(const double *)(at + offsets[l]);
                x[j * m + i * GROUP + c] = value;
            }
    }
}

/* The first rows of x, which has m of them, to those of `count` matrices. */
static void write_lanes(lanes *x, word m, word rows, word n, word count, double *result) {
    EACH(l, least(count, LANES)) EACH(i, rows) {
        word j = 0;
        for (; j + GROUP <= n; j += GROUP) EACH(c, GROUP) *result++ = x[j * m + i * GROUP + c][l];
        for (; j < n; j++) *result++ = (*entry(x, m, i, j))[l];
    }
}

static int is_zero(const lanes *x) {
    int found = 1;
    EACH(l, LANES) found &= !(*x)[l];
    return found;
}

/* Apply I - tau v v^T to a group of columns. */
static inline void reflect(lanes *restrict rows, const lanes *v, const lanes *tau, word count) {
    lanes sums[GROUP] = {0};
    EACH(i, count) EACH(c, GROUP) sums[c] += v[i] * rows[i * GROUP + c];
    EACH(c, GROUP) sums[c] *= *tau;
    EACH(i, count) EACH(c, GROUP) rows[i * GROUP + c] -= v[i] * sums[c];
}

/* Householder's A = Q R for m >= n, with R's diagonal not negative. `q` may be null. Zeros at the
   columns' ends cost nothing. */
word factorise_qr(const Stack *a, double *r, double *q) {
    word m = a->m * a->run, n = a->n, size = m * padded(n, GROUP);
    if (m < n) return SINGULAR;
    word *lengths = malloc((2 * size + 4 * n + 2) * sizeof(lanes));
    if (!lengths) return NO_MEMORY;
    lanes *x = aligned(lengths + n), *mirrors = x + size, *taus = mirrors + size, *signs = taus + n;
    for (word s = 0; s < a->count; s += LANES) {
        read_lanes(a, s, x);
        lanes *v = mirrors;
        for (word j = 0, end = 0; j < n; v += lengths[j++]) {
            lanes *group = x + j / GROUP * GROUP * m, *column = entry(x, m, j, j), square = {0};
            word last = m, before = j % GROUP ? 0 : j;
            const lanes *w = mirrors;
            for (word k = 0; k < before; w += lengths[k++])
                reflect(group + k * GROUP, w, taus + k, lengths[k]);
            while (last > end && last > j + 1 && is_zero(entry(x, m, last - 1, j))) last--;
            end = last, lengths[j] = end - j;
            EACH(i, lengths[j]) v[i] = column[i * GROUP], square += v[i] * v[i];
            lanes norm;
            EACH(l, LANES) norm[l] = sqrt(square[l]), signs[j][l] = v[0][l] < 0 ? 1 : -1;
            v[0] -= signs[j] * norm;
            taus[j] = -1 / (norm * signs[j] * v[0]);
            EACH(l, LANES) if (!norm[l]) taus[j][l] = 0;
            reflect(group + j * GROUP, v, taus + j, lengths[j]);
            EACH(i, j) *entry(x, m, i, j) *= signs[i];
            EACH(i, lengths[j]) column[i * GROUP] = (lanes){0};
            *column = norm;
        }
        write_lanes(x, m, n, n, a->count - s, r + s * n * n);
        if (!q) continue;
        memset(x, 0, size * sizeof(lanes));
        EACH(j, n) *entry(x, m, j, j) = signs[j];
        for (word k = padded(n, GROUP); (k -= GROUP) >= 0;) {
            const lanes *w = v;
            for (word j = least(k + GROUP, n); j--;) {
                reflect(x + k * m + j * GROUP, w -= lengths[j], taus + j, lengths[j]);
                if (j == k) v = (lanes *)w;
            }
        }
        write_lanes(x, m, m, n, a->count - s, q + s * m * n);
    }
    free(lengths);
    return DONE;
}

word invert_triangles(const Stack *a, double *result) {
    word n = a->n, size = n * padded(n, GROUP);
    void *work = calloc(2 * size + n + 2, sizeof(lanes));
    if (!work) return NO_MEMORY;
    lanes *upper = aligned(work), *x = upper + size, *inverses = x + size;
    for (word s = 0; s < a->count; s += LANES) {
        read_lanes(a, s, upper);
        EACH(i, n) inverses[i] = 1 / *entry(upper, n, i, i);
        for (word k = 0; k < n; k += GROUP)
            for (word end = least(k + GROUP, n), i = end; i--;) {
                lanes sums[GROUP] = {0}, *group = x + k * n;
                EACH(c, GROUP) sums[c] += (double)(i == k + c);
                for (word j = end - 1; j > i; j--)
                    EACH(c, GROUP) sums[c] -= *entry(upper, n, i, j) * group[j * GROUP + c];
                EACH(c, GROUP) group[i * GROUP + c] = sums[c] * inverses[i];
            }
        write_lanes(x, n, n, n, a->count - s, result + s * n * n);
    }
    free(work);
    return DONE;
}

/* The solver works on one matrix, whose rows it takes in pieces. */
enum { PIECE = 8 };
typedef double piece __attribute__((vector_size(8 * PIECE), aligned(8), may_alias));

/* Copy matrix s to rows that lie `lead` apart. */
static void read_matrix(const Stack *a, word s, double *rows, word lead) {
    for (word i = 0; i < a->m; i++, rows += lead) {
        const char *row = a->start + s * a->next + i * a->down;
        if (a->across == sizeof(double)) memcpy(rows, row, a->n * sizeof(double));
        else EACH(j, a->n) rows[j] = *(const double *)(row + j * a->across);
    }
}

/* *sum = Σ_i weights[i] rows[i step], in partial sums that do not wait for each other. */
static inline void combine(piece *sum, const double *weights, const piece *rows, word step,
                           word count) {
    piece a = {0}, b = {0}, c = {0};
    word i = 0;
    for (; i + 3 <= count; i += 3) {
        a += weights[i] * rows[i * step];
        b += weights[i + 1] * rows[(i + 1) * step];
        c += weights[i + 2] * rows[(i + 2) * step];
    }
    for (; i < count; i++) a += weights[i] * rows[i * step];
    *sum = a + b + c;
}

/* Solve U x = y in place for some columns: x has n pieces that lie `step` apart. */
static void substitute(const double *upper, word lead, word n, piece *x, word step) {
    for (word i = n; i--;) {
        piece sum;
        combine(&sum, upper + i * (lead + 1) + 1, x + (i + 1) * step, step, n - i - 1);
        x[i * step] = (x[i * step] - sum) * (1 / upper[i * (lead + 1)]);
    }
}

/* Gauss's elimination without pivoting, which reads only the upper triangle of a symmetric A. */
word solve_symmetric(const Stack *a, const Stack *b, double *result) {
    word n = a->n, first = padded(n, PIECE), lead = (first + padded(b->n, PIECE)) | PIECE;
    word step = lead / PIECE;
    double *work = calloc((n + 2) * lead + PIECE, sizeof(double));
    if (!work) return NO_MEMORY;
    double *rows = (double *)aligned(work);
    double *weights = rows + n * lead, *inverses = weights + lead;
    word status = DONE;
    for (word s = 0; s < a->count; s++) {
        read_matrix(a, s, rows, lead);
        read_matrix(b, s, rows + first, lead);
        for (word i = 0; i < n; i++) {
            word from = 0;
            while (from < i && !rows[from * lead + i]) from++;
            for (word j = from; j < i; j++) weights[j] = rows[j * lead + i] * inverses[j];
            for (word k = i / PIECE * PIECE; k < first + b->n; k += PIECE) {
                piece sum;
                combine(&sum, weights + from, (piece *)(rows + from * lead + k), step, i - from);
                *(piece *)(rows + i * lead + k) -= sum;
            }
            if (!isfinite(inverses[i] = 1 / rows[i * (lead + 1)])) status = SINGULAR;
        }
        for (word k = first; k < first + b->n; k += PIECE)
            substitute(rows, lead, n, (piece *)(rows + k), step);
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
