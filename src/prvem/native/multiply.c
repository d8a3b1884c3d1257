#include "multiply.h"

enum { FOR_BLAS = 10000 }; /* multiplications */
enum { ROWS = 4, VECTORS = 3 }; /* of the largest tile, whose sums fill the registers */

/* For `count` rows, in partial sums that do not wait for each other. */
INLINED void rows_times(word count, word n, double sign, Matrix a, const double *x, double *to) {
    lanes sums[ROWS] = {0};
    word j = 0;
    for (; j + LANES <= n; j += LANES)
        EACH(i, count) {
            __builtin_prefetch(a.at + count * j + i * LANES + AHEAD);
            sums[i] += *(lanes *)(a.at + i * a.down + j) * *(lanes *)(x + j);
        }
    EACH(i, count) {
        double sum = (sums[i][0] + sums[i][2]) + (sums[i][1] + sums[i][3]);
        for (word k = j; k < n; k++) sum += a.at[i * a.down + k] * x[k];
        to[i] += sign * sum;
    }
}

void times_vector(word m, word n, double sign, Matrix a, const double *x, double *to) {
    word i = 0;
    for (; i + ROWS <= m; i += ROWS) rows_times(ROWS, n, sign, from(a, i, 0), x, to + i);
    for (; i < m; i++) rows_times(1, n, sign, from(a, i, 0), x, to + i);
}

typedef struct {
    word m, k, keep;
    double sign;
    Matrix a, b, c;
} Product;

/* Some rows from i on, and the n first columns. The last vector may overlap the one before it, and
   a lone one may be too long. */
INLINED void tile(const Product *p, word i, word rows, word n, word vectors, int is_gathered) {
    lanes sums[ROWS][VECTORS] = {0};
    word at[VECTORS], steps[LANES], is_short = is_gathered && vectors == 1 && n < LANES;
    EACH(v, vectors) at[v] = v + 1 < vectors ? v * LANES : most(n - LANES, 0);
    EACH(l, LANES) steps[l] = least(l, n - 1) * p->b.across;
    const double *a = from(p->a, i, 0).at, *b = p->b.at;
    for (word k = p->k; k--; a += p->a.across, b += p->b.down) {
        lanes row[VECTORS];
        EACH(v, vectors) {
            const double *x = b + at[v] * (is_gathered ? p->b.across : 1);
            if (is_gathered) row[v] = (lanes){x[0], x[steps[1]], x[steps[2]], x[steps[3]]};
            else row[v] = *(lanes *)x;
        }
        EACH(r, rows) EACH(v, vectors) sums[r][v] += a[r * p->a.down] * row[v];
    }
    double *c = from(p->c, i, 0).at, sign = p->sign;
    word keep = p->keep, down = p->c.down;
    EACH(r, rows) {
        EACH(v, vectors) sums[r][v] *= sign;
        if (is_short) EACH(l, LANES - 1) {
            if (l < n) c[l] = keep ? c[l] + sums[r][0][l] : sums[r][0][l];
        } else {
            if (keep) EACH(v, vectors) sums[r][v] += *(lanes *)(c + at[v]);
            EACH(v, vectors) *(lanes *)(c + at[v]) = sums[r][v];
        }
        c += down;
    }
}

INLINED void tiles(const Product *p, word n, word vectors, int is_gathered) {
    word i = 0, m = p->m;
    for (; i + ROWS <= m; i += ROWS) tile(p, i, ROWS, n, vectors, is_gathered);
    if (m - i == 3) tile(p, i, 3, n, vectors, is_gathered);
    if (m - i == 2) tile(p, i, 2, n, vectors, is_gathered);
    if (m - i == 1) tile(p, i, 1, n, vectors, is_gathered);
}

INLINED void columns(Product p, word n, int is_gathered) {
    for (word width; n; n -= width, p.b = from(p.b, 0, width), p.c.at += width) {
        width = least(n, (pieces(n, LANES) == VECTORS + 1 ? 2 : VECTORS) * LANES);
        if (width > 2 * LANES) tiles(&p, width, 3, is_gathered);
        else if (width > LANES) tiles(&p, width, 2, is_gathered);
        else tiles(&p, width, 1, is_gathered);
    }
}

/* How the BLAS takes the transpose of an m x n matrix, and its leading dimension; or null. */
static char *for_blas(Matrix a, word m, word n, int *lead) {
    *lead = most(a.down, a.across);
    if (*lead != most(a.down, a.across)) return NULL;
    return a.across == 1 && a.down >= n ? "N" : a.down == 1 && a.across >= m ? "T" : NULL;
}

void multiply(Gemm *gemm, word m, word n, word k, double sign, Matrix a, Matrix b, word keep,
              Matrix c) {
    if (m * n * k > FOR_BLAS && m > ROWS && most(m, most(n, k)) < __INT_MAX__) {
        int rows = m, columns = n, terms = k, leads[3];
        char *first = for_blas(b, k, n, leads), *second = for_blas(a, m, k, leads + 1);
        if (first && second && for_blas(c, m, n, leads + 2))
            return gemm(first, second, &columns, &rows, &terms, &sign, b.at, leads, a.at, leads + 1,
                        &(double){keep}, c.at, leads + 2);
    }
    Product p = {m, k, keep, sign, a, b, c};
    if (b.across == 1 && n >= LANES) columns(p, n, 0);
    else if (m < 3 && k >= 2 * LANES && a.across == 1 && b.down == 1) EACH(i, m) {
        if (!keep) memset(from(c, i, 0).at, 0, n * sizeof(double));
        times_vector(n, k, sign, turned(b), from(a, i, 0).at, from(c, i, 0).at);
    }
    else columns(p, n, 1);
}
