/* Symmetric systems of many small matrices, and their assembly; for stacks.py. */

#include "stacks.h"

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

/* Add up each `parts` consecutive blocks to one matrix of this size, at numbers below the size. */
word add_blocks(const Stack *a, word parts, const word *numbers, const double *signs, word size,
                double *result) {
    for (word s = 0; s < a->count; s++, numbers += a->n, signs += a->n) {
        double *sum = result + s / parts * size * size;
        if (s % parts == 0) memset(sum, 0, size * size * sizeof(double));
        for (word i = 0; i < a->n; i++) {
            if (numbers[i] >= size) continue;
            const char *given = a->start + s * a->next + i * a->down;
            double *row = sum + numbers[i] * size;
            for (word j = 0; j < a->n; j++)
                if (numbers[j] < size)
                    row[numbers[j]] += signs[i] * signs[j] * *(double *)(given + j * a->across);
        }
    }
    return DONE;
}
